"""GMNS's names for the columns of a table of links."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from tepcca_pyomo.core.errors import listing
from tepcca_pyomo.io.tables.columns import Schema
from tepcca_pyomo.io.tables.naming import delay_parameters, inferred
from tepcca_pyomo.io.tables.reading import Reading
from tepcca_pyomo.problem.links.names import meaning
from tepcca_pyomo.problem.links.reader import Arcs
from tepcca_pyomo.problem.source import LINK_ID
from tepcca_pyomo.problem.table import Table

LINK = Schema(
    "link",
    ids={"arc": "link_id", "tail": "from_node_id", "head": "to_node_id", "geometry_id": ""},
    numbers=dict.fromkeys(("length", "free_speed", "capacity", "lanes", "limit", "background"), "")
    | {"toll": "vdf_toll vdf_toll1", "vdf_length_mi": "", "vdf_free_speed_mph": ""}
    | {f"vdf_{name}1": f"vdf_{name}" for name in ("fftt", "cap", "alpha", "beta")},
    says_renames=False,
    holds_links=True,
)
_IDS = ("arc", "tail", "head")
_NUMBERS = ("free_flow_time", "capacity", "b", "power", "length", "toll")
_KEPT = ("limit", "background", "name", "facility_type", "geometry", "cost", "delay", "points")


def standard_columns(arcs: Arcs, links: Table, reading: Reading) -> Table:
    """GMNS has dozens of columns. The arcs keep a few, and exports find the rest in the links."""
    table = arcs.table
    if "length" not in table:
        table.frame["length"] = np.nan
    ids = {name: table.texts(name) for name in _IDS}
    numbers = {
        name: table.numbers(name, needed=False, infinite=name == "capacity")
        for name in _NUMBERS
        if name in table
    }
    table.raise_faults()
    names = [name for name in (*_KEPT, *sorted(delay_parameters(table))) if name in table]
    kept = {name: table.frame[name].array for name in names if name not in numbers}
    if table.blank("cost").all():
        kept.pop("cost", None)
    if arcs.links is not None:
        for name in arcs.links.columns.drop(LINK_ID):
            arcs.links[name] = inferred(arcs.links[name])
    unused = [
        header
        for name, header in links.headers.items()
        if "vdf_" in name and name not in arcs.used and not (name in LINK.names or meaning(name))
    ]
    if unused:
        reading.note(f"{links.source}: VDF columns that were not used: {listing(unused)}.")
    return replace(table, frame=pd.DataFrame(ids | numbers | kept), text_ids=True)
