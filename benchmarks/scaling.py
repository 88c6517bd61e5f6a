"""Time and memory against size, on generated grids. `auto`'s thresholds come from here."""

from __future__ import annotations

import pandas as pd

import tepcca_pyomo as tp
from benchmarks.findings import Findings
from benchmarks.timing import at_most, in_own_process, peak_megabytes, solved

_SIZES = (4, 6, 8, 12, 16, 20, 24, 28)
_ZONES = (152, 480)  # 22,952 and 229,920 pairs


def measure(findings: Findings) -> None:
    rows = []
    for size in _SIZES:
        problem = tp.grid_city(size)
        row = {"grid": size, "pairs × arcs": len(problem.demand) * len(problem.arcs)}
        rows.append(row | {m: solved(problem, m)[0] for m in ("column-generation", "projection")})
    findings.tables["sizes"] = pd.DataFrame(rows)

    few, many = (in_own_process(_cost, tp.grid_city(30, zones)) for zones in _ZONES)
    for at, (what, most, unit) in enumerate((("time", 15, "s"), ("memory", 12, "MB"))):
        detail = f"{many[at]:.3g} {unit} against {few[at]:.3g} {unit}"
        work = f"A 30×30 grid with ten times the pairs, {what}"
        findings.add(at_most(work, most, many[at] / few[at], detail=detail))


def _cost(problem: tp.Problem) -> tuple[float, float]:
    """The seconds, and the megabytes beyond what the libraries and the problem take."""
    tp.solve(tp.grid_city(8), "projection")
    before = peak_megabytes()
    return solved(problem)[0], peak_megabytes() - before
