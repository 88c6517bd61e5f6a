"""A GIS file of roads, with any other tables that it holds. An AequilibraE project is one."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from tepcca_pyomo.core.errors import InputError, counted, listing
from tepcca_pyomo.io.formats.roles import files_in
from tepcca_pyomo.io.tables import columns
from tepcca_pyomo.io.tables.files import read_table
from tepcca_pyomo.io.tables.layers import layers_in, named_layer, read_layer
from tepcca_pyomo.io.tables.reading import Found, Reading
from tepcca_pyomo.io.tables.schema import Schema
from tepcca_pyomo.problem.links.rules import Habits, UsualUnit
from tepcca_pyomo.problem.table import Table

_RESTRICTIONS = Schema(
    "turn_restrictions",
    ids=dict.fromkeys(("from_node", "via_node", "to_node", "modes"), ""),
    numbers={"penalty": ""},
)
PROJECT = "project_database.sqlite"
_AEQUILIBRAE = Habits(
    length=UsualUnit("m", "as in AequilibraE", True),
    speed=UsualUnit("km/h", "as in AequilibraE", True),
    listed_back="never",
)


def read_gis(path: Path, demand: Table | None, reading: Reading) -> Found:
    layers = layers_in(path)
    links = read_layer(path, columns.ARCS, reading)
    found = Found({"arcs": links} | ({} if demand is None else {"demand": demand}), path.stem)
    is_project = path.name.lower() == PROJECT or {"links", "nodes", "link_types"} <= set(layers)
    for name, schema in columns.OURS.items():
        if name not in found.tables and len(layers) > 1 and (layer := named_layer(layers, name)):
            found.tables[name] = read_layer(path, schema, reading, layer)
    if is_project:
        _read_project(path, layers, found, reading)
    elif len(layers) > 1 and (layer := named_layer(layers, "zones")):
        found.zones = partial(read_layer, path, columns.ZONES, reading, layer)
    return found


def _read_project(path: Path, layers: dict[str, str], found: Found, reading: Reading) -> None:
    """Its zones need no reading, since each has the id of its centroid."""
    found.name, found.habits = path.resolve().parent.name, _AEQUILIBRAE
    if "nodes" in found.tables:
        _close_centroids(found.tables["nodes"], found.tables["arcs"], reading)
    if "turn_restrictions" in layers and (turns := _restrictions(path, reading)) is not None:
        found.tables["turns"] = turns
    if "demand" not in found.tables and (path.parent / "matrices").is_dir():
        files = [file for file in files_in(path.parent / "matrices") if file.suffix == ".omx"]
        named = [file for file in files if file.stem.lower() in columns.FILE_NAMES["demand"]]
        if len(named) == 1:
            found.tables["demand"] = read_table(named[0], columns.DEMAND, reading)
        elif files:
            names = listing(file.name for file in files)
            raise InputError(f"{files[0].parent} has {names}. Name the demand with --demand.")


def _restrictions(path: Path, reading: Reading) -> Table | None:
    """The turns that bind our modes. A penalty is in the unit of the costs, and none is a ban."""
    given = read_layer(path, _RESTRICTIONS, Reading(), "turn_restrictions")
    given.require(*_RESTRICTIONS.names)
    letters = set((reading.modes or "c").replace(",", ""))
    given.keep(np.array([not letters.isdisjoint(m) for m in given.texts("modes")], dtype=bool))
    if not len(given):
        return None
    penalty = given.numbers("penalty", needed=False, default=np.inf, infinite=True)
    given.raise_faults()
    is_ban = np.isinf(penalty)
    turns = given.frame[["from_node", "via_node", "to_node"]].assign(
        cost=np.where(is_ban, 0, penalty), limit=np.where(is_ban, 0, np.nan)
    )
    reading.note(f"{given.source}: read {counted(len(turns), 'turn')}, {is_ban.sum():,} banned.")
    return Table(turns, given.source, given.rows, text_ids=True)


def _close_centroids(nodes: Table, links: Table, reading: Reading) -> None:
    """AequilibraE bars paths from centroids, unless told that those are junctions too."""
    if "is_centroid" not in nodes or "through" in nodes:
        return
    nodes.require("node")
    links.require("tail", "head")
    is_centroid = nodes.flags("is_centroid", False)
    ids = nodes.texts("node")[is_centroid]
    at_centroid = [pd.Index(links.texts(end)).isin(ids) for end in ("tail", "head")]
    are_junctions = bool(np.all(at_centroid, axis=0).any())
    nodes.frame["is_zone"], nodes.frame["through"] = is_centroid, ~is_centroid | are_junctions
    if are_junctions:
        reading.note(
            f"{nodes.source}: links join centroids directly, so paths may cross centroids."
        )
    elif len(ids):
        reading.note(
            f"{nodes.source}: no path may cross a centroid. To allow it, give --column is_centroid="
        )
