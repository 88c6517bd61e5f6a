"""The blocks of Q. Each row has its constant on the right, so its dual is ∂z/∂constant."""

from __future__ import annotations

import pyomo.environ as pyo
from pyomo.core.expr import SumExpression

from tepcca_pyomo.formulation.data import Model, ModelData, PathData, total


def path_flow(m: Model) -> None:
    m.path_flow = pyo.Var(m.paths, within=pyo.NonNegativeReals, initialize=0)


def arc_flow(m: Model) -> None:
    m.arc_flow = pyo.Var(m.arcs, bounds=(0, None), initialize=0)


def pair_flow(m: Model, data: PathData) -> None:
    @m.Expression(m.pairs)
    def pair_flow(m: Model, *pair: object) -> object:
        return total(m.path_flow[k] for k in data.paths_of[pair])


def meet_demand(m: Model, data: ModelData) -> None:
    @m.Constraint(m.pairs)
    def meet_demand(m: Model, *pair: object) -> object:
        unserved = m.unserved[pair] if pair in data.elastic_pairs else 0
        return m.pair_flow[pair] + unserved == m.demand[pair]


def path_load(m: Model, data: PathData) -> None:
    cars = {k: pce * m.path_flow[k] for k, pce in data.path_pce.items()}

    @m.Expression(m.arcs)
    def path_load(m: Model, a: object) -> object:
        return total(cars[k] for k in data.paths_on[a])


def load_arc(m: Model) -> None:
    @m.Constraint(m.arcs)
    def load_arc(m: Model, a: object) -> object:
        return m.arc_flow[a] - m.path_load[a] == 0


def respect_limit(m: Model, data: ModelData) -> None:
    @m.Constraint(m.arcs)
    def respect_limit(m: Model, a: object) -> object:
        return m.arc_flow[a] + data.background[a] <= m.limit[a]


def beckmann(m: Model, data: ModelData) -> None:
    areas = [data.integral(a, m.arc_flow[a]) for a in m.arcs]
    areas += [cost * m.turn_flow[t] for t, cost in data.turn_cost.items() if cost]
    areas += [data.unserved_integral(pair, m.unserved[pair]) for pair in data.elastic_pairs]
    m.beckmann = pyo.Expression(expr=pyo.quicksum(areas))


def minimise(m: Model, data: ModelData) -> None:
    # A sum even of one part, or a user's `z.expr += …` would rewrite `beckmann` itself.
    parts = [m.beckmann, m.class_cost] if data.has_class_costs else [m.beckmann]
    m.z = pyo.Objective(expr=SumExpression(parts))
