"""Picks a method, runs it within its budget, and has its flow judged."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

from tepcca_pyomo.algorithms.run import Options, Run
from tepcca_pyomo.algorithms.sizes import is_large
from tepcca_pyomo.budget import Budget, Stop
from tepcca_pyomo.certificate.convexity import explain_jumps
from tepcca_pyomo.certificate.overload import Overload
from tepcca_pyomo.errors import InputError, SolverError
from tepcca_pyomo.problem.problem import Problem
from tepcca_pyomo.result.feasibility import Feasibility
from tepcca_pyomo.result.result import Result

METHODS = ("auto", "column-generation", "projection", "paper", "full", "full-origin")


def solve(problem: Problem, options: Options) -> Result:
    if options.method not in METHODS:
        raise InputError(f"The method must be one of {', '.join(METHODS)}; not {options.method!r}.")
    return _within_budget(problem, options, _dispatch)


def solve_model(model: Any, problem: Problem, options: Options) -> Result:
    return _within_budget(problem, options, lambda run: _load(run, "full").solve_model(run, model))


def feasibility(problem: Problem, options: Options) -> Feasibility:
    run = Run(problem, options, Budget(options.time_limit))
    with run.budget.catching_interrupts():
        overload = Overload(run.instance, run.best().flow)
        with suppress(Stop):
            _load(run, "step_one").narrow(run, overload, until_it_fits=False)
    if run.budget.interrupted:
        raise KeyboardInterrupt
    return Feasibility(problem, overload)


def _within_budget(problem: Problem, options: Options, work: Callable[[Run], object]) -> Result:
    run = Run(problem, options, Budget(options.time_limit))
    options.ipopt.program()  # a missing program is reported before any work
    with run.budget.catching_interrupts():
        try:
            work(run)
        except Stop as stop:
            return run.result(stop.reason)
        except SolverError as error:
            if jumps := explain_jumps(run.problem, run.instance):
                raise SolverError(" ".join([str(error), *jumps])) from error
            raise
        return run.result()


def _dispatch(run: Run) -> None:
    if run.method == "auto":
        alone = is_large(run.instance) and run.options.hook is None
        run.method = "projection" if alone else "column-generation"
    if run.method == "paper":
        _load(run, "paper").solve(run)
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
    _load(run, "projection.method").solve(run)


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
    except full.TooManyPaths:
        run.method = "full-origin"
        full.solve(run)


def _load(run: Run, name: str) -> Any:
    """A method's module. It brings its solvers with it, so it is imported only when needed."""
    module = f"{__package__}.{name}"
    run.off_the_clock(lambda: import_module(module))
    if name in ("paper", "full", "column_generation") and run.options.ipopt.backend == "casadi":
        run.off_the_clock(import_module("tepcca_pyomo.solvers.casadi_ipopt").load)
    return import_module(module)
