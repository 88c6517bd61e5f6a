import numpy as np
import pandas as pd
import pytest

import tepcca_pyomo as tp
from tepcca_pyomo.io.flows import read_flows

from .helpers import costs_at, limits_of, refused, trips, write

NET = """<NUMBER OF ZONES> 2
<NUMBER OF NODES> 99999999999999
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 3
<END OF METADATA>

~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;
\t1\t2\t10\t2\t10\t1\t1\t0\t5\t1\t;
\t1\t2146237932\t100\t3\t20\t0.5\t2\t0\t0\t1\t;
\t2146237932\t2\t100\t0\t0\t0\t0\t0\t0\t1\t;
"""
TRIPS = "<TOTAL OD FLOW> 24.5\n<END OF METADATA>\n\nOrigin 1\n1 : 4; 2 : 20.5;\nOrigin 2\n"


def read(folder, net=NET, demand=TRIPS, more=None, **options):
    write(folder, {"x_net.tntp": net, "x_trips.tntp": demand} | (more or {}))
    return tp.read(folder / "x_net.tntp", **options)


FORMS = {
    "as it is": str,
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "utf-16": lambda text: text.encode("utf-16"),
    "spaces": lambda text: text.replace("\t", "   "),
    "aligned by tabs": lambda text: text.replace("\t", "\t\t"),
    "semicolons attached": lambda text: text.replace("\t;", ";"),
    "no semicolons": lambda text: text.replace(";", ""),
    "lower case": str.lower,
    "comments": lambda text: text.replace(";\n", "; ~ see: 1\n~ Origin 9\n"),
    "text after the metadata": lambda text: text.replace("DATA>", "DATA> ~\tInit\t;\t."),
    "no end of metadata": lambda text: text.replace("<END OF METADATA>", ""),
    "a title": lambda text: "Our city\n" + text,
    "exponents": lambda text: text.replace("\t100\t", "\t1.0e+002\t").replace("20.5", "2.05E+001"),
    "padded ids": lambda text: text.replace("\t1\t2\t10", "\t01\t2.0\t10").replace(" 2 :", " 02 :"),
    "one line a block": lambda text: text.replace("Origin 1\n", "Origin 1 "),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, form):
    problem = read(tmp_path, FORMS[form](NET), FORMS[form](TRIPS))
    assert problem.name == "x"
    assert problem.arcs["arc"].tolist() == ["1", "2", "3"]
    assert (costs_at(problem, 100), limits_of(problem)) == ([110, 30, 0], [10, 100, 100])
    assert trips(problem) == {("1", "2"): 20.5}
    nodes = problem.nodes[["node", "through"]].values.tolist()
    assert nodes == [["1", False], ["2", False], ["2146237932", True]]


def test_factors_come_from_the_tags_unless_given(tmp_path):
    net = "<TOLL FACTOR> 2 ~ cents\n<DISTANCE FACTOR>\t0.5;\n" + NET
    assert costs_at(read(tmp_path, net), 0) == [21, 21.5, 0]
    assert costs_at(read(tmp_path, net, toll_factor=0), 0) == [11, 21.5, 0]


def test_a_ninth_column_with_another_name_is_no_toll(tmp_path):
    problem = read(tmp_path, NET.replace("toll", "critical_speed"), toll_factor=1)
    assert costs_at(problem, 0) == [10, 20, 0]
    assert "critical_speed" in problem.notes[0]


def test_an_id_too_long_for_a_float_is_kept(tmp_path):
    problem = read(tmp_path, NET.replace("2146237932", "9007199254740993"))
    assert problem.nodes["node"][2] == "9007199254740993"


@pytest.mark.parametrize("header", ["", "Node\tX\tY\t;\n"])
def test_node_file(tmp_path, header):
    problem = read(tmp_path, more={"X_Node.tntp": header + "2 -96.5 43 ;\n1 0 1;\n8 0 0;\n"})
    np.testing.assert_array_equal(problem.nodes[["x", "y"]], [[0, 1], [-96.5, 43], [np.nan] * 2])
    assert len(tp.read(tmp_path).arcs) == 3  # a folder with one net file stands for it


