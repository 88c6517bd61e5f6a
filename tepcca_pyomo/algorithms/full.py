"""Q in one model, by paths or by origin; and any model that a user hands back."""

from __future__ import annotations

from typing import Any

from tepcca_pyomo.algorithms.changes import Changes
from tepcca_pyomo.algorithms.ipopt_step import solve_and_read, with_best_prices
from tepcca_pyomo.algorithms.models import full_model, hold, origin_model
from tepcca_pyomo.algorithms.phase_one.search import feasible_flow
from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.algorithms.start import given_start
from tepcca_pyomo.formulation.building import data_of


def solve(run: Run) -> None:
    build = full_model if run.method == "full" else origin_model
    model = build(run.problem, run.options.objective, run.budget)
    if run.options.hook is not None:
        run.options.hook(model)
    solve_model(run, model)


def solve_model(run: Run, model: Any) -> None:
    changes, data = Changes(model), data_of(model)
    run.set_problem(changes.problem())
    run.uncovered += changes.uncovered
    run.method, run.may_end_at_equilibrium = data.kind, data.kind == "restricted"
    guess, most = feasible_flow(run, given_start(run)[0]), run.options.max_iterations
    for careful in (False, True):
        solved = solve_and_read(
            run, model, guess, own_prices=changes.read_prices, most_iterations=most, careful=careful
        )
        run.incumbent.offer(solved.flow, solved.prices, solved.error)
        if not run.uncovered:
            solved = with_best_prices(run, solved)
        if solved.solves_q(run.tolerance) or run.uncovered or run.may_end_at_equilibrium:
            break
        guess = solved.flow
    if data.kind != "full-origin" and run.problem is data.problem and not run.uncovered:
        hold(model, solved, run.tolerance)
    run.model = model
    run.incumbent.accept(solved)
    run.history.record(solved, len(solved.flow.paths), 0, run.method)
