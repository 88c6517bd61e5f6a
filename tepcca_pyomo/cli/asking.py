"""What the commands that ask more of a solution share: the solve, a counter, and a table's file."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from rich.console import Console
from rich.progress import Progress

from tepcca_pyomo.api import solving
from tepcca_pyomo.api.solution import Solution
from tepcca_pyomo.cli.printing import warn
from tepcca_pyomo.cli.problem_options import ProblemSource
from tepcca_pyomo.cli.progress import QUIET_SECONDS, SECONDS_BETWEEN_LINES, showing_progress
from tepcca_pyomo.core.errors import InputError, SolverError
from tepcca_pyomo.io.store import results as store
from tepcca_pyomo.io.tables.csv_out import write_csv


def solved(source: ProblemSource, method: str, gap: float, objective: str) -> Solution:
    """A certified solution. A saved result that stands as PROBLEM is its own start."""
    problem, saved = source.read(), source.inputs[0]
    start = None
    if store.is_result(saved):
        try:
            start = solving.load(saved)
        except InputError:
            warn(f"The result in {saved} cannot be used, so its problem is solved afresh.")
    with showing_progress() as progress:
        solution = solving.solve(
            problem, method, gap, objective=objective, start=start, progress=progress
        )
    if solution.stopped_by == "interrupt":
        raise KeyboardInterrupt
    if solution.status != "optimal":
        raise SolverError(" ".join(["This needs a certified optimum.", *solution.notes]))
    return solution


def check_file(out: Path | None, *inputs: Path) -> None:
    """Refuse now to overwrite an input, or a file of a problem or result that is one."""
    if out is None:
        return
    held = [*inputs, *(folder / name for folder in inputs for name in store.PROBLEM_FILES)]
    for folder in filter(store.is_result, inputs):
        held += [*folder.glob("problem/*"), *(folder / name for name in store.RESULT_FILES)]
    store.spare_inputs([out.expanduser()], held)


def check_table_file(out: Path | None, *inputs: Path) -> None:
    if out is not None and out.suffix.lower() != ".csv":
        raise InputError(f"The table is written as CSV, so its name must end in .csv: not {out}.")
    check_file(out, *inputs)


def write_table(table: pd.DataFrame, out: Path | None) -> None:
    if out is not None:
        write_csv(table, out.expanduser())
        warn(f"Wrote {out}.")


@contextmanager
def counting(what: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a `progress`: a bar on a terminal, plain lines elsewhere, nothing for quick work."""
    began, console = time.perf_counter(), Console(stderr=True)
    live = sys.stderr.isatty() and console.is_interactive
    bar = Progress(console=console, transient=True, redirect_stdout=False)
    task, next_line = bar.add_task(what), began + QUIET_SECONDS

    def count(done: int, total: int) -> None:
        nonlocal next_line
        bar.update(task, completed=done, total=total, description=f"{what} {done:,} of {total:,}")
        if (now := time.perf_counter()) < next_line:
            return
        next_line = now + SECONDS_BETWEEN_LINES
        if live:
            bar.start()
        else:
            warn(f"{what} {done:,} of {total:,}  {now - began:.1f} s")

    try:
        yield count
    finally:
        if live:
            bar.stop()
