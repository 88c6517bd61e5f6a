"""A result in other tools' formats, and a problem in our own tables."""

from __future__ import annotations

import re
from pathlib import Path

import pandas as pd

from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.io.formats import geojson
from tepcca_pyomo.io.formats.tntp.text import node_id
from tepcca_pyomo.io.safe_write import replace_file, replace_files
from tepcca_pyomo.io.store.manifest import own_files
from tepcca_pyomo.io.store.results import PROBLEM_FILES, is_result, problem_files, summary_dict
from tepcca_pyomo.io.tables.csv_out import csv_bytes
from tepcca_pyomo.io.tables.excel_out import is_own_workbook, workbook_bytes
from tepcca_pyomo.io.tables.files import as_path
from tepcca_pyomo.io.tables.text import read_bytes
from tepcca_pyomo.problem.data import ProblemData
from tepcca_pyomo.result.result import Result

BY_ENDING = {
    ".tntp": "tntp",
    ".csv": "gmns",
    ".geojson": "geojson",
    ".json": "geojson",
    ".xlsx": "xlsx",
}
_OPENINGS = {  # by which an earlier export is known
    "tntp": "From\tTo\tVolume\tCost\n",
    "gmns": "link_id,from_node_id,to_node_id,volume,travel_time,cost,limit,saturated,shadow_price",
    "geojson": geojson.OPENING,
}


def export(result: Result, path: str | Path, format: str | None = None) -> Path:
    """Write a result as `tntp` flows, `gmns` link performance, `geojson` or an `xlsx` workbook.

    The file's ending gives the format, unless `format` does. The only file that is ever
    overwritten is an earlier export.
    """
    path = as_path(path, "file to write")
    writers = {"tntp": _tntp, "gmns": _gmns, "geojson": geojson.geojson_bytes, "xlsx": _workbook}
    kind = format.lower().replace("excel", "xlsx") if format else BY_ENDING.get(path.suffix.lower())
    if kind not in writers:
        fault = f"There is no format '{format}'" if format else f"{path.name} names no format"
        raise InputError(
            f"{fault}. End the file's name in one of {listing(BY_ENDING)}, or give --format "
            f"as one of {listing(writers)}."
        )
    if path.is_file() and path.stat().st_size:
        if kind == "xlsx":
            _refuse_unless(is_own_workbook(path, "result"), path)
        else:
            _refuse_unless(read_bytes(path, 200).startswith(_OPENINGS[kind].encode()), path)
    replace_file(path, writers[kind](result))
    return path


def _refuse_unless(ours: bool, path: Path) -> None:
    if not ours:
        raise InputError(
            f"{path} exists, and is not a file of this kind as tepcca wrote it. Nothing was "
            "overwritten: choose another name."
        )


def _tntp(result: Result) -> bytes:
    for node in result.problem.node_labels.texts:
        if re.search(r"[\s;:~]|^[<=+@]", node) or node_id(node) != node:
            raise InputError(f"TNTP cannot hold the node id '{node}'. Choose another format.")
    arcs = result.table("arcs")
    rows = zip(*(arcs[name].tolist() for name in ("tail", "head", "flow", "cost")), strict=True)
    return (_OPENINGS["tntp"] + "".join("\t".join(map(str, row)) + "\n" for row in rows)).encode()


def _gmns(result: Result) -> bytes:
    problem, given = result.problem, result.problem.arcs
    names = {"arc": "link_id", "tail": "from_node_id", "head": "to_node_id", "flow": "volume"}
    table = result.table("arcs").rename(columns=names)
    time = table["cost"]
    if problem.classes is None:  # with classes, the arcs' cost holds no charges
        for column, factor in (
            ("toll", problem.settings.toll_factor),
            ("length", problem.settings.distance_factor),
        ):
            if factor and column in given:
                time = (time - factor * given[column].fillna(0)).clip(lower=0)
    table.insert(4, "travel_time", time)
    if "capacity" in given:
        table["VOC"] = (table["volume"] + table.get("background", 0)) / given["capacity"]
    if "geometry" in given:
        table["geometry"] = given["geometry"]
    return csv_bytes(table)


def _workbook(result: Result) -> bytes:
    figures = summary_dict(result)
    notes = [("note", note) for note in (*figures.pop("notes"), *result.problem.notes)]
    summary = pd.DataFrame([*figures.items(), *notes], columns=["figure", "value"], dtype=object)
    tables = {name: result.table(name) for name in result.table_names()}
    return workbook_bytes({"summary": summary} | tables, "result")


def write_problem(problem: ProblemData, path: str | Path) -> Path:
    """Write a problem as a folder of CSV tables, or as a workbook if `path` ends in `.xlsx`.

    Tables that have been edited since they were written are never overwritten.
    """
    path = as_path(path, "folder to write")
    if path.suffix.lower() == ".xlsx":
        _refuse_unless(not path.exists() or is_own_workbook(path, "problem"), path)
        tables = problem.tables()
        if problem.settings.toll_factor or problem.settings.distance_factor:
            factors = {
                "toll_factor": problem.settings.toll_factor,
                "distance_factor": problem.settings.distance_factor,
            }
            tables["settings"] = pd.DataFrame([factors])
        replace_file(path, workbook_bytes(tables, "problem"))
    elif path.suffix.lower() in (*BY_ENDING, ".omx", ".parquet", ".xls") and not path.is_dir():
        raise InputError(f"{path}: a problem is written as a folder of CSV tables, or as .xlsx.")
    elif is_result(path) or (path.resolve().name == "problem" and is_result(path.resolve().parent)):
        raise InputError(f"{path} holds a saved result. Choose another folder.")
    else:
        replace_files(path, problem_files(problem), own_files(path, "", PROBLEM_FILES))
    return path
