"""From the tables that a format found to those of a problem. Every format passes through here."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import pandas as pd

from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.io.formats.gmns.links import standard_columns
from tepcca_pyomo.io.gis import crs as systems
from tepcca_pyomo.io.gis.roads import use_shapes
from tepcca_pyomo.io.tables import columns
from tepcca_pyomo.io.tables.demand import settle_demand
from tepcca_pyomo.io.tables.doubts import note_twin_nodes, note_unused_columns
from tepcca_pyomo.io.tables.files import Given, read_table
from tepcca_pyomo.io.tables.reading import Found, Reading
from tepcca_pyomo.io.zones.demand import place_demand
from tepcca_pyomo.problem.links.reader import class_names, read_links
from tepcca_pyomo.problem.links.rules import Habits
from tepcca_pyomo.problem.table import Table


def read_defaults(given: Given, reading: Reading) -> Table:
    """A real file wins over the name of the table that ships with the package."""
    if not isinstance(given, pd.DataFrame) and str(given) == "osm" and not Path("osm").is_file():
        given = Path(__file__).with_name("osm_defaults.csv")
    return read_table(given, columns.DEFAULTS, reading)


def complete(found: Found, zones: Table | None, drop: bool, reading: Reading) -> None:
    """Make arcs of the links, and demand between nodes of that between zones."""
    if reading.crs is not None:
        found.source = replace(found.source, crs=systems.spelled(reading.crs))
        systems.system(systems.spelled(reading.crs))
    faults, has_node_ids = [], True
    given = found.tables["arcs"]
    try:
        if found.habits is not None:
            has_node_ids = _make_arcs(found, found.habits, reading)
    except InputError as error:  # so that one run shows the faults of both files
        faults.append(str(error))
    try:
        settle_demand(found.tables["demand"], reading)
    except InputError as error:
        faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    if not has_node_ids and zones is None and found.zones is None:
        raise InputError(
            f"{given.source} has no node ids for the demand to name. Say where its origins and "
            "destinations are with --zones FILE (zones=), of points or polygons. Or, if two of the "
            f"columns {listing(given.headers.values(), 20)} hold node ids, give --column tail=NAME "
            "--column head=NAME."
        )
    if found.habits is not None and not found.habits.gmns:
        for name, table in found.tables.items():
            if name != "arcs" and name in columns.OURS:
                note_unused_columns(
                    table, columns.OURS[name], reading, ["is_centroid"] * ("through" in table)
                )
    place_demand(found, zones, drop, reading)


def _make_arcs(found: Found, habits: Habits, reading: Reading) -> bool:
    """Returns whether the nodes have ids that the user knows."""
    links = found.tables["arcs"]
    has_ends = "tail" in links and "head" in links
    habits, has_node_ids = use_shapes(found, habits, reading)
    arcs = read_links(links, reading, habits, class_names(found.tables["demand"]))
    if habits.gmns and (nodes := found.tables.get("nodes")) is not None:
        for end in ("tail", "head"):
            arcs.table.positions(end, nodes.unique_ids("node"))
    found.tables["arcs"] = standard_columns(arcs, links, reading) if habits.gmns else arcs.table
    if arcs.links is not None:
        found.source = replace(found.source, links=arcs.links)
    if not habits.gmns:
        if has_ends:
            note_twin_nodes(links, reading)
        note_unused_columns(links, columns.ARCS, reading, arcs.used | {"other_tags"})
    return has_node_ids
