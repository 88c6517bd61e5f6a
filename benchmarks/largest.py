"""Austin, the largest network."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

import tepcca_pyomo as tp
from benchmarks import peers
from benchmarks.findings import Findings
from benchmarks.networks import Networks
from benchmarks.timing import at_most, faster, in_own_process, peak_megabytes, solved

_MOST_SECONDS = 900


def measure(findings: Findings) -> None:
    networks, name = findings.networks, findings.networks.name("Austin")
    if peers.installed():
        ours = solved(networks.without_limits("Austin"), runs=1)[0]
        theirs, reached = peers.run_pytraf(networks, "Austin", 1e-8, most_sweeps=20)
        findings.add(faster(f"{name}, no limits, against pytraf", 1, ours, theirs, not reached))

    status, seconds, history, peak = in_own_process(_with_limits, networks)
    work = f"{name} with limits, to 1e-6"
    findings.add_against_p(work, 100, seconds)
    if status != "optimal":
        error = history[["gap", "violation"]].max(axis=1).min()
        missed = f"{status} at {error:.1e} after {seconds:.0f} s"
        findings.add(replace(findings.rows.pop(), measured=missed, holds=False))
    findings.add(at_most(f"{work}, peak memory", 2, peak / 1e3, " GB"))
    findings.histories[f"{name} with limits"] = history


def _with_limits(networks: Networks) -> tuple[str, float, pd.DataFrame, float]:
    solution = tp.solve(networks.with_limits("Austin"), gap=1e-6, time_limit=_MOST_SECONDS)
    return solution.status, solution.seconds, solution.iterations, peak_megabytes()
