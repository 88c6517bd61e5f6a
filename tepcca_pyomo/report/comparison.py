"""Two results side by side, for the plot and the page of a difference."""

from __future__ import annotations

from enum import IntEnum

import numpy as np
import pandas as pd

from tepcca_pyomo.core.errors import InputError, counted
from tepcca_pyomo.report import style, verdict
from tepcca_pyomo.report.roads import Roads
from tepcca_pyomo.report.style import Kind, number, signed
from tepcca_pyomo.report.view import View
from tepcca_pyomo.scenarios.difference import Difference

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
        kinds: How each arc stands to its limit, before and after.
        change: In each arc's flow, without the noise of the solves.
        kind: Each arc's `Change`.
    """

    def __init__(self, before: View, after: View, moved: Difference) -> None:
        self.sides, self.moved = {"before": before, "after": after}, moved
        if not (moved.arcs["present"] == "both").any():
            raise InputError("The two solutions have no arc in common.")
        self.roads = Roads.between(
            moved.arcs, pd.concat([after.problem.nodes, before.problem.nodes])
        )
        ids = pd.MultiIndex.from_frame(moved.arcs[_ARC_IDS].astype(str))
        old, new = self.kinds = [
            pd.Series(side.kind, pd.MultiIndex.from_frame(side.arcs[_ARC_IDS].astype(str)))
            .reindex(ids, fill_value=ABSENT)
            .to_numpy()
            for side in (before, after)
        ]
        change = moved.arcs["flow_change"].to_numpy(dtype=float)
        noise = _MOVED_ABOVE * max(before.flow.max(), after.flow.max())
        self.change = np.where(np.abs(change) > noise, change, 0.0)
        self.filled = (new >= Kind.FULL) & (old < Kind.FULL)
        self.freed = (old >= Kind.FULL) & (new < Kind.FULL) & ~_is_shut(new)
        self.kind = np.select(
            [_is_shut(new) & ~_is_shut(old), self.change > 0, self.change < 0],
            [Change.GONE, Change.MORE, Change.LESS],
            Change.SAME,
        )
        self.totals = moved.totals.set_index("figure")

    def headline(self) -> str:
        moved = np.count_nonzero(self.change)
        return f"Flow changes on {moved:,} of {counted(len(self.change), 'arc')}."

    def findings(self) -> list[str]:
        """Total cost alone can fall while queues grow, or because trips are lost."""
        lines = [f"Total cost {self._goes('total_cost')}."]
        if "queueing" in self.totals.index and self.totals.loc["queueing"].any():
            certified = all(side.certified for side in self.sides.values())
            queues = "the queues that the prices stand for" if certified else "uncertified prices"
            lines.append(f"With {queues}, it {self._goes('cost_with_queues')}.")
        if "trips" in self.totals.index and self.total_change("trips"):
            lines.append(f"The number of trips made {self._goes('trips')}.")
        if "surplus" in self.totals.index and np.isfinite(surplus := self.total_change("surplus")):
            lines.append(f"Users' surplus changes by {signed(surplus, 4)}.")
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

    def total_change(self, figure: str) -> float:
        """Zero where it is lost in the digits that are shown."""
        before, after, change = self.totals.loc[figure, ["before", "after", "change"]]
        return 0.0 if abs(change) <= 5e-7 * max(abs(before), abs(after)) else float(change)

    def _goes(self, figure: str) -> str:
        before, after = (number(self.totals.loc[figure, side], 6) for side in self.sides)
        change = self.total_change(figure)
        return (
            f"goes from {before} to {after} ({signed(change, 4)})" if change else f"stays {after}"
        )


def _is_shut(kind: np.ndarray) -> np.ndarray:
    return (kind == ABSENT) | (kind == Kind.CLOSED)
