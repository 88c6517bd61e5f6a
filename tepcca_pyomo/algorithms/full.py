"""Q in one model, by paths or by origin; and any model that a user hands back."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from tepcca_pyomo.algorithms.ipopt_step import solve_and_read, with_best_prices
from tepcca_pyomo.algorithms.options import MOST_PATHS
from tepcca_pyomo.algorithms.phase_one.search import feasible_flow
from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.algorithms.start import given_start
from tepcca_pyomo.core.budget import Budget
from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.formulation.blocks import recentre
from tepcca_pyomo.formulation.by_origin import OriginLayout, build_by_origin
from tepcca_pyomo.formulation.by_paths import PathLayout, build_q
from tepcca_pyomo.formulation.changes import Changes
from tepcca_pyomo.formulation.layout import Layout
from tepcca_pyomo.graph.enumeration import all_paths
from tepcca_pyomo.graph.paths import PathFlow, PathSet
from tepcca_pyomo.problem.data import ProblemData

_RECENTRINGS = 3


class TooManyPaths(InputError):
    pass


def full_model(problem: ProblemData, objective: str, budget: Budget, most: int = MOST_PATHS) -> Any:
    paths = all_paths(problem.instance.network, most)
    if paths is None:
        raise TooManyPaths(
            f"The method full lists every path, and this network has more than {most:,}. "
            "full-origin states the same Q without paths; column-generation is faster still."
        )
    return path_model(problem, objective, budget, paths, "full")


def path_model(
    problem: ProblemData, objective: str, budget: Budget, paths: PathSet, kind: str
) -> Any:
    even = PathFlow(paths, np.ones(len(paths))).scaled_to(problem.instance.demand)
    layout = PathLayout(problem, objective, kind, budget, flow=even)
    return build_q(layout, "Q" if kind == "full" else "restricted Q")


def origin_model(problem: ProblemData, objective: str, budget: Budget) -> Any:
    return build_by_origin(OriginLayout(problem, objective, "full-origin", budget))


def solve(run: Run) -> None:
    build = full_model if run.method == "full" else origin_model
    model = build(run.problem, run.options.objective, run.budget)
    if run.options.hook is not None:
        run.options.hook(model)
    solve_model(run, model)


def solve_model(run: Run, model: Any) -> None:
    changes, run.method = Changes(model), Layout.of(model).kind
    run.set_problem(changes.problem())
    run.uncovered += changes.uncovered
    run.may_end_at_equilibrium = Layout.of(model).kind == "restricted"
    guess = feasible_flow(run, given_start(run)[0])
    solve_once = partial(
        solve_and_read,
        run,
        model,
        read_prices=changes.read_prices,
        most_iterations=run.options.max_iterations,
    )
    for careful in (False, True):
        solved = solve_once(guess, careful=careful)
        # The limits of column generation's model give a little, until λ̂ has caught up with λ.
        for _ in range(_RECENTRINGS):
            if solved.solves_q(run.tolerance) or not recentre(model):
                break
            solved = solve_once(guess, careful=careful)
        run.incumbent.offer(solved.flow, solved.prices, solved.error)
        if not run.uncovered:
            solved = with_best_prices(run, solved)
        if solved.solves_q(run.tolerance) or run.uncovered or run.may_end_at_equilibrium:
            break
        guess = solved.flow
    run.incumbent.accept(solved)
    run.history.record(solved, len(solved.flow.paths), 0, run.method)
