"""Checks the arguments of the public functions, and turns them into what the layers take."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import pandas as pd

from tepcca_pyomo.algorithms.run import Options
from tepcca_pyomo.errors import InputError
from tepcca_pyomo.io import store
from tepcca_pyomo.io.flows import read_flows
from tepcca_pyomo.io.reading import Reading
from tepcca_pyomo.problem.problem import Problem
from tepcca_pyomo.problem.table import Table, checked_number
from tepcca_pyomo.result.result import Result
from tepcca_pyomo.solution import Solution
from tepcca_pyomo.solvers.settings import Ipopt

T = TypeVar("T")
Flows: TypeAlias = Solution | pd.DataFrame | str | Path


def options(
    method: str = "auto",
    gap: float = 1e-8,
    *,
    objective: str = "user",
    start: Flows | None = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    threads: int | None = None,
    backend: str | Path = "casadi",
    ipopt_options: Mapping[str, Any] | None = None,
    ipopt_log: bool = False,
    hook: Callable[[Any], object] | None = None,
    progress: Callable[[dict[str, Any]], object] | None = None,
) -> Options:
    for name, function in (("hook", hook), ("progress", progress)):
        if function is not None and not callable(function):
            raise InputError(f"{name} must be a function, not {type(function).__name__}.")
    if ipopt_options is not None and not isinstance(ipopt_options, Mapping):
        raise InputError(
            f'ipopt_options must be a dict, as in {{"max_iter": 50}}; not {ipopt_options!r:.60}.'
        )
    return Options(
        method=method,
        gap=tolerance(gap),
        objective=objective,
        start=None if start is None else flows(start),
        time_limit=None if time_limit is None else checked_number(time_limit, "time limit"),
        max_iterations=count(max_iterations, "iteration limit"),
        threads=count(threads, "number of threads"),
        ipopt=Ipopt(str(backend), dict(ipopt_options or {}), ipopt_log),
        hook=hook,
        progress=progress,
    )


def tolerance(gap: float) -> float:
    if not 0 < (checked := checked_number(gap, "gap", positive=True)) < 1:
        raise InputError(f"The gap is relative, so it must be below 1, not {gap}.")
    return checked


def count(number: int | None, name: str) -> int | None:
    if number is not None and not (isinstance(number, Integral) and number >= 1):
        raise InputError(f"The {name} must be a whole number of 1 or more, not {number}.")
    return None if number is None else int(number)


def flows(given: Flows) -> Result | Table:
    if isinstance(given, Solution):
        return given._result
    if isinstance(given, str | Path) and store.is_result(Path(given)):
        return store.load(given)
    reading = Reading()
    table = read_flows(given, reading)
    reading.issue_warnings()
    return table


def warn_of_a_strange_start(start: Result | Table | None, problem: Problem) -> None:
    if isinstance(start, Result):
        old, new = (p._arc_labels.texts for p in (start.problem, problem))
        if set(old).isdisjoint(new):
            warnings.warn("The start has no arc id in common with this problem.", stacklevel=3)


def instance_of(given: Any, kind: type[T]) -> T:
    if not isinstance(given, kind):
        makers = {"Problem": "tp.read or tp.example", "Solution": "tp.solve or tp.load"}
        raise InputError(
            f"Expected a {kind.__name__}, as {makers[kind.__name__]} gives, "
            f"not a {type(given).__name__}."
        )
    return given
