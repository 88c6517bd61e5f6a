"""Demand as a matrix: in CSV, a DataFrame or OMX."""

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tepcca_pyomo as tp
from tepcca_pyomo.io.tables.omx import write_omx

from .helpers import ARCS, AWKWARD, read_tables, refused, trips, write

BOTH_WAYS = ARCS + "c,2,1,,1\n"
TRIPS = {("1", "2"): 20.5, ("2", "1"): 3}


@pytest.mark.parametrize(
    "text",
    [
        ",1,2\n1,0,20.5\n2,3,0\n",
        "zone;2;1\n1;20,5;\n2;;3\n",
        "Morning\n\nO\\D,1.0,2.0\n2,3,\n1,9,20.5\n",
        ",,To,\n,From,1,2\n,1,,20.5\n,2,3,\n",
        '"1","2"\n"1",0,20.5\n"2",3,0\n',
        "origin,1,2,Total\n1,0,20.5,20.5\n2,3,0,3\nTotal,3,20.5,23.5\n",
        ",1,2\n1,–,20.5\n2,3,n/a\n",
        "0,1,2\n1,0,20.5\n2,3,0\n",
        "\t1\t2\n1\t0\t20.5\n2\t3\t0\n",
    ],
)
def test_csv(tmp_path, text):
    assert trips(read_tables(tmp_path, BOTH_WAYS, text)) == TRIPS


def test_origins_need_not_be_destinations(tmp_path):
    assert trips(read_tables(tmp_path, demand="origin,2\n1,20\n")) == {("1", "2"): 20}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",1,2\n1,0,x\n2,3,0\n", ["row 2, from 1 to 2", "'x' is not a number"]),
        (",1,2\n1,0,2\n1,3,0\n", ["zone 1 twice"]),
        (",1,2\n1,0,2,5\n2,3,0\n", ["row 2", "more cells"]),
        ("destination,1,2\n1,0,2\n2,3,0\n", ["transpose"]),
        ("1,2,20\n2,1,5\n", ["no header", "origin"]),
        ("0,20\n3,0\n", ["no header", "zone labels"]),
        ("0,2,1\n2,0,7\n1,7,0\n", ["no header", "zone labels"]),
    ],
)
def test_csv_faults(tmp_path, text, words):
    with refused("demand.csv", *words):
        read_tables(tmp_path, BOTH_WAYS, text)


def test_dataframe(tmp_path):
    matrix = pd.DataFrame([[np.nan, 20.5], [3, 0]], index=[1, 2], columns=[1, 2])
    write(tmp_path, {"arcs.csv": BOTH_WAYS})
    for given_as in (matrix, matrix.rename_axis("origin"), matrix.reset_index(names="zone")):
        assert trips(tp.read(tmp_path, demand=given_as)) == TRIPS


def omx(folder, **items):
    write(folder, {"arcs.csv": BOTH_WAYS})
    with h5py.File(folder / "demand.omx", "w") as file:
        for name, item in items.items():
            file[name.replace("_", "/")] = item
    return folder


def test_omx_with_several_matrices_and_lookups(tmp_path):
    items = {"data_am": [[0, 3], [20.5, 0]], "data_pm": [[0, 1], [1, 0]]}
    omx(tmp_path, **items, lookup_taz=np.array([b"2", b"1"]), lookup_district=[7, 7])
    with refused("--matrix", "am, pm"):
        tp.read(tmp_path)
    with refused("--lookup", "district, taz"):
        tp.read(tmp_path, matrix="am")
    with refused("zone 7 twice"):
        tp.read(tmp_path, matrix="am", lookup="district")
    assert trips(tp.read(tmp_path, matrix="am", lookup="taz")) == TRIPS


def test_omx_without_a_lookup_warns(tmp_path):
    with pytest.warns(UserWarning, match="1 to 2"):
        assert trips(tp.read(omx(tmp_path, data_m=[[0, 20.5], [3, 0]]))) == TRIPS


@pytest.mark.parametrize(
    ("items", "words"),
    [
        ({"data_m": [[0, np.nan], [3, 0]]}, ["matrix m, from 1 to 2", "blank"]),
        ({"data_m": [[0, -1], [3, 0]]}, ["from 1 to 2", "negative"]),
        ({"data_m": [[0, 1, 2], [3, 0, 0]]}, ["not a square matrix"]),
        ({"data_m": np.ones((3, 3))}, ["lookup z", "3 zones"]),
        ({"other": [1]}, ["no matrix"]),
        ({"data_m": h5py.ExternalLink("other.h5", "/m")}, ["no matrix"]),
    ],
)
def test_omx_faults(tmp_path, items, words):
    with refused("demand.omx", *words):
        tp.read(omx(tmp_path, lookup_z=[1, 2], **items))


def test_a_declared_size_sets_no_array(tmp_path):
    with h5py.File(omx(tmp_path) / "demand.omx", "w") as file:
        file.create_dataset("data/m", (10**7, 10**7), "f8", chunks=(8, 8))
    with refused("too large", "15,000 zones"):
        tp.read(tmp_path)


@given(
    st.sampled_from([AWKWARD, [5, 3, 10**12, 0]]).flatmap(st.permutations),
    st.lists(st.floats(1e-9, 1e9), min_size=4, max_size=4),
)
def test_omx_round_trip(tmp_path_factory, zones, values):
    origins, destinations = zones[:2], zones[2:4]
    matrix = pd.DataFrame(np.reshape(values, (2, 2)), origins, destinations)
    square = matrix.reindex(index=zones[:4], columns=zones[:4], fill_value=0)
    path = write_omx({"trips": square}, tmp_path_factory.getbasetemp() / "trip.omx")
    pairs = [(o, d) for o in origins for d in destinations]
    arcs = pd.DataFrame(pairs, columns=["tail", "head"]).assign(cost=1, limit=1)
    expected = {(str(o), str(d)): value for (o, d), value in zip(pairs, values, strict=True)}
    assert trips(tp.read(arcs, demand=path)) == expected


def test_written_omx_is_square_and_chunked(tmp_path):
    path = write_omx({"time": pd.DataFrame([[5.0]], ["2"], ["1"])}, tmp_path / "skims.omx")
    with h5py.File(path) as file:
        assert (file.attrs["OMX_VERSION"], file.attrs["SHAPE"].tolist()) == (b"0.2", [2, 2])
        assert file["lookup/zone"][()].tolist() == [2, 1]
        assert file["data/time"].chunks
        np.testing.assert_array_equal(file["data/time"], [[np.nan, 5], [np.nan, np.nan]])
