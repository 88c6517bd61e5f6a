"""A networkx graph, such as OSMnx gives. Its own methods serve, so networkx is never imported."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.io.tables import columns
from tepcca_pyomo.io.tables.reading import Found, Reading
from tepcca_pyomo.io.tables.sheet import named_table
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
        ends = [(arc, tail, head)]
        if not graph.is_directed():
            ends.append((f"{arc}:reverse", head, tail))
        for ids in ends:
            own = dict(zip(("arc", "tail", "head"), ids, strict=True))
            rows.append(own | row | own)
    if not rows:
        raise InputError("The graph has no edges.")
    if not graph.is_directed():
        reading.note(
            "The graph is undirected, so each edge is an arc each way, with its own limit."
        )
    frame = pd.DataFrame(rows)
    named = named_table(frame, list(frame.columns), "the graph", columns.ARCS, reading)
    arcs = _EdgeTable(named.frame, named.source, headers=named.headers)
    if "cost" not in arcs and "delay" not in arcs:
        _complete_costs(arcs, "crs" in graph.graph, reading)
    tables = {"arcs": arcs, "demand": demand, "nodes": _nodes(graph)}
    return Found(tables, str(graph.graph.get("name") or "graph"))


def _plain(value: Any) -> Any:
    """OSMnx gives shapes, and lists where it merged several ways into one edge."""
    return str(value) if isinstance(value, list | set | dict) else getattr(value, "wkt", value)


def _complete_costs(arcs: Table, from_osmnx: bool, reading: Reading) -> None:
    frame = arcs.frame
    if "free_flow_time" not in arcs:
        time = next((name for name in ("travel_time", "time", "weight") if name in arcs), None)
        if time is None:
            raise InputError(
                "The graph's edges need one of the attributes cost, free_flow_time, travel_time, "
                "time or weight. In OSMnx, call add_edge_speeds and add_edge_travel_times."
            )
        seconds = from_osmnx and time == "travel_time"
        frame["free_flow_time"] = arcs.numbers(time) / (60 if seconds else 1)
        arcs.raise_faults()
        unit = ", turned from seconds into minutes" if seconds else ""
        reading.note(f"The graph: free-flow times are the attribute {time}{unit}.")
    if "capacity" not in arcs and "b" not in arcs:
        frame["b"], frame["power"] = 0.0, 1.0
        reading.warn("The graph's edges have no capacity, so their costs do not rise with flow.")
    for name, usual in (("b", 0.15), ("power", 4.0)):
        if (blank := arcs.blank(name)).any():
            frame[name] = np.where(blank, usual, frame.get(name, usual))
            reading.note(f"The graph: the BPR function's {name} is {usual:g} where none is given.")


def _nodes(graph: Any) -> Table:
    rows = []
    for node, attributes in graph.nodes(data=True):
        place = dict(zip("xy", attributes.get("pos", ()), strict=False))
        ours = {k: attributes[k] for k in ("x", "y", "through", "is_zone") if k in attributes}
        rows.append({"node": node} | place | ours)
    return Table(pd.DataFrame(rows), "the graph's nodes")
