"""What price ranges cost beside a solve, and what a sweep's warm starts save.

    python benchmarks/analysis.py [FOLDER]

FOLDER holds `networks/tntp` and `limits`. Where it is absent, generated grids stand in.
Each figure is the least processor time of a few runs, taken in turn with its yardstick.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import tepcca_pyomo as tp

T = TypeVar("T")

# The limits are tight, so not much more demand fits than there is.
LEVELS = np.linspace(0.81, 1, 20).round(2).tolist()


def timed(job: Callable[..., T], *arguments: Any, **options: Any) -> tuple[float, T]:
    start = time.process_time()
    answer = job(*arguments, **options)
    return time.process_time() - start, answer


def _row(work: str, most: float, measured: float) -> dict[str, Any]:
    return {
        "work": work,
        "target": f"at most {most:g}×",
        "measured": f"{measured:.2f}×",
        "holds": measured <= most,
    }


def _ranges(name: str, problem: tp.Problem, most: float, runs: int) -> dict[str, Any]:
    solving, ranging = [], []
    for _ in range(runs):
        seconds, solution = timed(tp.solve, problem, "column-generation")
        solving.append(seconds)
        seconds, ranges = timed(tp.price_ranges, solution)
        ranging.append(seconds)
    work = f"All {len(ranges):,} price ranges of {name}, against its column-generation solve"
    return _row(work, most, min(ranging) / min(solving))


def _sweep(name: str, problem: tp.Problem, method: str, runs: int) -> dict[str, Any]:
    scenarios = {level: problem.scale_demand(level) for level in LEVELS}
    warm, cold = [], []
    for _ in range(runs):
        seconds, table = timed(tp.sweep, scenarios, method=method)
        warm.append(seconds)
        seconds, alone = timed(lambda: [tp.solve(each, method) for each in scenarios.values()])
        cold.append(seconds)
    if {*table["status"], *(solution.status for solution in alone)} != {"optimal"}:
        raise RuntimeError(f"A demand level of {name} was not solved, so the times do not compare.")
    work = f"Sweep {len(LEVELS)} demand levels of {name} by {method}, against as many cold solves"
    return _row(work, 0.5, min(warm) / min(cold))


def measure(shared: Path | None) -> list[dict[str, Any]]:
    """A row for each target, with the keys work, target, measured and holds."""
    methods = ["auto"]
    if shared is not None and (real := shared / "networks" / "tntp").is_dir():
        town = "Anaheim", tp.read(real / "Anaheim_net.tntp", limits=shared / "limits/Anaheim.csv")
        trips = real / "ChicagoSketch_trips.tntp"
        city = "ChicagoCapped", tp.read(real / "ChicagoCapped_net.tntp", demand=trips)
        # Given a start, `auto` also changes its method; this shows the starts alone. They save
        # projection little on a grid, which it solves cold in half a dozen passes.
        methods.append("projection")
    else:
        town, city = ("a grid of 12", tp.grid_city(12)), ("a grid of 20", tp.grid_city(20))
    tp.price_ranges(tp.solve(town[1], "column-generation"))  # loads every library
    with threadpool_limits(1):
        return [
            _ranges(*town, most=5, runs=3),
            _ranges(*city, most=10, runs=1),
            *(_sweep(*town, method, runs=2) for method in methods),
        ]


if __name__ == "__main__":
    given = (
        Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[2] / "shared"
    )
    print(pd.DataFrame(measure(given)).to_string(index=False))
