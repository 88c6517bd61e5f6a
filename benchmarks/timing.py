"""Clocks, and the row that each target becomes."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from typing import Any, TypeVar

import tepcca_pyomo as tp
from benchmarks.one_solve import peak_megabytes as peak_megabytes

T = TypeVar("T")


@dataclass(frozen=True)
class Row:
    work: str
    target: str
    measured: str
    holds: bool | None  # None where the run could not tell


def at_most(work: str, most: float, ratio: float, unit: str = "×", detail: str = "") -> Row:
    measured = f"{ratio:.3g}{unit}" + (f" ({detail})" if detail else "")
    return Row(work, f"at most {most:.3g}{unit}", measured, ratio <= most)


def faster(work: str, least: float, ours: float, theirs: float, cut_off: bool = False) -> Row:
    """With `cut_off`, the slower one had not finished, so the ratio is only a bound."""
    over, ratio = "over " if cut_off else "", theirs / ours
    measured = f"{over}{ratio:.3g}× ({ours:.3g} s against {over}{theirs:.3g} s)"
    holds = None if cut_off and ratio < least else ratio >= least
    return Row(work, f"at least {least:g}× faster", measured, holds)


def timed(job: Callable[[], T], runs: int = 1) -> tuple[float, T]:
    """The median time on the wall clock, and the last answer."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        answer = job()
        times.append(time.perf_counter() - start)
    return statistics.median(times), answer


def solved(
    problem: tp.Problem, method: str = "auto", runs: int = 3, **options: Any
) -> tuple[float, tp.Solution]:
    seconds, solution = timed(lambda: tp.solve(problem, method, **options), runs)
    if solution.status != "optimal":
        raise RuntimeError(f"{method} left {problem.name} {solution.status}: no time to compare.")
    return seconds, solution


def warm_up() -> None:
    """Load every library and kernel, so that no timing includes that."""
    tp.solve(tp.grid_city(8), "column-generation")


def in_own_process(job: Callable[..., T], *arguments: Any) -> T:
    """For a peak of memory that earlier work has not raised."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()
