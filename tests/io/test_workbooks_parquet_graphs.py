import datetime
import sys

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import tepcca_pyomo as tp
from tepcca_pyomo.io.tables import bounds

from .helpers import costs_at, limits_of, refused, trips

ARCS = [
    ["arc", "tail", "head", "limit", "cost"],
    ["a", 1, 2, 12, 10],
    ["b", 1, 2.0, None, "20 + x"],
]
DEMAND = [["origin", "destination", "demand"], [1, 2, 20]]


def workbook(folder, change=None, **sheets):
    book = openpyxl.Workbook()
    for title, rows in (sheets or {"arcs": ARCS, "demand": DEMAND}).items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    if change:
        change(book["arcs"])
    book.save(folder / "x.xlsx")
    return folder / "x.xlsx"


@pytest.mark.parametrize(
    "sheets",
    [
        {"Links": [["Our roads"], [], *ARCS], "Trips": DEMAND, "Read me": [["hello"]]},
        {"Tabelle1": DEMAND, "Tabelle2": ARCS},
        {"arcs": ARCS, "morning": [[None, 1, 2], [1, None, 20], [2, 0, 0]]},
        {"arcs": [[None, *map(str, row)] for row in ARCS], "demand": DEMAND},
    ],
)
def test_workbook(tmp_path, sheets):
    problem = tp.read(workbook(tmp_path, **sheets))
    assert (limits_of(problem), costs_at(problem, 1)) == ([12, np.inf], [10, 21])
    assert trips(problem) == {("1", "2"): 20}


def test_one_of_several_demand_sheets(tmp_path):
    path = workbook(tmp_path, arcs=ARCS, am=DEMAND, pm=[DEMAND[0], [1, 2, 7]])
    with refused("am, pm", "--matrix"):
        tp.read(path)
    assert trips(tp.read(path, matrix="pm")) == {("1", "2"): 7}
    assert trips(tp.read("two-roads", demand=path, matrix="pm")) == {("1", "2"): 7}


@pytest.mark.parametrize(
    ("cell", "value", "words"),
    [
        ("D2", "=6*2", ["column limit", "no saved value"]),
        ("D2", "#REF!", ["column limit", "#REF!"]),
        ("A2", datetime.date(2025, 1, 5), ["column arc", "date"]),
        ("D2", True, ["column limit", "not a number"]),
    ],
)
def test_cells_that_only_look_right(tmp_path, cell, value, words):
    with refused("x.xlsx, sheet arcs, row 2", *words):
        tp.read(workbook(tmp_path, lambda page: page.__setitem__(cell, value)))


def test_a_merged_cell_counts_in_each_row(tmp_path):
    path = workbook(tmp_path, lambda page: page.merge_cells("D2:D3"))
    assert limits_of(tp.read(path)) == [12, 12]


def test_unusable_workbooks(tmp_path, monkeypatch):
    path = workbook(tmp_path)
    with monkeypatch.context() as patch, refused("x.xlsx is too large"):
        patch.setattr(bounds, "WORKBOOK_BYTES", path.stat().st_size)
        tp.read(path)
    with monkeypatch.context() as patch, refused('".[excel]"'):
        patch.setitem(sys.modules, "openpyxl", None)
        tp.read(path)
    path.write_bytes(path.read_bytes()[:999])
    with refused("x.xlsx cannot be read as an Excel workbook"):
        tp.read(path)


def test_parquet(tmp_path):
    big = 2**53 + 1
    arcs = {"From": [big], "To": ["007"], "limit": [0.1 + 0.2], "cost": ["x"], "ways": [[1, 2]]}
    pd.DataFrame(arcs).to_parquet(tmp_path / "arcs.parquet")
    demand = pd.DataFrame({"origin": [big], "destination": ["007"], "demand": [3]})
    demand.set_index(["origin", "destination"]).to_parquet(tmp_path / "demand.parquet")
    problem = tp.read(tmp_path)
    assert (trips(problem), limits_of(problem)) == ({(str(big), "007"): 3}, [0.1 + 0.2])
    (tmp_path / "arcs.parquet").write_bytes(b"PAR1 and no more")
    with refused("arcs.parquet cannot be read as a Parquet file"):
        tp.read(tmp_path)


TRIP = pd.DataFrame({"origin": [1], "destination": [2], "demand": [20]})


def test_a_graph_as_osmnx_gives_it():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_node(1, x=8.5, y=47.0)
    graph.add_edge(
        1, 2, osmid=[5, 6], length=900.0, travel_time=90.0, capacity=10, lanes=["1", "2"]
    )
    graph.add_edge(1, 2, osmid=7, length=50.0, travel_time=30.0, capacity=20)
    problem = tp.read(graph, demand=TRIP)
    assert problem.arcs[["arc", "tail"]].values.tolist() == [["1-2-0", 1], ["1-2-1", 1]]
    assert costs_at(problem, 20) == pytest.approx([1.5 * (1 + 0.15 * 16), 0.5 * 1.15])
    assert (limits_of(problem), problem.nodes["x"][0]) == ([10, 20], 8.5)
    del graph.edges[1, 2, 1]["capacity"]
    with refused("the edge from 1 to 2, attribute capacity"):
        tp.read(graph, demand=TRIP)


def test_an_undirected_graph_with_tuples_for_nodes():
    graph = nx.grid_2d_graph(1, 2)
    demand = pd.DataFrame({"origin": [(0, 1)], "destination": [(0, 0)], "demand": [1]})
    with refused("travel_time"):
        tp.read(graph, demand=demand)
    nx.set_edge_attributes(graph, 3, "weight")
    with pytest.warns(UserWarning, match="no capacity"):
        problem = tp.read(graph, demand=demand, limits=False)
    assert problem.arcs["tail"].tolist() == [(0, 0), (0, 1)]
    assert costs_at(problem, 9) == [3, 3]
    with refused("demand="):
        tp.read(graph)
