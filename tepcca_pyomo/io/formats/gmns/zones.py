"""From demand between GMNS zones to demand between nodes."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pandas as pd

from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.io.tables.columns import squeezed
from tepcca_pyomo.io.tables.reading import Reading
from tepcca_pyomo.problem.table import Table

_ENDS = ("origin", "destination")


def zone_nodes(nodes: Table, reading: Reading) -> dict[str, list[str]]:
    """The nodes where each zone's trips start and end: its centroids, or else all its nodes."""
    if "zone_id" not in nodes:
        return {}
    is_centroid = nodes.flags("is_centroid", False)
    if "node_type" in nodes:
        is_centroid |= np.array(["centroid" in kind.lower() for kind in nodes.texts("node_type")])
    nodes.raise_faults()
    if is_centroid.any() and "through" not in nodes:
        reading.note(
            f"{nodes.source}: paths may pass through centroids. To bar that, add a column "
            "through, with false for each."
        )
    members, centroids = defaultdict(list), defaultdict(list)
    for node, zone, centroid in zip(
        nodes.texts("node"), nodes.texts("zone_id"), is_centroid, strict=True
    ):
        if zone not in ("", "0"):
            members[zone].append(node)
            if centroid:
                centroids[zone].append(node)
    return members | centroids


def place_demand(
    tables: dict[str, Table], zones: dict[str, list[str]], drop: bool, reading: Reading
) -> None:
    """Put nodes in place of the demand's zones, and add what a zone with several nodes needs."""
    demand, nodes = tables["demand"], tables["nodes"]
    header = squeezed(demand.headers.get("origin", ""))
    if "node" in header or not (zones or "zone" in header or "taz" in header):
        reading.note(f"{demand.source}: origins and destinations were read as nodes, not zones.")
        return
    _check_zones(demand, zones, nodes.source, drop, reading)
    named = {zone for side in _ENDS for zone in demand.texts(side)}
    used = {zone: members for zone, members in zones.items() if zone in named}
    spread = {zone: members for zone, members in used.items() if len(members) > 1}
    node_of = {zone: f"zone:{zone}" if zone in spread else used[zone][0] for zone in used}
    for side in _ENDS:
        # A zone with no node has no trips left, but must not be taken for the node with its id.
        demand.frame[side] = [node_of.get(zone, f"zone:{zone}") for zone in demand.texts(side)]
    if moved := [f"{z} is node {n}" for z, n in node_of.items() if z != n and z not in spread]:
        reading.note(f"Results name a zone by its node: zone {listing(moved, 3)}.")
    if spread:
        _add_connectors(tables, spread)
        reading.note(
            f"Trips may use any node of a zone that has several and no single centroid. Each such "
            f"zone ({len(spread):,}) became a node like zone:{next(iter(spread))}, which no path "
            "may cross, with free and unlimited connectors."
        )


def _check_zones(
    demand: Table, zones: dict[str, list[str]], source: str, drop: bool, reading: Reading
) -> None:
    trips = demand.numbers("demand")
    origin, destination = (demand.texts(side) for side in _ENDS)
    travels = (trips > 0) & (origin != destination)
    lost = np.zeros(len(demand), dtype=bool)
    missing: dict[str, float] = defaultdict(float)
    for side, ids in zip(_ENDS, (origin, destination), strict=True):
        unknown = travels & ~pd.Index(ids, dtype=object).isin(zones)
        lost |= unknown
        for zone, amount in zip(ids[unknown], trips[unknown], strict=True):
            missing[zone] += amount
        if not drop:
            demand.fault(unknown, side, f"no node in {source} has the zone_id '{{}}'")
    if not missing:
        return
    names = listing(sorted(missing, key=lambda zone: (len(zone), zone)), 30)
    which = f"zone {names}, which has" if len(missing) == 1 else f"{len(missing):,} zones that have"
    text = f"{trips[lost].sum():,.10g} trips to or from {which} no node"
    text += "." if len(missing) == 1 else f": {names}."
    demand.raise_faults(f"In all, there are {text} --drop-unreachable leaves them out.")
    reading.note(f"Dropped {text}")
    demand.keep(~lost)


def _add_connectors(tables: dict[str, Table], spread: dict[str, list[str]]) -> None:
    arcs, nodes = tables["arcs"], tables["nodes"]
    hubs = [f"zone:{zone}" for zone in spread]
    if taken := set(hubs) & set(nodes.texts("node")):
        raise InputError(f"{nodes.source}: rename the node {listing(taken)}; a zone needs that id.")
    ends = [
        pair
        for hub, members in zip(hubs, spread.values(), strict=True)
        for node in members
        for pair in ((hub, node), (node, hub))
    ]
    connectors = pd.DataFrame(ends, columns=["tail", "head"]).assign(
        arc=[f"{tail}>{head}" for tail, head in ends],
        free_flow_time=0.0,
        capacity=np.inf,
        b=0.0,
        power=1.0,
        length=0.0,
    )
    for table, extra in ((arcs, connectors), (nodes, pd.DataFrame({"node": hubs, "through": "0"}))):
        table.frame = pd.concat([table.frame, extra], ignore_index=True)
        table.rows = None if table.rows is None else np.pad(table.rows, (0, len(extra)))
    _place_hubs(nodes, spread)


def _place_hubs(nodes: Table, spread: dict[str, list[str]]) -> None:
    """A zone's new node is drawn in the middle of its own."""
    position = {node: at for at, node in enumerate(nodes.texts("node"))}
    for axis in [axis for axis in "xy" if axis in nodes]:
        values = nodes.numbers(axis, needed=False, signed=True).copy()
        nodes.raise_faults()
        for zone, members in spread.items():
            values[position[f"zone:{zone}"]] = values[[position[node] for node in members]].mean()
        nodes.frame[axis] = values
