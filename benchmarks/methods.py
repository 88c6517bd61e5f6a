"""Q in one model, against the iterative methods."""

from __future__ import annotations

import pandas as pd

import tepcca_pyomo as tp
from benchmarks.findings import Findings
from benchmarks.timing import at_most, faster, in_own_process, peak_megabytes, solved, timed

_METHODS = ("full", "full-origin", "paper", "column-generation", "projection")


def measure(findings: Findings) -> None:
    networks = findings.networks
    problems = {name: tp.example(name) for name in ("lin2015", "nine-node")}
    problems[networks.name("SiouxFalls")] = networks.with_limits("SiouxFalls")
    findings.tables["methods"] = pd.DataFrame(
        {"problem": name} | {method: _outcome(problem, method) for method in _METHODS}
        for name, problem in problems.items()
    )

    seconds = {}
    for network, least in (("EMA", 20), ("Anaheim", 100)):
        problem, name = networks.with_limits(network), networks.name(network)
        ours = solved(problem, "column-generation")[0]
        enough = 300 if network == "EMA" else 1.5 * least * ours
        whole = tp.solve(problem, "full-origin", time_limit=enough)
        work = f"{name} with limits, `column-generation` against `full-origin`"
        findings.add(faster(work, least, ours, whole.seconds, whole.status == "stopped"))
        seconds[network] = ours, whole.seconds
    town = f"{networks.name('Anaheim')} by `column-generation`"
    work = f"{town}, against {networks.name('EMA')} by `full-origin`"
    findings.add(at_most(work, 1, seconds["Anaheim"][0] / seconds["EMA"][1]))
    peak = in_own_process(_peak, networks.with_limits("Anaheim"))
    findings.add(at_most(f"{town}, peak memory", 1, peak / 1e3, " GB"))


def _outcome(problem: tp.Problem, method: str) -> str:
    try:
        seconds, solution = timed(lambda: tp.solve(problem, method, time_limit=60), runs=3)
    except tp.InputError:
        return "too many paths"
    return f"{seconds:.2g} s" + ("" if solution.status == "optimal" else f", {solution.status}")


def _peak(problem: tp.Problem) -> float:
    solved(problem, "column-generation", runs=1)
    return peak_megabytes()
