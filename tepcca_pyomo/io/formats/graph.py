"""A networkx graph, such as OSMnx gives. Its own methods serve, so networkx is never imported."""

from __future__ import annotations

from typing import Any

import pandas as pd

from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.io.gis.crs import spelled
from tepcca_pyomo.io.tables import columns
from tepcca_pyomo.io.tables.naming import named_table
from tepcca_pyomo.io.tables.reading import Found, Reading
from tepcca_pyomo.problem.links.names import meaning
from tepcca_pyomo.problem.links.rules import Habits
from tepcca_pyomo.problem.source import Source
from tepcca_pyomo.problem.table import Table


class _EdgeTable(Table):
    def place(self, row: int, column: str) -> str:
        route = f"from {self.cell('tail', row)} to {self.cell('head', row)}"
        return f"the edge {route}, attribute {self.headers.get(column, column)}"


def is_graph(source: Any) -> bool:
    return all(hasattr(source, name) for name in ("edges", "nodes", "is_directed", "is_multigraph"))


def read_graph(graph: Any, demand: Table | None, reading: Reading) -> Found:
    if demand is None:
        raise InputError("A graph holds no demand. Give it with demand=, as a table or a file.")
    rows = []
    edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    for tail, head, *key, attributes in edges:
        row = {str(name): _plain(value) for name, value in attributes.items()}
        arc = row.pop("arc", "-".join(map(str, (tail, head, *key))))
        own = {"arc": arc, "tail": tail, "head": head}
        rows.append(own | row | own)
    if not rows:
        raise InputError("The graph has no edges.")
    frame = pd.DataFrame(rows)
    named = named_table(frame, list(frame.columns), "the graph", columns.ARCS, reading)
    arcs = _EdgeTable(named.frame, named.source, headers=named.headers)
    roles = {found.role for name in arcs.frame if (found := meaning(name))}
    if not graph.is_directed():
        _run_both_ways(arcs, reading)
    crs = graph.graph.get("crs")
    if "cost" not in roles and "delay" not in roles:
        _complete_costs(arcs, roles, crs is not None, reading)
    return Found(
        {"arcs": arcs, "demand": demand, "nodes": _nodes(graph)},
        str(graph.graph.get("name") or "graph"),
        habits=Habits(listed_back="always" if graph.is_directed() else "never"),
        source=Source(crs=None if crs is None else spelled(crs)),
    )


def _run_both_ways(arcs: Table, reading: Reading) -> None:
    """An undirected graph forgets which end of an edge came first."""
    for name in arcs.frame:
        if (found := meaning(name)) and (found.role == "direction" or found.side):
            raise InputError(
                f"The graph is undirected, so its attribute {arcs.headers[name]} cannot say which "
                "way an edge runs. Use a directed graph, or rule the attribute out with "
                f'columns={{"{found.role}": None}}.'
            )
    arcs.frame["direction"] = 0
    reading.note("The graph is undirected, so each edge is an arc each way, with its own limit.")


def _plain(value: Any) -> Any:
    """OSMnx gives shapes, and lists where it merged several ways into one edge."""
    return str(value) if isinstance(value, list | set | dict) else getattr(value, "wkt", value)


def _complete_costs(arcs: Table, roles: set[str], from_osmnx: bool, reading: Reading) -> None:
    frame = arcs.frame
    time = next((name for name in ("travel_time", "time", "weight") if name in arcs), None)
    if "free_flow_time" not in roles and time is not None:
        seconds = from_osmnx and time == "travel_time"
        frame["free_flow_time"] = arcs.numbers(time) / (60 if seconds else 1)
        arcs.raise_faults()
        unit = ", turned from seconds into minutes" if seconds else ""
        reading.note(f"The graph: free-flow times are the attribute {time}{unit}.")
    elif roles.isdisjoint(("free_flow_time", "time", "speed")) and reading.defaults is None:
        raise InputError(
            "The graph's edges need one of the attributes cost, free_flow_time, travel_time, "
            'time or weight. In OSMnx, call add_edge_travel_times, or give defaults="osm".'
        )
    if roles.isdisjoint(("capacity", "lane_capacity", "b")) and reading.defaults is None:
        frame["b"], frame["power"] = 0.0, 1.0
        reading.warn("The graph's edges have no capacity, so their costs do not rise with flow.")


def _nodes(graph: Any) -> Table:
    rows = []
    for node, attributes in graph.nodes(data=True):
        place = dict(zip("xy", attributes.get("pos", ()), strict=False))
        ours = {k: attributes[k] for k in ("x", "y", "through", "is_zone") if k in attributes}
        rows.append({"node": node} | place | ours)
    return Table(pd.DataFrame(rows), "the graph's nodes")
