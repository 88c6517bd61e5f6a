"""What moved between two solutions, matched by the users' labels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tepcca_pyomo.analysis.totals import totals, trips_made
from tepcca_pyomo.core.arrays import Floats
from tepcca_pyomo.problem.data import ProblemData
from tepcca_pyomo.problem.transfer import same_links
from tepcca_pyomo.result.result import Result
from tepcca_pyomo.scenarios.figures import figures
from tepcca_pyomo.scenarios.surplus import surplus_gained

_TOTALS = ["objective", "total_cost", "revenue", "demand", "unserved", "saturated"]
_OF_TRAVEL = ["trips", "time", "distance", "queueing", "tolls", "cost_with_queues"]
_OF_LINKS = ["flow", "cost", "limit", "shadow_price"]
_AMOUNTS = (
    "flow",
    "demand",
    "trips",
    "unserved",
    "load",
)  # 0 where a row is absent; the rest are blank


@dataclass(frozen=True, repr=False, eq=False)
class Difference:
    """The tables of a difference. The public class of this name describes them."""

    totals: pd.DataFrame
    arcs: pd.DataFrame
    pairs: pd.DataFrame
    groups: pd.DataFrame | None
    notes: tuple[str, ...]
    turns: pd.DataFrame | None = None

    def __repr__(self) -> str:
        change = self.totals.set_index("figure")["change"]
        return (
            f"<Difference: z {change['objective']:+,.7g}, total cost {change['total_cost']:+,.7g}, "
            f"arc flows by up to {self.arcs['flow_change'].abs().max():,.7g}>"
        )


def difference(before: Result, after: Result) -> Difference:
    both = (before, after)
    sides = pd.DataFrame({"before": _totals(before), "after": _totals(after)})
    surplus, remarks = surplus_gained(before, after)
    if surplus is not None:
        sides.loc["surplus"] = [0.0, surplus]
    sides["change"] = sides["after"] - sides["before"]

    with_base = any(result.problem.pairs.base is not None for result in both)
    pairs = _side_by_side(
        _pairs(before, with_base),
        _pairs(after, with_base),
        ["origin", "destination", "class"],
        ["demand", "shadow_price", "max_cost", "unserved", "trips"],
    )
    groups = turns = None
    if any("groups" in result.table_names() for result in both):
        groups = _groups(before, after)
    if any("turns" in result.table_names() for result in both):
        volumes = before.table("turns"), after.table("turns")
        turns = _side_by_side(*volumes, ["node", "from_arc", "to_arc"], _OF_LINKS)
    return Difference(
        sides.reset_index(names="figure"),
        _side_by_side(
            before.table("arcs"), after.table("arcs"), ["arc", "tail", "head"], _OF_LINKS
        ),
        pairs,
        groups,
        (*_notes(before, after), *remarks),
        turns,
    )


def _totals(result: Result) -> pd.Series:
    found = figures(result) | totals(result).to_dict()
    found["cost_with_queues"] = found["total_cost"] + found["revenue"]
    return pd.Series({name: float(found[name]) for name in _TOTALS + _OF_TRAVEL})


def _pairs(result: Result, with_base: bool) -> pd.DataFrame:
    """Beside a base, the demand at no cost is only the end of a line, and would mislead."""
    pairs = result.table("pairs")
    if not with_base:
        return pairs
    demand, trips = result.problem.pairs.reference, trips_made(result)
    return pairs.assign(demand=demand, trips=trips, unserved=demand - trips)


def _groups(before: Result, after: Result) -> pd.DataFrame:
    """A group that one side lacks has the load that its arcs and turns carry there."""
    old, new = (
        r.table("groups") if "groups" in r.table_names() else pd.DataFrame()
        for r in (before, after)
    )
    table = _side_by_side(old, new, ["group"], ["load", "limit", "shadow_price"])
    for has, lacks, side in ((before, after, "after"), (after, before, "before")):
        absent = ~table["present"].isin(["both", side])
        if absent.any():
            weights = has.instance.limits.groups
            at = has.problem.group_labels.find(table["group"][absent].tolist())
            table.loc[absent, f"load_{side}"] = (weights @ _flow_in(lacks, has.problem))[at]
    return table.assign(load_change=table["load_after"] - table["load_before"])


def _flow_in(result: Result, problem: ProblemData) -> Floats:
    """The result's flow, background and all, on each of another problem's arcs and turns."""
    link, limits = same_links(problem, result.problem), result.instance.limits
    flow = result.certificate.link_flow[: limits.n_arcs] + limits.background
    flow = np.where(link >= 0, flow[link], 0)
    if problem.expansion.has_turns:  # a turn need not be listed to carry flow
        keys = ["from_arc", "to_arc"]
        volumes = result.table("turns").astype(dict.fromkeys(keys, str)).set_index(keys)["flow"]
        wanted = pd.MultiIndex.from_frame(problem.turn_columns()[keys].astype(str))
        flow[problem.expansion.turns] = volumes.reindex(wanted, fill_value=0)
    return flow


def _side_by_side(
    old: pd.DataFrame, new: pd.DataFrame, keys: list[str], columns: list[str]
) -> pd.DataFrame:
    """Labels match by their text. An arc is the same only if it still joins the same nodes."""
    keys, columns = ([n for n in names if n in old or n in new] for names in (keys, columns))
    labels = pd.concat([side.filter(keys) for side in (old, new) if len(side)], ignore_index=True)
    row = labels.astype(str).groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    table = labels.iloc[np.unique(row, return_index=True)[1]].reset_index(drop=True)
    sides = {"before": (old, row[: len(old)]), "after": (new, row[len(old) :])}
    was, stays = (np.isin(table.index, rows) for _, rows in sides.values())
    table["present"] = np.where(was & stays, "both", np.where(was, "before", "after"))
    for column in columns:
        for name, (side, rows) in sides.items():
            values = np.full(len(table), 0.0 if column in _AMOUNTS else np.nan)
            if column in side:
                values[rows] = side[column]
            table[f"{column}_{name}"] = values
        table[f"{column}_change"] = table[f"{column}_after"] - table[f"{column}_before"]
    return table


def _notes(before: Result, after: Result) -> tuple[str, ...]:
    notes = [
        f"The solution {name} is not optimal: its status is {result.summary.status}."
        for name, result in (("before", before), ("after", after))
        if result.summary.status != "optimal"
    ]
    if before.summary.objective_kind != after.summary.objective_kind:
        notes.append("One is a system optimum, so their objectives differ in kind.")
    if (before.problem.unserved_cost is None) != (after.problem.unserved_cost is None):
        notes.append("Only one objective counts staying home, so compare the surplus, not z.")
    if before.problem.expansion.has_turns or after.problem.expansion.has_turns:
        notes.append("Turning volumes are seldom unique, so one can move with no cause.")
    if before.prices.any() or after.prices.any():
        notes.append(
            "A price that is not unique can move with no cause; price ranges tell which those are."
        )
    return tuple(notes)
