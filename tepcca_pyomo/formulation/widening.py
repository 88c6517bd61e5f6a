"""The blocks that let limits be widened: x_a ≤ c_a + y_a, at the cost p_a y_a."""

from __future__ import annotations

import pyomo.environ as pyo

from tepcca_pyomo.formulation.data import Key, Model


def add_room(m: Model, cost: dict[Key, float], most: float, budget: float | None) -> None:
    m.added = pyo.Var(list(cost), bounds=(0, most), initialize=0)
    for a in cost:
        row = m.respect_limit[a]
        row.set_value(row.body - m.added[a] <= m.limit[a])
    spent = sum(p * m.added[a] for a, p in cost.items() if p)
    if budget is None:
        m.z.expr += spent
    elif any(cost.values()):
        m.keep_to_budget = pyo.Constraint(expr=spent <= budget)
