"""The leading table: real networks in seconds, beside an earlier release and the peers."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks import peers
from benchmarks.findings import Findings
from benchmarks.networks import Networks, trips_file
from benchmarks.timing import Row, at_most, faster

_WORKER = Path(__file__).with_name("one_solve.py")
_SKETCH, _AUSTIN, _REGIONAL = "Chicago Sketch", "Austin", "Chicago Regional"
_PEER_SWEEPS = {"ChicagoSketch": 10_000, "Austin": 20}  # pytraf is cut off after these


@dataclass(frozen=True)
class Case:
    name: str
    network: str
    read: dict[str, Any] = field(default_factory=dict)
    gap: float = 1e-8
    faster: float | None = None  # the target against the earlier release, which runs only then
    gigabytes: float | None = None
    within: tuple[float, str] | None = None  # the target in times of an earlier case
    runs: int = 1  # in one process
    rounds: int = 1  # of processes, since a busy moment can cover the whole of a short one
    first: bool = False  # with nothing compiled yet


def cases(networks: Networks) -> list[Case]:
    def limits(name: str) -> dict[str, Any]:
        return {"limits": str(networks.shared / "limits" / f"{name}.csv")}

    free = {"limits": False}
    sketch = Case(f"{_SKETCH}, no limits", "ChicagoSketch", free, faster=1, runs=5, rounds=5)
    tight = limits("ChicagoSketch") | {"toll_factor": 0.02, "distance_factor": 0.04}
    capped = {"demand": str(trips_file(networks.net_file("ChicagoSketch")))}
    austin = Case(f"{_AUSTIN}, tight limits", "Austin", limits("Austin"), 1e-6, 7, 1)
    costs = {"toll_factor": 0.1, "distance_factor": 0.25}
    regional = Case(f"{_REGIONAL}, no limits", "ChicagoRegional", costs | free, 1e-8, 3, 2.5)
    overloaded = Case(f"{_REGIONAL}, capacities, unserved cost 200", "ChicagoRegional", gap=1e-4)
    return [
        sketch,
        replace(sketch, name=f"{_SKETCH}, tight limits", read=tight),
        replace(sketch, name=f"{_SKETCH}, ChicagoCapped", network="ChicagoCapped", read=capped),
        replace(sketch, name=f"{_SKETCH}, first solve", faster=2, runs=1, first=True),
        Case(f"{_AUSTIN}, no limits", "Austin", free, faster=2),
        austin,
        Case(f"{austin.name}, to 1e-8", "Austin", austin.read, within=(2, austin.name)),
        Case(f"{_AUSTIN}, limits by rule", "Austin", limits("Austin-by-rule"), 1e-6),
        Case(f"{_AUSTIN}, capacities", "Austin", faster=10),
        regional,
        replace(
            overloaded, read=costs | {"unserved_cost": 200}, gigabytes=4, within=(10, regional.name)
        ),
    ]


def measure(findings: Findings) -> None:
    if not findings.networks.real:
        print("The part regions needs the real networks; --fetch downloads them.")
        return
    seconds: dict[str, float] = {}
    rows = []
    for case in cases(findings.networks):
        most = max(case.within[0] * seconds[case.within[1]], 120) if case.within else 900
        earlier = [findings.released] if case.faster and findings.released else []
        ours, *others = _in_turn([Path(sys.executable), *earlier], findings.networks, case, most)
        seconds[case.name], outcome = ours["seconds"], _outcome(ours)
        row = {"problem": case.name, "gap": case.gap, "outcome": outcome}
        row |= {name: ours[name] for name in ("seconds", "gigabytes")}
        targets = []
        if case.faster and others:
            theirs = others[0]
            row |= {f"released, {name}": theirs[name] for name in ("seconds", "gigabytes")}
            row["released, outcome"] = _outcome(theirs)
            targets.append(faster(case.name, case.faster, ours["seconds"], theirs["seconds"]))
        if case.within:
            ratio = ours["seconds"] / seconds[case.within[1]]
            targets.append(at_most(f"{case.name}, against {case.within[1]}", case.within[0], ratio))
        if case.gigabytes:
            targets.append(at_most(case.name, case.gigabytes, ours["gigabytes"], " GB"))
        for target in targets:
            done = ours["status"] in ("optimal", "infeasible")
            findings.add(target if done else Row(target.work, target.target, outcome, False))
        rows.append(row | _by_peers(findings.networks, case))
        findings.tables["regions"] = pd.DataFrame(rows)
        findings.write()
        if case.runs == 1 and not case.first and ours["status"] != "infeasible":
            findings.histories[case.name] = pd.DataFrame(ours["history"])


def _in_turn(
    pythons: list[Path], networks: Networks, case: Case, most_seconds: float
) -> list[dict[str, Any]]:
    """For each Python, the round with its median time."""
    rounds = [
        [_run(python, networks, case, most_seconds) for python in pythons]
        for _ in range(case.rounds)
    ]
    return [
        sorted(found, key=lambda one: one["seconds"])[case.rounds // 2]
        for found in zip(*rounds, strict=True)
    ]


def _run(python: Path, networks: Networks, case: Case, most_seconds: float) -> dict[str, Any]:
    job = {
        "read": {"net": str(networks.net_file(case.network)), **case.read},
        "solve": {"gap": case.gap, "time_limit": most_seconds},
        "runs": case.runs,
        "warm": not case.first,
    }
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | ({"NUMBA_CACHE_DIR": empty} if case.first else {})
        command = [python, _WORKER, json.dumps(job)]
        return json.loads(subprocess.check_output(command, env=environment))


def _outcome(found: dict[str, Any]) -> str:
    if found["status"] == "infeasible":
        return "infeasible; the least factor is {:.3f} to {:.3f}".format(*found["factors"])
    return "optimal" if found["status"] == "optimal" else f"only {found['error']:.1e}"


def _by_peers(networks: Networks, case: Case) -> dict[str, str]:
    """Neither has hard limits."""
    if not peers.installed() or case.read != {"limits": False} or case.first:
        return {}
    seconds, reached = peers.run_pytraf(
        networks, case.network, case.gap, _PEER_SWEEPS[case.network]
    )
    found = {"pytraf": f"{'' if reached else 'over '}{seconds:.3g}"}
    if case.network == "ChicagoSketch":
        seconds = peers.run_aequilibrae(networks.without_limits(case.network), 1e-6)
        found["AequilibraE, to 1e-6"] = f"{seconds:.3g}"
    return found
