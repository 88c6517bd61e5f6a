"""Notes on what a user's table holds, that the user may not expect to be so."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection

from tepcca_pyomo.core.errors import listing
from tepcca_pyomo.io.tables.columns import Schema
from tepcca_pyomo.io.tables.naming import delay_parameters
from tepcca_pyomo.io.tables.reading import Reading
from tepcca_pyomo.problem.table import Table


def note_unused_columns(
    table: Table, schema: Schema, reading: Reading, used: Collection[str] = ()
) -> None:
    read = {*schema.names, *delay_parameters(table), *used}
    if unused := [header for ours, header in table.headers.items() if ours not in read]:
        names = listing(unused, 12)[:300]
        reading.note(f"{table.source}: columns that do not affect the answer: {names}.")


def note_twin_nodes(arcs: Table, reading: Reading) -> None:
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
