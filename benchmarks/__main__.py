"""Measure every target, and write the tables and plots."""

from __future__ import annotations

import argparse
from pathlib import Path

from benchmarks import analysis, cities, largest, methods, peers, plots, reading, scaling, turns
from benchmarks.findings import Findings
from benchmarks.networks import Networks
from benchmarks.timing import warm_up

HERE = Path(__file__).resolve().parent
PARTS = {
    "methods": methods.measure,
    "cities": cities.measure,
    "turns": turns.measure,
    "largest": largest.measure,
    "scaling": scaling.measure,
    "reading": reading.measure,
    "analysis": analysis.measure,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run")
    parser.add_argument(
        "--shared",
        type=Path,
        default=HERE.parents[1] / "shared",
        help="the folder that holds networks/tntp and limits",
    )
    parser.add_argument("--out", type=Path, default=HERE / "results", help="where to write")
    given = parser.parse_args()

    findings = Findings(Networks(given.shared))
    if not findings.networks.real:
        print(f"{given.shared} has no real networks, so generated grids stand in.")
    if not peers.installed():
        print("The dependency group peers is not installed, so nothing is compared with them.")
    given.out.mkdir(parents=True, exist_ok=True)
    warm_up()
    for part in given.only:
        PARTS[part](findings)
        findings.write(given.out)
        plots.draw(findings, given.out)
    print(f"Wrote {given.out / 'results.md'} and its plots.")


if __name__ == "__main__":
    main()
