"""Column generation on a changed model, with paths priced by the duals of its loads.

The rows that paths enter are stabilised, which keeps their duals steady and lets any set of paths
meet them. They give a little at first, and less as the estimates of their duals catch up.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap

from tepcca_pyomo.algorithms.changed.algebra import Algebra, NoSlope, slopes
from tepcca_pyomo.algorithms.changed.check import check
from tepcca_pyomo.algorithms.ipopt_step import accuracy_for, optimise
from tepcca_pyomo.algorithms.presolve.conditioning import idle_arcs_fixed, stabilised
from tepcca_pyomo.algorithms.presolve.deferred import is_deferred
from tepcca_pyomo.algorithms.presolve.reduction import bundled
from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.certificate.changed import Findings
from tepcca_pyomo.core.arrays import Floats
from tepcca_pyomo.formulation.building import data_of
from tepcca_pyomo.formulation.data import Model
from tepcca_pyomo.formulation.readback import entries, model_links, read_flow
from tepcca_pyomo.graph.paths import PathFlow
from tepcca_pyomo.solvers.ipopt import Attempt

_PENALTY = 1e4  # a dual moves by this many mean trip costs if its row is missed by 100%
_MOST_PENALTY = 1e7
_FAR_OFF = 1e-3  # a violation that stays above this will not go by itself
_RECENTRINGS = 4
_PATIENCE = 6  # solves that bring neither a new path nor progress
_MOST_BLIND_SOLVES = 40  # where no certificate can end the search for paths


@dataclass(frozen=True, eq=False)
class Solved:
    model: Model
    flow: PathFlow
    found: Findings
    last: bool = True


def generate(
    run: Run,
    model_for: Callable[[PathFlow], Model],
    flow: PathFlow,
    price: Floats | None,
    tolerance: float,
    grow: bool = True,
) -> Iterator[Solved]:
    """`price` estimates w. Without `grow`, the paths stay as they are."""
    duals: dict[Any, float] = {}
    penalty, least_error, idle, blind = _PENALTY, np.inf, 0, 0
    while True:
        model = model_for(flow)
        # Whoever looks at each step should see Q̄ⁱ's own optimum.
        for _ in range(_RECENTRINGS if run.stepwise else 1):
            estimate = Estimate(duals, price, penalty)
            flow, found = solve_once(run, model, flow, tolerance, estimate, careful=idle > 2)
            price = found.price
            if found.error_within <= tolerance:
                break
        new = found.new_paths if grow else found.new_paths.take(np.zeros(0, int))
        error = found.error if grow else found.error_within
        if not len(new) and error >= 0.1 * least_error:
            idle += 1
            if found.violation > tolerance:
                penalty = min(10 * penalty, _MOST_PENALTY)
        blind += found.needs_every_path
        least_error = np.inf if len(new) else min(least_error, error)
        met = error <= tolerance and not (found.needs_every_path and len(new))
        hopeless = idle >= 2 and found.violation > _FAR_OFF
        last = (
            met
            or hopeless
            or idle >= _PATIENCE
            or blind > _MOST_BLIND_SOLVES
            or not found.conditions
        )
        yield Solved(model, flow, found, last)
        if last:
            return
        run.budget.check()
        flow = flow.extended(new)


@dataclass(frozen=True)
class Estimate:
    duals: dict[Any, float]  # by the name and index of a row; each solve renews them
    price: Floats | None  # w; by default the links' costs
    penalty: float


def solve_once(
    run: Run,
    model: Model,
    flow: PathFlow,
    tolerance: float,
    estimate: Estimate | None,
    careful: bool = False,
    most_iterations: int | None = None,
) -> tuple[PathFlow, Findings]:
    """With no estimate, the model is solved just as it stands."""
    data, deferred = data_of(model), is_deferred(model)
    instance, links = data.instance, model_links(model)
    link_flow = flow.load(instance.n_links)
    with run.history.timing("build"):
        if deferred:
            for x, value in zip(
                entries(model, "arc_flow", "turn_flow"), link_flow[links].tolist(), strict=True
            ):
                if not x.fixed:
                    x.value = value
        algebra = Algebra(model, flow)
        spent = float(algebra.cost @ algebra.link_flow) + algebra.class_cost.value
        ratio = (algebra.objective_size() / spent if spent > 0 else 0) or 1.0
        accuracy = accuracy_for(run, instance, flow).weighted(ratio)
        steepness = steepness_of(algebra)
        factors = row_factors(algebra, steepness)
        attempt = Attempt(most_iterations, careful, factors, bool(algebra.singled_out().any()))
    with ExitStack() as stack:
        with run.history.timing("build"):
            read = (
                stack.enter_context(bundled(model, flow)) if deferred else lambda: read_flow(model)
            )
        loads = entries(model, "load_arc", "load_turn")
        if estimate is None:
            if all(map(algebra.built.is_intact, loads)):
                stack.enter_context(idle_arcs_fixed(model))
            optimise(run, model, accuracy, attempt)
        else:
            rows = loads if deferred else algebra.coupling_rows()
            price = ratio * algebra.cost if estimate.price is None else estimate.price
            guess = estimate.duals | dict(
                zip(map(_key, loads), algebra.sense * price[links], strict=True)
            )
            trips = float(instance.demand.mean())
            size = dict(zip(map(_key, loads), np.maximum(link_flow[links], trips), strict=True))
            weight = [size.get(_key(row), trips) * steepness.get(row, 1.0) ** 2 for row in rows]
            penalty = estimate.penalty * accuracy.trip_cost / np.array(weight)
            soft = set(map(id, rows))
            attempt = replace(attempt, row_factors=[f for f in factors if id(f[0]) not in soft])
            with stabilised(
                model, rows, np.array([guess.get(_key(row), 0.0) for row in rows]), penalty
            ):
                optimise(run, model, accuracy, attempt)
            estimate.duals.update((_key(row), model.dual.get(row, 0.0)) for row in rows)
        _clip_to_bounds(model)
        flow, load_duals = read(), np.array([model.dual.get(row, 0.0) for row in loads])
    with run.history.timing("pricing"):
        _snap_to_loads(model, algebra, flow)
        return flow, judge(model, flow, tolerance, load_duals)


def judge(
    model: Model, flow: PathFlow, tolerance: float, load_duals: Floats | None = None
) -> Findings:
    """The check, after which each load's dual in the model is w."""
    found = check(model, flow, tolerance, load_duals)
    if found.load_shift is not None and not is_deferred(model):
        for row, shift in zip(
            entries(model, "load_arc", "load_turn"), found.load_shift.tolist(), strict=True
        ):
            if shift:
                model.dual[row] = model.dual.get(row, 0.0) + shift
    return found


