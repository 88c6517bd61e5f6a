"""Restricted problems in Pyomo, with new paths priced by their multipliers.

Unlike the paper's Step 3, pricing under t + λ on the whole network reaches the optimum of Q.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from tepcca_pyomo.algorithms.gradient_projection.method import project
from tepcca_pyomo.algorithms.hook import Hook
from tepcca_pyomo.algorithms.ipopt_step import restricted_model, solve_and_read, with_best_prices
from tepcca_pyomo.algorithms.phase_one.search import feasible_flow
from tepcca_pyomo.algorithms.presolve.conditioning import stabilised
from tepcca_pyomo.algorithms.presolve.reduction import Reduced
from tepcca_pyomo.algorithms.pricing import cheaper_paths
from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.algorithms.sizes import is_small
from tepcca_pyomo.algorithms.start import given_start
from tepcca_pyomo.certificate.certificate import Certificate
from tepcca_pyomo.core.arrays import Floats
from tepcca_pyomo.formulation.readback import limit_rows
from tepcca_pyomo.graph.paths import PathFlow, PathSet

_PENALTY = 1e4  # a price moves by this many mean trip costs if its limit overflows by 100%
_HANDOVER = 1e-7  # the error at which Ipopt takes over from projection
_PATIENCE = 6  # solves that bring neither a new path nor progress


def solve(run: Run, hook: Hook) -> None:
    solved = _first_flow(run)
    new = _new_paths(run, solved)
    penalty, least_error, idle = _PENALTY, np.inf, 0
    while True:
        flow = solved.flow.extended(new)
        solved = _solve_stabilised(run, hook, flow, solved.prices, penalty, careful=idle > 2)
        new = _new_paths(run, solved)
        if not len(new) and solved.error > 0.1 * least_error:
            idle += 1
            if solved.violation > run.tolerance:
                penalty *= 10  # the prices still have far to go
        least_error = min(least_error, solved.error)
        done = solved.solves_q(run.tolerance) or idle >= (2 if run.uncovered else _PATIENCE)
        if done:
            run.incumbent.accept(solved := _answer(run, solved))
        run.history.record(solved, len(flow.paths), len(new), run.method)
        if done:
            return
        run.go_on()


def _first_flow(run: Run) -> Certificate:
    if is_small(run.instance):
        start, estimate = given_start(run)
        return Certificate(run.instance, feasible_flow(run, start), estimate)
    near = project(run, max(run.tolerance, _HANDOVER), patience=15)
    run.go_on()
    return near


def _solve_stabilised(
    run: Run, hook: Hook, flow: PathFlow, estimate: Floats, penalty: float, careful: bool
) -> Certificate:
    limits, plain = run.instance.limits, is_small(run.instance) or run.uncovered
    reduced = None if plain else Reduced(run, flow)
    model = hook.applied(restricted_model(run, flow)) if reduced is None else reduced.model
    every, soft = limit_rows(model), np.flatnonzero(limits.priceable)
    rows, mean = (
        [every[row] for row in soft],
        Certificate(run.instance, flow, estimate).mean_trip_cost,
    )
    weight = (penalty * mean / (limits.scale * limits.heaviest))[soft]

    def solve_near(prices: Floats, sharpen: bool) -> Certificate:
        context = partial(stabilised, model, rows, -prices[soft], weight)
        read = reduced.read_flow if reduced else None
        return solve_and_read(run, model, flow, context, read, sharpen=sharpen, careful=careful)

    solved = solve_near(estimate, sharpen=False)
    if plain and rows and solved.solves_q(run.tolerance):
        # The limits still give a little. One more solve makes every printed digit true.
        again = solve_near(solved.prices, sharpen=True)
        solved = again if again.solves_q(run.tolerance) else solved
    run.model = model if plain and run.options.hook else None
    return solved


def _new_paths(run: Run, solved: Certificate) -> PathSet:
    new = cheaper_paths(solved, solved.flow, margin=0.01 * run.tolerance)
    run.incumbent.offer(solved.flow, solved.prices, solved.error)
    return PathSet.join() if solved.solves_q(run.tolerance) else new


def _answer(run: Run, solved: Certificate) -> Certificate:
    if not run.uncovered:
        solved = with_best_prices(run, solved)
        if not solved.solves_q(run.tolerance):
            solved = min(solved, run.incumbent.certificate(), key=lambda answer: answer.error)
    if is_small(run.instance):
        return solved
    return Certificate(solved.instance, solved.flow.used(), solved.prices, solved.least)
