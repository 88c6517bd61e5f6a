"""Judging anyone's flow: is it feasible, an equilibrium, a solution of Q?"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from tepcca_pyomo.certificate.certificate import SATURATED_WITHIN, ArcCertificate, Certificate
from tepcca_pyomo.certificate.convexity import require_convex
from tepcca_pyomo.certificate.kkt import kkt_table
from tepcca_pyomo.core.arrays import Floats, sums
from tepcca_pyomo.core.budget import Budget
from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.graph.paths import PathFlow
from tepcca_pyomo.problem.arcs import locate_arcs
from tepcca_pyomo.problem.data import ProblemData
from tepcca_pyomo.problem.instance import Instance
from tepcca_pyomo.problem.path_table import read_path_flows
from tepcca_pyomo.problem.table import Table
from tepcca_pyomo.problem.transfer import transfer_flow


@dataclass(frozen=True, eq=False)
class Verdict:
    """What `check` found. A claim is None where arc flows alone cannot settle it.

    Attributes:
        feasible: The flow meets the demands and the limits.
        equilibrium: It is feasible and meets Definition 2.2.
        solves_q: It is feasible, and some multipliers certify it.
        objective: Its z.
        total_cost: What its travellers bear.
        gap: The certificate's gap, with the best multipliers found.
        violation: The largest excess over a limit, as a share of the limit.
        demand_error: The worst miss of a pair's demand, as a share of it. For arc flows, the
            worst imbalance at a node, as a share of the largest flow.
        equilibrium_gap: How far it is from Definition 2.2.
        tolerance: The `gap` that it was judged at.
        notes: What could not be tested, and why.
        arcs: Each arc's flow, cost, limit and best `shadow_price`.
        conditions: The table of Theorem 3.1's conditions; None for arc flows.
    """

    feasible: bool
    equilibrium: bool | None
    solves_q: bool
    objective: float
    total_cost: float
    gap: float
    violation: float
    demand_error: float
    equilibrium_gap: float | None
    tolerance: float
    notes: tuple[str, ...]
    arcs: pd.DataFrame = field(repr=False)
    conditions: pd.DataFrame | None = field(repr=False)

    def summary(self) -> dict[str, Any]:
        """All but the tables, as `--json` gives it. A figure that is not finite is None."""
        found = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        return {
            name: None if isinstance(value, float) and not math.isfinite(value) else value
            for name, value in found.items()
        } | {"notes": list(self.notes)}


def check(
    problem: ProblemData,
    table: Table,
    tolerance: float,
    objective: str,
    prices: Floats | None = None,
) -> Verdict:
    instance = problem.instance_for(objective)
    require_convex(problem, instance)
    if "arcs" in table:
        return check_paths(problem, instance, read_path_flows(problem, table), tolerance, prices)
    return _check_arcs(problem, instance, table, tolerance)


def check_paths(
    problem: ProblemData,
    instance: Instance,
    flow: PathFlow,
    tolerance: float,
    prices: Floats | None = None,
) -> Verdict:
    """`prices` are tried first, where the flow came with some."""
    from tepcca_pyomo.algorithms.multipliers import best_prices

    judged = bare = Certificate(instance, flow, np.zeros(len(instance.limits)))
    feasible = bare.infeasibility <= tolerance
    if feasible:
        first = bare if prices is None else Certificate(instance, flow, prices)
        known = transfer_flow(flow, problem, problem).scaled_to(instance.demand)
        best = best_prices(first, known, tolerance, Budget())
        judged = Certificate(instance, flow, best.prices, best.least)
    solves_q = judged.solves_q(tolerance)
    conditions = kkt_table(judged, tolerance)
    if solves_q:
        saturated, apart, allowed = judged.saturated, judged.equilibrium_gap, math.sqrt(tolerance)
    else:  # prices that do not certify the flow say nothing about which arcs are full
        saturated = bare.slack <= max(SATURATED_WITHIN, tolerance)
        apart, allowed = bare.equilibrium_gap_without(saturated), tolerance
        verdict = (apart, allowed, apart <= allowed, "holds" if apart <= allowed else "fails")
        conditions.loc[conditions.index[-1], ["residual", "tolerance", "holds", "verdict"]] = (
            verdict
        )
    notes = []
    if not np.isfinite(bare.fixed_cost):
        notes.append("The flow uses an arc that is closed, or barred to its class.")
    return Verdict(
        feasible=feasible,
        equilibrium=feasible and apart <= allowed,
        solves_q=solves_q,
        demand_error=judged.demand_error,
        equilibrium_gap=apart,
        notes=tuple(notes),
        conditions=conditions,
        **_figures(problem, judged, saturated, tolerance),
    )


def _check_arcs(
    problem: ProblemData, instance: Instance, table: Table, tolerance: float
) -> Verdict:
    from tepcca_pyomo.algorithms.multipliers import best_prices

    if instance.n_links > instance.n_arcs or problem.classes is not None:
        raise InputError(
            f"{table.source} holds arc flows, which do not say who stays home or which class "
            "travels where. This problem needs path flows."
        )
    flow, listed = _read_arc_flows(problem, table)
    judged = ArcCertificate(instance, flow, np.zeros(len(instance.limits)))
    imbalance, on_closed = _imbalance(instance, flow), flow[instance.limits.closed_arcs].any()
    feasible = max(imbalance, judged.violation) <= tolerance and not on_closed
    if feasible:
        judged = best_prices(judged, instance.all_or_nothing(judged.link_cost), tolerance, Budget())
    solves_q = feasible and judged.gap <= tolerance
    saturated = judged.saturated if solves_q else judged.slack <= max(SATURATED_WITHIN, tolerance)
    notes = [
        "Without paths, the limits, the balance at each node and the gap were tested. Whether "
        "each pair's own demand is met cannot be, and is taken on trust."
    ]
    if feasible and not solves_q and saturated.any():
        equilibrium = None
        notes.append("Definition 2.2 is about paths, and could not be tested: some arcs are full.")
    else:
        equilibrium = solves_q
        notes.append("Definition 2.2 was not tested on paths; its verdict follows from the others.")
    if listed < instance.n_arcs:
        notes.append(f"{instance.n_arcs - listed:,} arcs are not listed, and were taken as empty.")
    return Verdict(
        feasible=feasible,
        equilibrium=equilibrium,
        solves_q=solves_q,
        demand_error=imbalance,
        equilibrium_gap=None,
        notes=tuple(notes),
        conditions=None,
        **_figures(problem, judged, saturated, tolerance),
    )


def _read_arc_flows(problem: ProblemData, table: Table) -> tuple[Floats, int]:
    table.require("flow")
    topology = problem.topology
    if "arc" not in table and _follows_the_arcs(problem, table):
        arc = np.arange(len(table))  # which also tells parallel arcs apart
    else:
        arc = np.asarray(locate_arcs(table, topology))
    flow = table.numbers("flow")
    repeated = pd.Index(arc).duplicated() & (arc >= 0)
    table.fault(repeated, "arc" if "arc" in table else "tail", "this arc is listed twice")
    table.raise_faults()
    return sums(arc, flow, len(topology.arcs)), len(arc)


def _follows_the_arcs(problem: ProblemData, table: Table) -> bool:
    topology = problem.topology
    return all(
        column in table
        and np.array_equal(table.ids(column, needed=False).among(topology.nodes), ends)
        for column, ends in (("tail", topology.tail), ("head", topology.head))
    )


def _imbalance(instance: Instance, flow: Floats) -> float:
    network, n = instance.network, instance.network.n_vertices
    arriving = sums(network.head, flow, n) + sums(network.source, instance.demand, n)
    leaving = sums(network.tail, flow, n) + sums(network.target, instance.demand, n)
    return float(np.abs(arriving - leaving).max() / max(flow.max(), instance.demand.max()))


def _figures(
    problem: ProblemData, judged: ArcCertificate, saturated: np.ndarray, tolerance: float
) -> dict[str, Any]:
    arcs, given = slice(judged.instance.n_arcs), problem.arcs
    table = given[["arc", "tail", "head"]].assign(
        flow=judged.link_flow[arcs],
        cost=judged.instance.costs.travel(judged.link_flow)[arcs],
        limit=given["limit"],
        saturated=saturated[arcs],
        shadow_price=judged.prices[arcs],
    )
    figures = {
        name: getattr(judged, name) for name in ("objective", "total_cost", "gap", "violation")
    }
    return figures | {"tolerance": tolerance, "arcs": table}
