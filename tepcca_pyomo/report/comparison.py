"""Two results side by side, for the plot and the page of a difference.

Like a `View`, it needs no cost functions.
"""

from __future__ import annotations

from enum import IntEnum

import numpy as np
import pandas as pd

from tepcca_pyomo.core.errors import InputError, counted
from tepcca_pyomo.report import style, verdict
from tepcca_pyomo.report.roads import Roads
from tepcca_pyomo.report.style import Kind, number, signed
from tepcca_pyomo.report.view import View

_MOVED_ABOVE = 1e-5  # of the largest flow; two certified solves of one problem differ by less
_ARC_IDS = ["arc", "tail", "head"]
ABSENT = -1  # the kind of an arc on the side that lacks it


class Change(IntEnum):
    SAME = 0
    LESS = 1
    MORE = 2
    GONE = 3


CHANGES = {  # the colour, and the words in a legend
    Change.SAME: (style.GREY, "no change"),
    Change.LESS: (style.BLUE, "less flow"),
    Change.MORE: (style.HOT, "more flow"),
    Change.GONE: (style.BLUE, "closed or removed"),
}
NEWLY_FULL = "newly at or over its limit"


class Comparison:
    """Arcs are matched by their ids and ends, and one that a side lacks has no flow there.

    Attributes:
        arcs: Each figure of each arc, as `flow_before` and `flow_after`; `kind` is one too.
        change: In each arc's flow, without the noise of the solves.
        kind: Each arc's `Change`.
    """

    def __init__(self, before: View, after: View) -> None:
        self.sides = {"before": before, "after": after}
        self.arcs = _matched(before, after)
        nodes = pd.concat([after.problem.nodes, before.problem.nodes])
        hidden = (self.arcs[["shown_before", "shown_after"]].max(axis=1) == 0).to_numpy()
        self.roads = Roads.between(self.arcs, nodes, hidden)
        old, new = (self.arcs[f"kind_{side}"].to_numpy() for side in self.sides)
        change = (self.arcs["flow_after"] - self.arcs["flow_before"]).to_numpy()
        noise = _MOVED_ABOVE * max(before.flow.max(), after.flow.max())
        self.change = np.where(np.abs(change) > noise, change, 0.0)
        self.filled = (new >= Kind.FULL) & (old < Kind.FULL)
        self.freed = (old >= Kind.FULL) & (new < Kind.FULL) & ~_is_shut(new)
        self.kind = np.select(
            [_is_shut(new) & ~_is_shut(old), self.change > 0, self.change < 0],
            [Change.GONE, Change.MORE, Change.LESS],
            Change.SAME,
        )

    def headline(self) -> str:
        moved = np.count_nonzero(self.change)
        return f"Flow changes on {moved:,} of {counted(int((~self.roads.hidden).sum()), 'arc')}."

    def findings(self) -> list[str]:
        """Total cost alone can fall while queues grow, or because trips are lost."""
        sides = self.sides.values()
        costs = [side.summary.total_cost for side in sides]
        lines = [f"Total cost {_goes(*costs)}."]
        if any(charged := [side.charged for side in sides]):
            plain = all(side.certified and not side.changed for side in sides)
            queues = "the queues that the prices stand for" if plain else "what the prices charge"
            lines.append(f"With {queues}, it {_goes(*np.add(costs, charged))}.")
        if change_in(*(trips := [side.trips.made.sum() for side in sides])):
            lines.append(f"The number of trips made {_goes(*trips)}.")
        return lines

    def cautions(self) -> list[str]:
        return [
            f"The solution {name} is not certified: its status is {side.summary.status}."
            for name, side in self.sides.items()
            if not side.certified
        ]

    def warnings(self) -> list[str]:
        old, new = (verdict.warnings(side) for side in self.sides.values())
        return [
            *self.cautions(),
            *(f"In both: {note}" for note in old if note in new),
            *(f"Before: {note}" for note in old if note not in new),
            *(f"After: {note}" for note in new if note not in old),
        ]


def change_in(before: float, after: float) -> float:
    """Zero where it is lost in the digits that are shown."""
    return 0.0 if abs(after - before) <= 5e-7 * max(abs(before), abs(after)) else after - before


def _goes(before: float, after: float) -> str:
    if not (change := change_in(before, after)):
        return f"stays at {number(after, 6)}"
    return f"goes from {number(before, 6)} to {number(after, 6)} ({signed(change, 4)})"


def _matched(before: View, after: View) -> pd.DataFrame:
    old, new = (
        side.arcs[[*_ARC_IDS, "cost", "limit"]]
        .astype(dict.fromkeys(_ARC_IDS, str))
        .assign(flow=side.flow, shadow_price=side.price, kind=side.kind, shown=1 - side.hidden)
        .set_index(_ARC_IDS)
        for side in (before, after)
    )
    if not old.index.isin(new.index).any():
        raise InputError("The two solutions have no arc in common.")
    arcs = old.index.append(new.index[~new.index.isin(old.index)])
    old, new = (side.reindex(arcs).fillna({"flow": 0, "kind": ABSENT}) for side in (old, new))
    return old.add_suffix("_before").join(new.add_suffix("_after")).reset_index()


def _is_shut(kind: np.ndarray) -> np.ndarray:
    return (kind == ABSENT) | (kind == Kind.CLOSED)
