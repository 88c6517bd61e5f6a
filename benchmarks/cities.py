"""A whole city: with and without limits, overloaded, varied, and from a warm start."""

from __future__ import annotations

import statistics
import tempfile
from functools import partial

import numpy as np

import tepcca_pyomo as tp
from benchmarks import peers
from benchmarks.findings import Findings
from benchmarks.networks import with_less_demand
from benchmarks.timing import at_most, faster, solved, timed

_WARM_ARCS = 15


def measure(findings: Findings) -> None:
    _without_limits(findings)
    _capped(findings)
    _with_limits(findings)


def _without_limits(findings: Findings) -> None:
    problem = findings.networks.without_limits("ChicagoSketch")
    name = f"{findings.networks.name('ChicagoSketch')}, no limits"
    seconds, solution = solved(problem, gap=1e-10)
    findings.add_against_p(f"{name}, to 1e-10", 1 / 3, seconds)
    findings.histories[name] = solution.iterations
    if peers.installed():
        theirs = statistics.median(peers.run_aequilibrae(problem, 1e-6) for _ in range(3))
        ours = solved(problem, gap=1e-6, runs=9)[0]
        findings.add(faster(f"{name}, to 1e-6, against AequilibraE", 20, ours, theirs))


def _capped(findings: Findings) -> None:
    networks = findings.networks
    problem, name = networks.with_limits("ChicagoCapped"), networks.name("ChicagoCapped")
    for method, most in (("column-generation", 4), ("projection", 1)):
        seconds, solution = solved(problem, method)
        findings.add_against_p(f"{name}, `{method}`", most, seconds)
        findings.histories[f"{name}, {method}"] = solution.iterations

    # One arc would be a matter of luck, so the arcs are spread evenly over the ranks of price.
    priced = solution.arcs.query("shadow_price > 1e-6").sort_values("shadow_price")
    chosen = priced.iloc[np.linspace(0, len(priced) - 1, _WARM_ARCS).astype(int)]
    times = []
    for arc, limit in zip(chosen["arc"], chosen["limit"], strict=True):
        wider = problem.with_limits({arc: 1.05 * limit})
        times.append([solved(wider, "projection", start=start)[0] for start in (solution, None)])
    warm, cold = np.array(times).T
    work = (
        f"{name}, warm against cold, after one priced limit rises by 5% (the mean of "
        f"{_WARM_ARCS} arcs; each alone gives {min(cold / warm):.1f}× to {max(cold / warm):.1f}×)"
    )
    findings.add(faster(work, 3, warm.mean(), cold.mean()))

    if networks.real:
        reading = timed(partial(networks.with_limits, "ChicagoCapped"), runs=3)[0]
        with tempfile.TemporaryDirectory() as folder:
            saving = timed(partial(solution.save, folder))[0]  # once, as it also makes the tables
        findings.add_against_p(f"Reading {name} and saving its result", 0.5, reading + saving)


def _with_limits(findings: Findings) -> None:
    networks = findings.networks
    problem, name = networks.with_limits("ChicagoSketch"), networks.name("ChicagoSketch")
    seconds, solution = solved(problem)
    findings.add_against_p(f"{name} with limits", 3, seconds)
    findings.histories[f"{name} with limits"] = solution.iterations

    times = [solved(with_less_demand(problem, seed), runs=1)[0] for seed in range(20)]
    work = f"{name} with limits, the slowest of 20 variations against their median"
    findings.add(at_most(work, 3, max(times) / statistics.median(times), detail="all certified"))

    seconds = timed(partial(_refuted, networks.overloaded("ChicagoSketch")), runs=3)[0]
    findings.add_against_p(f"{name} overloaded, proved infeasible", 2, seconds)

    elastic = solved(networks.overloaded("ChicagoSketch", unserved_cost=200), gap=1e-6)[0]
    work = f"{name} overloaded with an unserved cost of 200, against it with limits, both to 1e-6"
    findings.add(
        at_most(work, 5, elastic / solved(problem, gap=1e-6)[0], detail=f"{elastic:.3g} s")
    )


def _refuted(problem: tp.Problem) -> None:
    try:
        tp.solve(problem)
    except tp.Infeasible:
        return
    raise RuntimeError(f"{problem.name} was not proved infeasible.")
