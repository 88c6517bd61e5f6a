"""What price ranges cost beside a solve, and what a sweep's warm starts save."""

from __future__ import annotations

from functools import partial

import numpy as np

import tepcca_pyomo as tp
from benchmarks.findings import Findings
from benchmarks.timing import Row, at_most, solved, timed

# The limits are tight, so not much more demand fits than there is.
_LEVELS = np.linspace(0.81, 1, 20).round(2).tolist()


def measure(findings: Findings) -> None:
    networks = findings.networks
    for network, most in (("Anaheim", 5), ("ChicagoCapped", 10)):
        findings.add(_ranges(networks.name(network), networks.with_limits(network), most))
    # Given a start, `auto` also changes its method, so `projection` shows the starts alone.
    for method in ("auto", "projection"):
        findings.add(_sweep(networks.name("Anaheim"), networks.with_limits("Anaheim"), method))


def _ranges(name: str, problem: tp.Problem, most: float) -> Row:
    solving, solution = solved(problem, "column-generation")
    ranging, ranges = timed(partial(tp.price_ranges, solution), runs=3)
    work = f"All {len(ranges):,} price ranges of {name}, against its `column-generation` solve"
    return at_most(work, most, ranging / solving)


def _sweep(name: str, problem: tp.Problem, method: str) -> Row:
    scenarios = {level: problem.scale_demand(level) for level in _LEVELS}
    warm, table = timed(partial(tp.sweep, scenarios, method=method), runs=3)
    if set(table["status"]) != {"optimal"}:
        raise RuntimeError(f"A demand level of {name} was not solved, so the times do not compare.")
    cold = sum(solved(scenario, method)[0] for scenario in scenarios.values())
    work = f"A sweep of {len(_LEVELS)} demand levels of {name} by `{method}`, against cold solves"
    return at_most(work, 0.5, warm / cold)