@pytest.mark.parametrize(
    ("net", "demand", "words"),
    [
        (NET.replace("\t20\t", "\t\t"), TRIPS, ["x_net.tntp, row 9, column free_flow_time: blank"]),
        (NET.replace("\t20\t", "\t"), TRIPS, ["row 9", "9 values"]),
        (NET.replace("\t20\t", "\t2,5\t"), TRIPS, ["row 9", "'2,5' is not a number"]),
        (NET.replace("\t20\t", "\tinf\t"), TRIPS, ["row 9", "finite"]),
        (NET[:-14], TRIPS, ["row 10", "values"]),
        (NET.replace("NODE> 3", "NODE> three"), TRIPS, ["<FIRST THRU NODE>", "three"]),
        (NET, NET, ["x_trips.tntp", "net file"]),
        (NET, TRIPS.replace("20.5", "2"), ["x_trips.tntp", "24.5", "cut short"]),
        (NET, TRIPS.replace("20.5", "-20.5"), ["x_trips.tntp, row 5", "negative"]),
        (NET, TRIPS.replace("20.5", ""), ["x_trips.tntp, row 5", "blank"]),
        (NET, TRIPS.replace("20.5", "2 0.5"), ["x_trips.tntp, row 5", "'0.5'"]),
        (NET, TRIPS.replace(" 2 :", "\n\n77 :"), ["x_trips.tntp, row 7", "77"]),
        (NET, TRIPS.replace(" 2 :", " 0 2 :"), ["x_trips.tntp, row 5", "'0'"]),
        (NET, TRIPS.replace("20.5", "2 e1"), ["x_trips.tntp, row 5", "'e1'"]),
        (NET, TRIPS.replace(" 2 :", " -1 :"), ["x_trips.tntp, row 5", "-1"]),
        (NET, TRIPS.replace("Origin 1", ""), ["x_trips.tntp, row 5", "Origin"]),
    ],
)
def test_faults(tmp_path, net, demand, words):
    with refused(*words):
        read(tmp_path, net, demand)


def test_more_than_declared_warns(tmp_path):
    with pytest.warns(UserWarning, match="declares 2 links, but has 3"):
        read(tmp_path, NET.replace("LINKS> 3", "LINKS> 2"))
    with pytest.warns(UserWarning, match="holds 24.5 trips, but declares 20"):
        read(tmp_path, demand=TRIPS.replace("24.5", "20"))


def test_missing_trips_file(tmp_path):
    with refused("no trips file", "--demand"):
        tp.read(write(tmp_path, {"x_net.tntp": NET}))


@pytest.mark.parametrize(
    "text",
    [
        "From \tTo \tVolume \tCost \n1 \t2 \t12.5 \t3 \n",
        "<NUMBER OF LINKS> 1\n<END OF METADATA>\n~ Tail Head : Volume Cost ;\n1 2 : 12.5 3 ;\n",
    ],
)
def test_flow_file(tmp_path, text):
    table = read_flows(write(tmp_path, {"x_flow.tntp": text}) / "x_flow.tntp")
    assert (*table.texts("tail"), *table.texts("head"), *table.numbers("flow")) == ("1", "2", 12.5)


def test_a_net_file_is_no_flow_file(tmp_path):
    with refused("x_net.tntp is not a flow file"):
        read_flows(write(tmp_path, {"x_net.tntp": NET}) / "x_net.tntp")


def test_flows_under_other_tools_names():
    paths = {"o_zone_id": [1], "d_zone_id": [2], "volume": [3], "link_sequence": ["a;b;"]}
    assert list(read_flows(pd.DataFrame(paths)).frame) == ["origin", "destination", "flow", "arcs"]
    both_ways = read_flows(pd.DataFrame({"link_id": [1, 2], "PCE_AB": [3, 4], "PCE_BA": [None, 5]}))
    assert both_ways.frame.values.tolist() == [["1", 3], ["2", 4], ["2:reverse", 5]]
    with refused("neither path flows", "volume"):
        read_flows(pd.DataFrame({"volume": [1]}))
