"""Each row of inputs/expected.csv, through the command line."""

import csv
import json

import pytest

from tepcca_pyomo.cli import main

from .helpers import HERE

with (HERE / "inputs" / "expected.csv").open(newline="") as file:
    ROWS = list(csv.DictReader(file))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["problem"])
def test_sample_input(row, monkeypatch, capsys):
    monkeypatch.chdir(HERE / "inputs")
    with pytest.raises(SystemExit) as ended:
        main(["solve", row["problem"], *row["options"].split(), "--json"])
    printed = capsys.readouterr()
    assert (ended.value.code or 0) == int(row["exit"]), printed.err
    if row["objective"]:
        assert json.loads(printed.out)["objective"] == pytest.approx(float(row["objective"]), 1e-7)
    else:
        assert all(word in printed.err for word in row["mentions"].split("|")), printed.err
