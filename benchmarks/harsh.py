"""The shapes that are hard for gradient projection."""

from __future__ import annotations

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import tepcca_pyomo as tp
from benchmarks.findings import Findings
from benchmarks.shapes import harsh_grid, parallel_arcs
from benchmarks.timing import Row, at_most, solved, warm_up

_GRIDS = 1000


def measure_parallel_arcs(findings: Findings) -> None:
    few, many = (solved(parallel_arcs(n))[0] for n in (500, 5000))
    full = solved(parallel_arcs(500), "full", runs=1)[0]
    for work, most, ours, other in (
        ("5,000 parallel arcs, against 500", 20, many, few),
        ("500 parallel arcs, `auto` against `full`", 1, few, full),
    ):
        findings.add(
            at_most(work, most, ours / other, detail=f"{ours:.3g} s against {other:.3g} s")
        )


def measure_grids(findings: Findings) -> None:
    with ProcessPoolExecutor(2, get_context("spawn"), warm_up) as pool:
        ends = list(pool.map(outcome, range(_GRIDS), chunksize=5))
    counts = ", ".join(f"{count} {end}" for end, count in Counter(ends).most_common())
    missed = [seed for seed, end in enumerate(ends) if end not in ("optimal", "infeasible")]
    measured = counts + (f"; the seeds {missed} fail" if missed else "")
    work = f"{_GRIDS:,} harsh grids by `projection`"
    findings.add(Row(work, "all optimal or proved infeasible", measured, not missed))


def outcome(seed: int) -> str:
    try:
        return tp.solve(harsh_grid(seed), "projection").status
    except tp.Infeasible:
        return "infeasible"