def _key(row: Any) -> Any:
    return row.parent_component().name, row.index()


def row_factors(algebra: Algebra, steepness: Any = None) -> list[tuple[Any, float]]:
    steepness = steepness_of(algebra) if steepness is None else steepness
    return [(row, 1 / slope) for row, slope in steepness.items() if not 0.01 <= slope <= 100]


def steepness_of(algebra: Algebra) -> Any:
    """The largest slope in each of the user's rows, by which it is scaled for the solver."""
    steepness = ComponentMap()
    for row in algebra.rows:
        if not algebra.built.is_intact(row.constraint):
            with suppress(NoSlope):
                slope = slopes(row.body, row.variables, "")[1]
                weight = slope.pop(algebra.beckmann, 0.0)
                if most := max(map(abs, [*slope.values(), weight * algebra.cost.max()])):
                    steepness[row.constraint] = most
    return steepness


def _snap_to_loads(model: Model, algebra: Algebra, flow: PathFlow) -> None:
    """An interior point keeps an empty arc's flow off 0. What the paths carry is exact."""
    instance, rows = algebra.data.instance, entries(model, "load_arc", "load_turn")
    plain = [algebra.built.is_intact(row) for row in rows] or [True] * len(algebra.flows)
    loads, trips = flow.load(instance.n_links)[algebra.links].tolist(), instance.demand.mean()
    for x, load, is_plain in zip(algebra.flows, loads, plain, strict=True):
        if is_plain and not x.fixed and abs(x.value - load) <= 1e-5 * max(load, trips):
            x.set_value(load, skip_validation=True)


def _clip_to_bounds(model: Model) -> None:
    """Ipopt relaxes each bound by a hair."""
    for x in model.component_data_objects(pyo.Var, active=True):
        if x.value is not None and not x.fixed:
            low, high = x.bounds
            x.set_value(
                min(
                    max(x.value, -np.inf if low is None else low), np.inf if high is None else high
                ),
                skip_validation=True,
            )
