"""Picks a method, runs it within its budget, and has its flow judged."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

from tepcca_pyomo.algorithms.options import Options
from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.algorithms.sizes import is_large
from tepcca_pyomo.algorithms.status import conclude
from tepcca_pyomo.certificate.convexity import explain_jumps
from tepcca_pyomo.certificate.overload import Overload
from tepcca_pyomo.core.budget import Stop
from tepcca_pyomo.core.errors import InputError, SolverError
from tepcca_pyomo.problem.data import ProblemData
from tepcca_pyomo.result.feasibility import Feasibility
from tepcca_pyomo.result.result import Result


def solve(problem: ProblemData, options: Options) -> Result:
    return _within_budget(problem, options, _dispatch)


def solve_model(model: Any, problem: ProblemData, options: Options) -> Result:
    return _within_budget(problem, options, lambda run: _load(run, "full").solve_model(run, model))


def feasibility(problem: ProblemData, options: Options) -> Feasibility:
    run = Run(problem, options)
    with run.budget.catching_interrupts():
        overload = Overload(run.instance, run.incumbent.certificate().flow)
        with suppress(Stop):
            _load(run, "phase_one.search").narrow(run, overload, until_it_fits=False)
    if run.budget.interrupted:
        raise KeyboardInterrupt
    return Feasibility(problem, overload)


def _within_budget(problem: ProblemData, options: Options, work: Callable[[Run], object]) -> Result:
    run = Run(problem, options)
    options.solver.check()
    with run.budget.catching_interrupts():
        try:
            work(run)
        except Stop as stop:
            return conclude(run, stop.reason)
        except SolverError as error:
            if jumps := explain_jumps(run.problem, run.instance):
                raise SolverError(" ".join([str(error), *jumps])) from error
            raise
        return conclude(run)


def _dispatch(run: Run) -> None:
    if run.method == "auto":
        alone = is_large(run.instance) and run.options.hook is None
        run.method = "projection" if alone else "column-generation"
    if run.method == "paper":
        _load(run, "lin2015").solve(run)
    elif run.method in ("full", "full-origin"):
        _load(run, "full").solve(run)
    elif run.method == "projection":
        _project(run)
    else:
        _generate_columns(run)


def _project(run: Run) -> None:
    if run.options.hook is not None:
        _load(run, "hook").Hook(run)
    if run.uncovered:
        raise InputError(
            f"The method projection solves no Pyomo model, so it cannot honour {run.uncovered[0]}. "
            "Use full or full-origin."
        )
    _load(run, "gradient_projection.method").solve(run)


def _generate_columns(run: Run) -> None:
    hook = _load(run, "hook").Hook(run)
    if not run.uncovered or run.options.method != "auto":
        _load(run, "column_generation").solve(run, hook)
        return
    # No pricing rule knows of such a change, so only a model of the whole network is sure to work.
    full = _load(run, "full")
    run.set_problem(hook.original)
    run.uncovered.clear()
    try:
        run.method = "full"
        full.solve(run)
    except _load(run, "models").TooManyPaths:
        run.method = "full-origin"
        full.solve(run)


def _load(run: Run, name: str) -> Any:
    """A method's module. It brings its solvers with it, so it is imported only when needed."""
    with run.history.paused():
        if name in ("lin2015", "full", "column_generation") and run.options.solver.is_bundled:
            import_module("tepcca_pyomo.solvers.casadi_ipopt").load()
        return import_module(f"{__package__}.{name}")
