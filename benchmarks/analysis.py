"""What price ranges and planning cost beside a solve, and what a sweep's warm starts save."""

from __future__ import annotations

from functools import partial

import numpy as np

import tepcca_pyomo as tp
from benchmarks.findings import Findings
from benchmarks.networks import Networks
from benchmarks.timing import Row, at_most, solved, timed

# The limits are tight, so not much more demand fits than there is.
_LEVELS = np.linspace(0.81, 1, 20).round(2).tolist()


def measure(findings: Findings) -> None:
    networks = findings.networks
    for network, most in (("Anaheim", 5), ("ChicagoCapped", 10)):
        findings.add(_ranges(networks.name(network), networks.with_limits(network), most))
    for row in _planning(networks):
        findings.add(row)
    # Given a start, `auto` also changes its method, so `projection` shows the starts alone.
    for method in ("auto", "projection"):
        findings.add(_sweep(networks.name("Anaheim"), networks.with_limits("Anaheim"), method))


def _ranges(name: str, problem: tp.Problem, most: float) -> Row:
    solving, solution = solved(problem, "column-generation")
    ranging, ranges = timed(partial(tp.price_ranges, solution), runs=3)
    work = f"All {len(ranges):,} price ranges of {name}, against its `column-generation` solve"
    return at_most(work, most, ranging / solving)


def _planning(networks: Networks) -> list[Row]:
    name = networks.name("ChicagoSketch")
    solving, solution = solved(networks.with_limits("ChicagoSketch"))
    widening, plan = timed(partial(tp.widen, networks.overloaded("ChicagoSketch"), 5), runs=3)
    if plan.status != "optimal":
        raise RuntimeError(f"The plan for {name} is {plan.status}, so the times do not compare.")
    rating, rates = timed(partial(tp.sensitivity, solution), runs=3)
    works = {
        f"`widen` of {name} from limits that it does not fit, at cost 5": widening,
        f"`sensitivity` of all {len(rates):,} full arcs of {name}": rating,
    }
    return [
        at_most(f"{work}, against a solve with limits", 10, seconds / solving)
        for work, seconds in works.items()
    ]


def _sweep(name: str, problem: tp.Problem, method: str) -> Row:
    scenarios = {level: problem.scale_demand(level) for level in _LEVELS}
    warm, table = timed(partial(tp.sweep, scenarios, method=method), runs=3)
    if set(table["status"]) != {"optimal"}:
        raise RuntimeError(f"A demand level of {name} was not solved, so the times do not compare.")
    cold = sum(solved(scenario, method)[0] for scenario in scenarios.values())
    work = f"A sweep of {len(_LEVELS)} demand levels of {name} by `{method}`, against cold solves"
    return at_most(work, 0.5, warm / cold)
