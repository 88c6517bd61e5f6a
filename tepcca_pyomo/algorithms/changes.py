"""What a user did to a model, as a changed problem that the certificate can judge.

New limits and demands are read back. A linear constraint on arc flows is a group limit, whose
weights may have any sign. Anything else is `uncovered`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from tepcca_pyomo.core.arrays import Floats
from tepcca_pyomo.formulation.building import data_of
from tepcca_pyomo.formulation.readback import limit_rows, read_prices, values
from tepcca_pyomo.problem.data import ProblemData


@dataclass(frozen=True)
class Row:
    """Σ weight × x ≤ bound, where x leaves the background out."""

    name: str
    weights: tuple[tuple[int, float], ...]
    bound: float


class Changes:
    def __init__(self, model: Any) -> None:
        self.model, self.data = model, data_of(model)
        self.uncovered: list[str] = []
        self.rows: dict[Row, tuple[Any, int]] = {}  # with each one's component and side
        self._arc_of = {id(x): arc for arc, x in enumerate(model.arc_flow.values())}
        self._read_constraints()
        self._read_variables()
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1 or objectives[0].expr is not model.tepcca_as_built[0]:
            self.uncovered.append("the changed objective")
        elif objectives[0].sense != pyo.minimize:
            self.uncovered.append("the objective's changed sense")

    def problem(self) -> ProblemData:
        """The model's problem itself, if nothing that the certificate covers has changed."""
        model, problem = self.model, self.data.problem
        limits, tables = problem.instance.limits, {}
        active = [row.active for row in limit_rows(model)]
        in_force = np.where(active, values(model, "limit", "group_limit"), np.inf)
        limit, group_limit = np.split(in_force, [limits.n_arcs])
        if not np.array_equal(limit, limits.limit[: limits.n_arcs]):
            tables["arcs"] = problem.arcs.assign(limit=np.where(np.isinf(limit), np.nan, limit))
        demand = values(model, "demand")
        if not np.array_equal(demand, problem.pairs.demand):
            tables["demand"] = problem.demand.assign(demand=demand)
        if not np.array_equal(group_limit, limits.limit[limits.n_arcs :]):
            tables["groups"] = pd.DataFrame(problem.groups).assign(limit=group_limit)
        if self.rows:
            tables |= self._group_tables(tables.get("groups", problem.groups))
        return problem.with_tables(**tables) if tables else problem

    def read_prices(self) -> Floats:
        """λ for each row of `problem()`'s limits. A variable's bound has no dual, and gets 0."""
        added = [-side * self.model.dual.get(origin, 0.0) for origin, side in self.rows.values()]
        return np.maximum(np.concatenate([read_prices(self.model), added]), 0)

    def undo(self, absorbed: set[Row]) -> None:
        """Withdraw the changes that the model's own problem holds already."""
        model, limits = self.model, self.data.instance.limits
        for row, (origin, _) in self.rows.items():
            if row not in absorbed:
                self.uncovered.append(f"{row.name}, which differs from one model to the next")
            elif origin.ctype is pyo.Constraint:
                origin.deactivate()
            else:
                origin.unfix()
                origin.bounds = (0 if origin.has_lb() else None, None)
        parameters = [*model.limit.values(), *getattr(model, "group_limit", {}).values()]
        for parameter, limit in zip(parameters, limits.limit.tolist(), strict=True):
            parameter.set_value(limit)
        model.demand.store_values(self.data.demand)

    def _added(self, kind: Any) -> Iterator[Any]:
        for component in self.model.component_objects(kind, active=True):
            if component.name not in self.model.tepcca_as_built[1]:
                yield from component.values()

    def _read_constraints(self) -> None:
        for constraint in self._added(pyo.Constraint):
            if not constraint.active:
                continue
            form = generate_standard_repn(constraint.body, quadratic=False)
            arcs = [self._arc_of.get(id(variable), -1) for variable in form.linear_vars]
            if form.nonlinear_expr is not None or -1 in arcs:
                self.uncovered.append(f"the constraint {constraint.name}")
            else:
                weights = zip(arcs, map(float, form.linear_coefs), strict=True)
                self._add(constraint, sorted(weights), constraint.lb, constraint.ub, form.constant)

    def _read_variables(self) -> None:
        for arc, x in enumerate(self.model.arc_flow.values()):
            low, high = (x.value, x.value) if x.fixed else (x.lb, x.ub)
            self._add(x, [(arc, 1.0)], low if low and low > 0 else None, high, 0.0)
        for name in ("path_flow", "origin_flow", "unserved"):
            flows = getattr(self.model, name, {}).values()
            if any(flow.fixed or flow.bounds != (0, None) for flow in flows):
                self.uncovered.append(f"the fixed values or bounds of {name}")

    def _add(
        self, origin: Any, weights: list[tuple[int, float]], low: Any, high: Any, constant: float
    ) -> None:
        for side, bound, suffix in ((1, high, ""), (-1, low, "" if high is None else ":lower")):
            if bound is not None:
                signed = tuple((arc, side * weight) for arc, weight in weights)
                row = Row(origin.name + suffix, signed, side * float(bound - constant) + 0.0)
                self.rows[row] = (origin, side)

    def _group_tables(self, groups: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
        problem = self.data.problem
        background, taken = problem.instance.limits.background, problem.group_labels.texts
        limits, members = [], []
        for row in self.rows:
            name = f"{row.name} (added)" if row.name in taken else row.name
            limits.append((name, row.bound + sum(w * background[a] for a, w in row.weights)))
            members += [(name, problem.arc_labels[a], w) for a, w in row.weights]
        added = {
            "groups": (groups, pd.DataFrame(limits, columns=["group", "limit"])),
            "group_arcs": (
                problem.group_arcs,
                pd.DataFrame(members, columns=["group", "arc", "weight"]),
            ),
        }
        return {name: pd.concat(parts, ignore_index=True) for name, parts in added.items()}
