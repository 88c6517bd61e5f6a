"""The turns that the page holds. A region has more than fit, so whole junctions are chosen."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tepcca_pyomo.core.arrays import Bools, Ints, sums
from tepcca_pyomo.report.packing import numbers
from tepcca_pyomo.report.style import Kind
from tepcca_pyomo.report.view import View, without_dust

MOST_TURNS = 40_000


class HeldTurns:
    """A junction is held with all its turns, or not at all.

    Attributes:
        columns: What the page's script reads. A turn's node is the head of its `from`.
        left_out: What is not held, in words.
    """

    def __init__(self, view: View) -> None:
        has_turns = view.problem.expansion.has_turns
        table = view.every_turn if has_turns else _volumes(view)
        table = table[~(view.hidden[table["from"]] | view.hidden[table["to"]])]
        held = table[_held(view, table)]
        self._rows = held.index
        self.columns: dict[str, Any] = {
            "from": held["from"].tolist(),
            "to": held["to"].tolist(),
            "flow": numbers(without_dust(held["flow"].to_numpy(), view.flow.max())),
            "kind": held["kind"].tolist(),
            "count": len(table),
        }
        if has_turns:
            columns = {"cost": "cost", "limit": "limit", "price": "shadow_price"}
            columns |= {name: name for name in ("group_price", "model_price") if name in held}
            self.columns |= {name: numbers(held[column]) for name, column in columns.items()}
        self.left_out = []
        if len(held) < len(table):
            self.left_out.append(
                f"This page holds {len(held):,} of the {len(table):,} turns: those of the "
                "junctions with a full turn or a group, then of the busiest."
            )

    def places(self, rows: Ints) -> list[int]:
        """Where these rows of the table stand in the page, which holds those that matter."""
        return self._rows.get_indexer(rows).tolist()


def _volumes(view: View) -> pd.DataFrame:
    """Where no turn is listed. The result's own table would need the cost functions."""
    junctions = view.problem.expansion.junctions
    flow = junctions.volumes(view.result.flow)
    ends = {"from": junctions.from_arc, "to": junctions.to_arc}
    node = view.problem.topology.head[junctions.from_arc]
    table = pd.DataFrame({"node": node, **ends, "flow": flow, "kind": int(Kind.NO_LIMIT)})
    return table[~junctions.is_u_turn | (flow > 0)]


def _held(view: View, table: pd.DataFrame) -> Bools:
    if len(table) <= MOST_TURNS:
        return np.ones(len(table), dtype=bool)
    junction = pd.factorize(table["node"])[0]
    size = np.bincount(junction)
    is_needed = np.zeros(len(size), dtype=bool)
    is_needed[junction[table["kind"] >= Kind.FULL]] = True
    in_groups = [row for rows in view.groups["turns"] for row in rows]
    is_needed[junction[table.index.isin(in_groups)]] = True
    order = np.lexsort([-sums(junction, table["flow"].to_numpy(), len(size)), ~is_needed])
    is_needed[order[size[order].cumsum() <= MOST_TURNS]] = True
    return is_needed[junction]
