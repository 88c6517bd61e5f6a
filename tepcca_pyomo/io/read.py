"""From whatever a user has to a `Problem`."""

from __future__ import annotations

import difflib
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.io.examples import EXAMPLES, example_folder
from tepcca_pyomo.io.flows import read_flows
from tepcca_pyomo.io.formats.folder import files_in, find_file, note_unread, read_folder
from tepcca_pyomo.io.formats.gmns.network import read_gmns
from tepcca_pyomo.io.formats.graph import is_graph, read_graph
from tepcca_pyomo.io.formats.tntp.network import is_net_name, read_tntp
from tepcca_pyomo.io.formats.tntp.text import is_tntp
from tepcca_pyomo.io.formats.tntp.trips import read_trips
from tepcca_pyomo.io.formats.workbook import read_workbook
from tepcca_pyomo.io.store.results import PROBLEM, is_result
from tepcca_pyomo.io.tables import columns
from tepcca_pyomo.io.tables.doubts import question
from tepcca_pyomo.io.tables.files import Given, as_path, file_kind, read_table
from tepcca_pyomo.io.tables.reading import Found, Reading
from tepcca_pyomo.problem.assembly import Settings
from tepcca_pyomo.problem.data import ProblemData
from tepcca_pyomo.problem.problem import Problem, public
from tepcca_pyomo.problem.table import Table, checked_number

__all__ = ["read", "read_flows"]


