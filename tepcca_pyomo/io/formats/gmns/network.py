"""GMNS, the General Modeling Network Specification, as its several tools write it."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.io.formats.folder import find_file, note_unread
from tepcca_pyomo.io.formats.gmns.links import CARS, LINK, keep_car_links, links_to_arcs, split_uses
from tepcca_pyomo.io.formats.gmns.zones import place_demand, zone_nodes
from tepcca_pyomo.io.tables import columns
from tepcca_pyomo.io.tables.columns import Schema
from tepcca_pyomo.io.tables.files import read_table
from tepcca_pyomo.io.tables.reading import Found, Reading
from tepcca_pyomo.problem.table import Table

_NODE = Schema(
    "node",
    ids={"node": "node_id", "zone_id": "", "node_type": "", "is_centroid": "", "through": ""},
    numbers={"x": "x_coord", "y": "y_coord"},
    says_renames=False,
)
_CONFIG = Schema("config", ids={"long_length": "", "speed": "", "dataset_name": ""}, numbers={})
_USE_GROUP = Schema("use_group", ids={"use_group": "", "uses": ""}, numbers={})
_GEOMETRY = Schema("geometry", ids={"geometry_id": "", "geometry": ""}, numbers={})


def read_gmns(folder: Path, demand: Table | None, drop: bool, reading: Reading) -> Found:
    """`drop` leaves out the demand of zones that have no node."""

    def optional(schema: Schema) -> Table | None:
        path = find_file(folder, [schema.name])
        return None if path is None else read_table(path, schema, reading)

    def needed(schema: Schema, remedy: str = "") -> Table:
        table = optional(schema)
        if table is None:
            raise InputError(f"The GMNS network in {folder} has no {schema.name}.csv.{remedy}")
        return table

    reading.formats.add("GMNS")
    links, nodes = needed(LINK), needed(_NODE)
    if demand is None:
        demand = needed(columns.DEMAND, " Name the demand with --demand.")
    links.require("from_node_id", "to_node_id")
    demand.require("origin", "destination", "demand")
    nodes.require("node")
    labels = nodes.unique_ids("node")
    nodes.raise_faults()
    keep_car_links(links, _car_uses(optional(_USE_GROUP)), reading)
    for end in ("from_node_id", "to_node_id"):
        links.positions(end, labels)
    if "geometry_id" in links:
        _look_up_shapes(links, optional(_GEOMETRY))

    demand.numbers("demand")
    demand.ids("origin"), demand.ids("destination")
    try:
        arcs = links_to_arcs(links, optional(_CONFIG), reading)
    except InputError as error:  # so that one run shows the faults of both files
        raise InputError("\n".join([str(error), *demand.fault_lines()])) from None
    demand.raise_faults()

    others = (columns.CLASSES, columns.GROUPS, columns.GROUP_ARCS)
    tables = {"arcs": arcs, "demand": demand, "nodes": nodes}
    tables |= {schema.name: t for schema in others if (t := optional(schema)) is not None}
    place_demand(tables, zone_nodes(nodes, reading), drop, reading)
    _note_unmodelled(folder, links, reading)
    return Found(tables, folder.resolve().name)


def _note_unmodelled(folder: Path, links: Table, reading: Reading) -> None:
    stems = ("movement", "movement_tod", "link_tod", "segment", "segment_tod")
    note_unread(folder, stems, "turns, segments and times of day are not modelled", reading)
    others = [
        header
        for name, header in links.headers.items()
        if name.startswith("vdf_") and name not in LINK.numbers
    ]
    if others:
        reading.note(f"{links.source}: VDF columns that were not used: {listing(others)}.")


def _car_uses(groups: Table | None) -> set[str]:
    """The uses that take in cars, with the groups of uses that hold one of them."""
    cars = set(CARS)
    if groups is not None:
        groups.require("use_group", "uses")
        members = dict(zip(groups.texts("use_group"), groups.texts("uses"), strict=True))
        while more := {g.lower() for g, uses in members.items() if split_uses(uses) & cars} - cars:
            cars |= more
    return cars


def _look_up_shapes(links: Table, shapes: Table | None) -> None:
    if shapes is not None and "geometry_id" in shapes and "geometry" in shapes:
        shape_of = dict(zip(shapes.texts("geometry_id"), shapes.texts("geometry"), strict=True))
        found = pd.Series(links.texts("geometry_id")).map(shape_of)
        links.frame["geometry"] = found.where(links.blank("geometry"), links.frame.get("geometry"))
