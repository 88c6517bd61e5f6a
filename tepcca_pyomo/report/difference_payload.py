"""The data and the figures of a difference's page."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tepcca_pyomo.core.arrays import Floats
from tepcca_pyomo.report import verdict
from tepcca_pyomo.report.comparison import ABSENT, CHANGES, NEWLY_FULL, Change, Comparison
from tepcca_pyomo.report.packing import numbers, packed_arcs, packed_nodes, texts
from tepcca_pyomo.report.style import Kind, number, peak, signed
from tepcca_pyomo.report.view import without_dust

MOST_PAIRS = 20_000
_STATES = {ABSENT: "absent", Kind.CLOSED: "closed", Kind.FULL: "full", Kind.OVER: "over"}
_TOTALS = {
    "total_cost": "Total cost, without queues",
    "queueing": "Queues, as the prices stand for them",
    "cost_with_queues": "Total cost, with queues",
    "trips": "Trips made",
    "unserved": "Trips not made",
    "time": "Vehicle time",
    "distance": "Vehicle distance",
    "tolls": "Tolls",
    "surplus": "Users' surplus",
    "objective": "Objective",
}


def payload(both: Comparison) -> tuple[dict[str, Any], list[str]]:
    """The data, and in words whatever was left out of it."""
    moved, size = both.moved, np.abs(both.change)
    certified = all(side.certified for side in both.sides.values())
    pairs, left_out = _pairs(both)
    arcs = packed_arcs(both.roads) | _sides(moved.arcs, "flow", "cost", "limit", "shadow_price")
    arcs["flow"]["change"] = numbers(both.change)
    states = ([_STATES.get(kind, "") for kind in kinds.tolist()] for kinds in both.kinds)
    arcs |= {
        "kind": both.kind.tolist(),
        "state": dict(zip(both.sides, states, strict=True)),
        "filled": np.flatnonzero(both.filled).tolist(),
        "freed": np.flatnonzero(both.freed).tolist(),
    }
    groups = moved.groups
    data = {
        "kinds": [
            {"name": kind.name, "colour": colour, "words": words, "dashed": kind == Change.GONE}
            for kind, (colour, words) in CHANGES.items()
        ],
        "words": {
            "caution": " ".join(both.cautions()),
            "price": "price" if certified else "uncertified price",
            "newlyFull": NEWLY_FULL,
        },
        "layoutNote": both.roads.places.note,
        "peak": peak(size),
        "nodes": packed_nodes(both.roads),
        "arcs": arcs,
        "pairs": pairs,
        "pairCount": len(moved.pairs),
        "groups": None
        if groups is None
        else {"name": texts(groups["group"])} | _sides(groups, "load", "limit", "shadow_price"),
    }
    return data, left_out


def totals(both: Comparison) -> list[list[str]]:
    """Rows of a name, before, after and the change. A total that is 0 in both is left out."""
    rows = []
    elastic = any(side.trips.elastic for side in both.sides.values())
    for figure, name in _TOTALS.items():
        # With elastic demand, `unserved` is counted from a demand that nobody ever had.
        if figure not in both.totals.index or (figure == "unserved" and elastic):
            continue
        values = both.totals.loc[figure, ["before", "after"]].fillna(0)
        if figure == "total_cost" or (values.abs() > 1e-9 * both.totals["after"].abs().max()).any():
            sides = [number(both.totals.loc[figure, side], 7) for side in both.sides]
            sides = ["", ""] if figure == "surplus" else sides  # only its change is known
            rows.append([name, *sides, signed(both.total_change(figure), 5)])
    return rows


def sides(both: Comparison) -> list[dict[str, str]]:
    return [
        {
            "when": when,
            "name": side.problem.name,
            "status": side.summary.status,
            "verdict": " ".join([verdict.headline(side), *verdict.findings(side)]),
        }
        for when, side in both.sides.items()
    ]


def _pairs(both: Comparison) -> tuple[dict[str, Any], list[str]]:
    table = both.moved.pairs
    made = {side: table[f"demand_{side}"] - table.get(f"unserved_{side}", 0) for side in both.sides}
    table = table.assign(trips_before=made["before"], trips_after=made["after"])
    left_out = []
    if len(table) > MOST_PAIRS:
        spent = {side: (made[side] * table[f"shadow_price_{side}"]).fillna(0) for side in made}
        dearer = table["shadow_price_change"].abs().fillna(0) * made["after"]
        stake = np.maximum(dearer, (spent["after"] - spent["before"]).abs())
        left_out.append(
            f"To stay small, this page holds the {MOST_PAIRS:,} of the {len(table):,} pairs whose "
            "cost moved most. Every arc is here, and the totals count every pair."
        )
        table = table.loc[stake.nlargest(MOST_PAIRS).index]
    labels = {
        name: texts(table[name]) for name in ("origin", "destination", "class") if name in table
    }
    return labels | _sides(table, "trips", "shadow_price"), left_out


def _sides(table: pd.DataFrame, *figures: str) -> dict[str, Any]:
    def sided(before: Floats, after: Floats) -> dict[str, Any]:
        scale = float(np.nanmax(np.abs([*before, *after, 0])))
        before, after = without_dust(before, scale), without_dust(after, scale)
        same = np.abs(after - before) <= 5e-7 * np.abs(before)  # below the digits
        change = numbers(np.where(same, 0, after - before))
        return {"before": numbers(before), "after": numbers(after), "change": change}

    return {
        figure: sided(
            *(table[f"{figure}_{side}"].to_numpy(dtype=float) for side in ("before", "after"))
        )
        for figure in figures
    }
