"""GMNS, the General Modeling Network Specification, as its several tools write it."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import pandas as pd

from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.io.formats.folder import find_file, note_unread
from tepcca_pyomo.io.formats.gmns.habits import find_habits, setting
from tepcca_pyomo.io.formats.gmns.links import LINK
from tepcca_pyomo.io.formats.roles import file_with, headers_of
from tepcca_pyomo.io.gis.crs import spelled
from tepcca_pyomo.io.tables import columns
from tepcca_pyomo.io.tables.columns import Schema
from tepcca_pyomo.io.tables.files import read_table
from tepcca_pyomo.io.tables.reading import Found, Reading
from tepcca_pyomo.io.zones.members import centroids
from tepcca_pyomo.problem.headers import squeezed
from tepcca_pyomo.problem.links.names import meaning
from tepcca_pyomo.problem.source import Source
from tepcca_pyomo.problem.table import Table

_NODE = Schema(
    "node",
    ids={"node": "node_id", "zone_id": "", "node_type": "", "is_centroid": "", "through": ""},
    numbers={"x": "x_coord", "y": "y_coord"},
    says_renames=False,
)
_CONFIG = Schema("config", dict.fromkeys(("long_length", "speed", "crs", "dataset_name"), ""), {})
_USE_GROUP = Schema("use_group", ids={"use_group": "", "uses": ""}, numbers={})
_GEOMETRY = Schema("geometry", ids={"geometry_id": "", "geometry": ""}, numbers={})


def is_gmns(links: Path, reading: Reading) -> bool:
    """By its columns. Under another name than `link`, the table must have no costs of our kind."""
    headers = headers_of(links, LINK, reading)
    names = set(map(squeezed, headers))
    has_ends = {"fromnodeid", "tonodeid"} <= names
    if links.name.lower().split(".")[0] == "link":
        return has_ends or ("freespeed" in names and bool(find_file(links.parent, ["node"])))
    is_own = any(
        (found := meaning(header)) and found.role in ("free_flow_time", "cost", "delay")
        for header in headers
        if not squeezed(header).startswith("vdf")
    )
    return has_ends and not is_own and not names.isdisjoint(("freespeed", "vdffftt", "vdffftt1"))


def read_gmns(path: Path, demand: Table | None, reading: Reading) -> Found:
    """The network whose links are in `path`, with the tables that lie beside it."""
    folder = path.parent

    def optional(schema: Schema, *stems: str) -> Table | None:
        file = find_file(folder, [schema.name, *stems])
        return None if file is None else _nan_as_blank(read_table(file, schema, reading))

    links, nodes = _nan_as_blank(read_table(path, LINK, reading)), optional(_NODE, "nodes")
    if demand is None:
        file = find_file(folder, columns.FILE_NAMES["demand"]) or file_with(
            "demand", folder, reading
        )
        if file is None:
            raise InputError(
                f"The GMNS network in {folder} has no demand.csv. Name the demand with --demand."
            )
        demand = read_table(file, columns.DEMAND, reading)
    links.require("tail", "head")
    tables = {"arcs": links, "demand": demand}
    if nodes is not None:
        tables["nodes"] = nodes
        _check_nodes(nodes, reading)
    if "geometry_id" in links:
        _look_up_shapes(links, optional(_GEOMETRY))
    others = (
        columns.CLASSES,
        columns.GROUPS,
        columns.GROUP_ARCS,
        columns.TURNS,
        columns.GROUP_TURNS,
    )
    tables |= {schema.name: t for schema in others if (t := optional(schema)) is not None}
    if not reading.has_turns:
        remedy = "to use its bans, penalties and capacities, name it with --turns (turns=)"
        note_unread(folder, ["movement"], remedy, reading)
    stems = ("movement_tod", "link_tod", "segment", "segment_tod")
    note_unread(folder, stems, "segments and times of day are not modelled", reading)
    config, zones = optional(_CONFIG), find_file(folder, ["zone", "zones"])
    crs = setting(config, "crs")
    return Found(
        tables,
        folder.resolve().name,
        habits=find_habits(links, nodes, config, optional(_USE_GROUP), reading),
        zones=partial(read_table, zones, columns.ZONES, reading) if zones else None,
        source=Source(crs=crs and spelled(crs)),
    )


def _nan_as_blank(table: Table) -> Table:
    """The specification's mark for a missing value, in text columns too."""
    for name, cells in list(table.frame.items()):
        if cells.dtype.kind not in "ifb" and (is_nan := cells.isin(["NaN"])).any():
            table.frame[name] = cells.mask(is_nan)
    return table


def _check_nodes(nodes: Table, reading: Reading) -> None:
    nodes.require("node")
    nodes.unique_ids("node")
    if centroids(nodes).any() and "through" not in nodes and "zone_id" in nodes:
        reading.note(
            f"{nodes.source}: paths may pass through centroids. To bar that, add a column "
            "through, with false for each."
        )


def _look_up_shapes(links: Table, shapes: Table | None) -> None:
    if shapes is not None and "geometry_id" in shapes and "geometry" in shapes:
        shape_of = dict(zip(shapes.texts("geometry_id"), shapes.texts("geometry"), strict=True))
        found = pd.Series(links.texts("geometry_id")).map(shape_of)
        links.frame["geometry"] = found.where(links.blank("geometry"), links.frame.get("geometry"))
