"""Measure every target, and write the tables and plots."""

from __future__ import annotations

import argparse
from pathlib import Path

from benchmarks import (
    analysis,
    cities,
    harsh,
    methods,
    peers,
    plots,
    reading,
    regions,
    scaling,
    turns,
)
from benchmarks.fetching import fetch
from benchmarks.findings import Findings
from benchmarks.networks import Networks
from benchmarks.timing import warm_up

HERE = Path(__file__).resolve().parent
PARTS = {
    "regions": regions.measure,
    "methods": methods.measure,
    "cities": cities.measure,
    "turns": turns.measure,
    "parallel": harsh.measure_parallel_arcs,
    "harsh": harsh.measure_grids,
    "scaling": scaling.measure,
    "reading": reading.measure,
    "analysis": analysis.measure,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="*", choices=PARTS, default=PARTS, help="the parts to run")
    parser.add_argument(
        "--data",
        "--shared",
        type=Path,
        default=HERE / "data",
        help="the folder that holds networks/tntp and limits",
    )
    parser.add_argument("--out", type=Path, default=HERE / "results", help="where to write")
    parser.add_argument("--fetch", action="store_true", help="first fill that folder")
    parser.add_argument("--released", type=Path, help="an earlier release's Python, to compare")
    given = parser.parse_args()

    findings = Findings(Networks(given.data.resolve()), given.out, given.released)
    if given.fetch:
        fetch(findings.networks)
    if not findings.networks.real:
        print(f"{given.data} has no real networks, so generated grids stand in; see --fetch.")
    if not peers.installed():
        print("The dependency group peers is not installed, so nothing is compared with them.")
    given.out.mkdir(parents=True, exist_ok=True)
    warm_up()
    for part in given.only:
        PARTS[part](findings)
        findings.write()
        plots.draw(findings, given.out)
    print(f"Wrote {given.out / 'results.md'} and its plots.")


if __name__ == "__main__":
    main()