def read(
    source: Any,
    *,
    demand: Given | None = None,
    limits: Given | Literal[False] | None = None,
    limit_factor: float = 1.0,
    toll_factor: float | None = None,
    distance_factor: float | None = None,
    unserved_cost: float | str | None = None,
    drop_unreachable: bool = False,
    matrix: str | None = None,
    lookup: str | None = None,
    capacity: str | None = None,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Problem:
    """Read a problem. The format is found from the input.

    Args:
        source: A folder of tables, a GMNS folder, a TNTP net file, an Excel workbook, a table of
            arcs, a saved result's folder, a networkx graph, or the name of an example.
        demand: A file or DataFrame in place of the source's own demand: a table, a square
            matrix, an OMX file or a TNTP trips file.
        limits: A file or DataFrame of `arc` and `limit` in place of the source's own limits, or
            False for none. An arc missing from the table is unlimited.
        limit_factor: Scales every limit, and leaves the costs as they are.
        toll_factor: The cost of one unit of an arc's `toll`. By default the source's own, or 0.
        distance_factor: The cost of one unit of an arc's `length`, with the same default.
        unserved_cost: Lets every pair stay home at this cost: a number, or a formula in x.
        drop_unreachable: Leave out, and report in `notes`, demand that no path serves.
        matrix: Which matrix of an OMX file, or sheet of a workbook, holds the demand.
        lookup: Which lookup of an OMX file holds the zone ids.
        capacity: Whether a GMNS `capacity` is `"per-lane"` or the `"total"`.
        length_unit: The unit of GMNS lengths: `"mi"`, `"km"`, `"m"` or `"ft"`.
        speed_unit: The unit of GMNS speeds: `"mph"`, `"km/h"` or `"m/s"`.
        decimal: The decimal mark, `"point"` or `"comma"`, for a number such as `1,500`.
        encoding: The encoding of text files that are neither Unicode nor Windows-1252.

    Returns:
        The problem. Its `notes` say what was assumed, merged or set aside. Those that cast
        doubt on the input are also issued as a `UserWarning`.

    Raises:
        InputError: The message names the file, row, column and cause.
    """
    reading = Reading(decimal, encoding, matrix, lookup, capacity, length_unit, speed_unit)
    trips = None if demand is None else _read_demand(demand, reading)
    found = _find(source, trips, drop_unreachable, reading)
    _refuse_results(found.tables["arcs"])
    reading.warn_of_idle_options()
    if limits is None and isinstance(source, str | Path) and (folder := locate(source)).is_dir():
        note_unread(folder, ["limits"], "to use it, name it with --limits (limits=)", reading)
    settings = Settings(
        limits=limits if limits is None or limits is False else _read_limits(limits, reading),
        limit_factor=checked_number(limit_factor, "limit factor", positive=True),
        toll_factor=checked_number(
            found.toll_factor if toll_factor is None else toll_factor, "toll factor"
        ),
        distance_factor=checked_number(
            found.distance_factor if distance_factor is None else distance_factor, "distance factor"
        ),
        unserved_cost=unserved_cost,
        drop_unreachable=drop_unreachable,
        own_tables=found.own_tables,
    )
    problem = ProblemData.of(found.tables, settings, found.name)
    reading.issue_warnings()
    return public(replace(problem, notes=(*reading.notes, *problem.notes)))


def _read_demand(given: Given, reading: Reading) -> Table:
    if not isinstance(given, pd.DataFrame) and is_tntp(path := as_path(given, "demand")):
        return read_trips(path, reading)
    return read_table(given, columns.DEMAND, reading)


def _read_limits(given: Given, reading: Reading) -> Table:
    table = read_table(given, columns.LIMITS, reading)
    if not len(table):
        reading.warn(f"{table.source} lists no arcs, so no arc has a limit.")
    if "limit" not in table and "capacity" in table:
        table.frame = table.frame.rename(columns={"capacity": "limit"})
        table.headers = {**table.headers, "limit": table.headers["capacity"]}
    return table


def locate(source: str | Path) -> Path:
    """The file or folder that `source` names. A real path wins over an example's name."""
    path = as_path(source, "problem")
    if path.exists():
        return path
    if str(source) in EXAMPLES:
        return example_folder(str(source))
    close = difflib.get_close_matches(str(source), EXAMPLES, 1)
    hint = f"Did you mean {close[0]}?" if close else "tepcca examples lists the examples."
    raise InputError(f"There is no file, folder or example named '{source}'. {hint}")


def _find(source: Any, demand: Table | None, drop: bool, reading: Reading) -> Found:
    if is_graph(source):
        return read_graph(source, demand, reading)
    if isinstance(source, pd.DataFrame):
        return _arcs_alone(source, "", demand, reading)
    path = locate(source)
    if path.is_dir():
        return _find_in_folder(path, demand, drop, reading)
    if path.name.lower() == "arcs.csv":  # it stands for its folder
        return _find_in_folder(path.parent, demand, drop, reading)
    if path.name.lower() == "link.csv":
        return read_gmns(path.parent, demand, drop, reading)
    if file_kind(path) == "excel":
        return read_workbook(path, demand, reading)
    if is_tntp(path):
        return read_tntp(path, demand, reading)
    if path.name.lower().split(".")[0] in columns.FILE_NAMES["arcs"]:
        others = set(columns.OURS) - {"arcs", "demand"}
        note_unread(path.parent, others, "name the folder to read all its tables", reading)
    return _arcs_alone(path, path.stem, demand, reading)


def _find_in_folder(folder: Path, demand: Table | None, drop: bool, reading: Reading) -> Found:
    if is_result(folder):
        return read_folder(folder, demand, reading, PROBLEM)
    files = files_in(folder)
    gmns = find_file(folder, ["link"])
    if arcs := find_file(folder, columns.FILE_NAMES["arcs"]):
        if gmns:
            reading.note(f"Read {arcs.name}, and not the GMNS {gmns.name} beside it.")
        return read_folder(folder, demand, reading)
    if gmns:
        return read_gmns(folder, demand, drop, reading)
    wholes = [path for path in files if is_net_name(path)] or [
        path for path in files if path.suffix.lower() == ".xlsx" and path.name[0] not in "~."
    ]
    if len(wholes) > 1:
        raise InputError(f"{folder} has {listing(path.name for path in wholes)}: name one.")
    return (
        _find(wholes[0], demand, drop, reading) if wholes else read_folder(folder, demand, reading)
    )


def _arcs_alone(given: Given, name: str, demand: Table | None, reading: Reading) -> Found:
    arcs = read_table(given, columns.ARCS, reading)
    arcs.require("tail", "head")
    if demand is None:
        raise InputError(f"{arcs.source} holds only arcs. Name the demand with --demand (demand=).")
    tables = {"arcs": arcs, "demand": demand}
    question(tables, reading)
    return Found(tables, name)


def _refuse_results(arcs: Table) -> None:
    """A result's costs are plain numbers, and would pass for costs that never rise."""
    if all(column in arcs for column in ("flow", "cost", "saturated", "shadow_price")):
        raise InputError(
            f"{arcs.source} holds the results of a solve, not a network. Name the folder that "
            "was saved, or the problem that it came from."
        )
