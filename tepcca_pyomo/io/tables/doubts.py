"""Signs that tables mean something other than what their known columns say."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from tepcca_pyomo.core.errors import listing
from tepcca_pyomo.io.tables.columns import OURS, squeezed
from tepcca_pyomo.io.tables.reading import Reading
from tepcca_pyomo.io.tables.sheet import delay_parameters
from tepcca_pyomo.problem.table import Table

_NO, _YES = {"false", "no", "n", "f", "0"}, {"true", "yes", "y", "t", "1"}
_NOT_FORWARD = {"0", "-1", "both", "twoway"}  # TransCAD and AequilibraE: both ways, or backwards
_RUNS_BACK = (  # by column, the cells that say that traffic also runs from head to tail
    dict.fromkeys(("directed", "oneway"), _NO)
    | dict.fromkeys(("twoway", "bidirectional", "undirected"), _YES)
    | dict.fromkeys(("direction", "dir"), _NOT_FORWARD)
)
_ZONE_COLUMNS = ("zoneid", "zone", "taz")


def question(tables: Mapping[str, Table], reading: Reading) -> None:
    """Refuse, or note, what a user's own tables say beyond the columns that are read."""
    arcs = tables["arcs"]
    if "tail" in arcs and "head" in arcs:
        _refuse_two_way_rows(arcs)
        _note_twin_nodes(arcs, reading)
        _warn_of_unused_times(arcs, reading)
    if "nodes" in tables:
        _check_zones_are_nodes(tables["nodes"], tables["demand"], reading)
    for name, table in tables.items():
        schema = OURS[name]
        used = {*schema.ids, *schema.numbers, *schema.formulas, *delay_parameters(table)}
        if unused := [header for ours, header in table.headers.items() if ours not in used]:
            names = listing(unused, 12)[:300]
            reading.note(f"{table.source}: columns that do not affect the answer: {names}.")


def _refuse_two_way_rows(arcs: Table) -> None:
    """Such a column is harmless where the way back has a row of its own."""
    for column in arcs.frame:
        if words := _RUNS_BACK.get(squeezed(column)):
            tail, head = arcs.texts("tail"), arcs.texts("head")
            ends = set(zip(tail, head, strict=True))
            lacking = [
                cell.lower().replace("-w", "w") in words and (to, start) not in ends
                for cell, start, to in zip(arcs.texts(column), tail, head, strict=True)
            ]
            cause = "'{}' says that traffic runs from head to tail, but no row does"
            arcs.fault(np.array(lacking, dtype=bool), column, cause)
    arcs.raise_faults(
        "Each row is one arc, from tail to head. Add a row for each way back, or remove the column."
    )


def _note_twin_nodes(arcs: Table, reading: Reading) -> None:
    """A slip in one id cuts a road off, and the rest of the network still solves."""
    if all(arcs.frame[end].dtype.kind == "i" for end in ("tail", "head")):
        return
    spellings = defaultdict(set)
    for end in ("tail", "head"):
        for node in map(str, arcs.ids(end, needed=False).distinct):
            spellings[re.sub(r"\s", "", node.casefold()).lstrip("0")].add(node)
    twins = [" and ".join(map(repr, sorted(ids))) for ids in spellings.values() if len(ids) > 1]
    if twins:
        reading.note(f"{arcs.source}: these look alike, but are different nodes: {listing(twins)}.")


def _warn_of_unused_times(arcs: Table, reading: Reading) -> None:
    """Other tools' `cost` is often money, or the result of an assignment."""
    if "cost" in arcs and "free_flow_time" in arcs:
        constant = pd.to_numeric(arcs.frame["cost"], errors="coerce").notna().to_numpy()
        if rows := np.count_nonzero(constant & ~arcs.blank("free_flow_time")):
            cost, time = arcs.headers["cost"], arcs.headers["free_flow_time"]
            reading.warn(
                f"{arcs.source}: in {rows:,} of {len(arcs):,} rows the number in {cost} is the "
                f"whole cost at any flow, and {time} is not used. For BPR costs, remove or "
                f"rename the column {cost}."
            )


def _check_zones_are_nodes(nodes: Table, demand: Table, reading: Reading) -> None:
    """Only GMNS has zones apart from nodes. Here, zone 1 would be taken for node 1."""
    column = next((name for name in nodes.frame if squeezed(name) in _ZONE_COLUMNS), None)
    if column is None or "node" not in nodes or "origin" not in demand:
        return
    zone = nodes.texts(column)
    named = pd.Index(zone).isin(demand.texts("origin"))
    if "destination" in demand:
        named |= pd.Index(zone).isin(demand.texts("destination"))
    moved = named & (zone != nodes.texts("node")) & (zone != "") & (zone != "0")
    if not moved.any():
        return
    if re.search("zone|taz", squeezed(demand.headers.get("origin", ""))):
        nodes.fault(moved, column, f"{demand.source} names the zone '{{}}', which is not this node")
        nodes.raise_faults(
            "In these tables, trips run between nodes. Put node ids in the demand, or use GMNS "
            "(node.csv and link.csv), which has zones."
        )
    reading.warn(
        f"{demand.source}: origins and destinations were read as nodes, and not as the "
        f"{nodes.headers[column]} of {nodes.source}."
    )
