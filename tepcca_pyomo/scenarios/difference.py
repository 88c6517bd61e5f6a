"""What moved between two solutions, matched by the users' labels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tepcca_pyomo.result.result import Result
from tepcca_pyomo.scenarios.figures import figures

_TOTALS = ["objective", "total_cost", "revenue", "demand", "unserved", "saturated"]
_OF_LINKS = ["flow", "cost", "limit", "shadow_price"]
_AMOUNTS = ("flow", "demand", "unserved", "load")  # 0 where a row is absent; the rest are blank


@dataclass(frozen=True, repr=False, eq=False)
class Difference:
    """Two solutions side by side. Each figure `f` has `f_before`, `f_after` and `f_change`.

    `present` is `both`, `before` or `after`. Where a row is absent, its flow and demand count as
    0, and its other figures are blank.

    Attributes:
        totals: `before`, `after` and `change` for each `figure`, such as `total_cost`.
        arcs: `flow`, `cost`, `limit` and `shadow_price`.
        pairs: `demand`, `shadow_price`, `max_cost`, and `unserved` if trips may stay home.
        groups: `load`, `limit` and `shadow_price`; None if neither problem has groups.
        notes: What a reader must know.
        turns: `flow`, `cost`, `limit` and `shadow_price`; None if neither problem has turns.
    """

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
    totals = pd.DataFrame({"figure": _TOTALS})
    for side, values in zip(("before", "after"), map(figures, both), strict=True):
        totals[side] = [float(values[name]) for name in _TOTALS]
    totals["change"] = totals["after"] - totals["before"]

    def matched(name: str, keys: list[str], columns: list[str]) -> pd.DataFrame:
        old, new = (r.table(name) if name in r.table_names() else pd.DataFrame() for r in both)
        return _side_by_side(old, new, keys, columns)

    grouped = any("groups" in result.table_names() for result in both)
    turns = None
    if any("turns" in result.table_names() for result in both):
        volumes = before.table("turns"), after.table("turns")
        turns = _side_by_side(*volumes, ["node", "from_arc", "to_arc"], _OF_LINKS)
    return Difference(
        totals,
        matched("arcs", ["arc", "tail", "head"], _OF_LINKS),
        matched(
            "pairs",
            ["origin", "destination", "class"],
            ["demand", "shadow_price", "max_cost", "unserved"],
        ),
        matched("groups", ["group"], ["load", "limit", "shadow_price"]) if grouped else None,
        _notes(before, after),
        turns,
    )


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
    if before.problem.expansion.has_turns or after.problem.expansion.has_turns:
        notes.append("Turning volumes are seldom unique, so one can move with no cause.")
    if before.prices.any() or after.prices.any():
        notes.append(
            "A price that is not unique can move with no cause; price ranges tell which those are."
        )
    return tuple(notes)
