"""Which format a source is in."""

from __future__ import annotations

import difflib
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.io.examples import EXAMPLES, example_folder
from tepcca_pyomo.io.formats.folder import find_file, find_table, note_unread, read_folder
from tepcca_pyomo.io.formats.gmns.network import is_gmns, read_gmns
from tepcca_pyomo.io.formats.graph import is_graph, read_graph
from tepcca_pyomo.io.formats.layer import PROJECT, read_gis
from tepcca_pyomo.io.formats.roles import file_with, files_in
from tepcca_pyomo.io.formats.tntp.network import is_net_name, read_tntp
from tepcca_pyomo.io.formats.tntp.text import is_tntp
from tepcca_pyomo.io.formats.workbook import holds_a_problem, read_workbook
from tepcca_pyomo.io.store.manifest import Manifest
from tepcca_pyomo.io.store.results import PROBLEM, is_result
from tepcca_pyomo.io.tables import columns
from tepcca_pyomo.io.tables.files import Given, as_path, file_kind, read_table
from tepcca_pyomo.io.tables.reading import Found, Reading
from tepcca_pyomo.problem.table import Table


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


def find(source: Any, demand: Table | None, reading: Reading) -> Found:
    if is_graph(source):
        found = read_graph(source, demand, reading)
    elif isinstance(source, pd.DataFrame):
        found = _arcs_alone(source, "", demand, reading)
    elif (path := locate(source)).is_dir():
        found = _in_folder(path, demand, reading)
    else:
        found = _in_file(path, demand, reading)
    arcs = found.tables["arcs"]
    _refuse_results(arcs)
    if "demand" not in found.tables:
        if getattr(arcs, "shapes", None) is None:
            arcs.require("tail", "head")
        raise InputError(f"{arcs.source} holds only arcs. Name the demand with --demand (demand=).")
    return found


def _in_file(path: Path, demand: Table | None, reading: Reading) -> Found:
    name = path.name.lower()
    if name == "arcs.csv":  # it stands for its folder
        return _in_folder(path.parent, demand, reading)
    if name == "link.csv":
        return _with_its_folder(path, demand, reading)
    if (kind := file_kind(path)) == "layer":
        return read_gis(path, demand, reading)
    if kind == "excel":
        return read_workbook(path, demand, reading)
    if is_tntp(path):
        return read_tntp(path, demand, reading)
    if kind != "omx" and is_gmns(path, reading):
        return read_gmns(path, demand, reading)
    if name.split(".")[0] in columns.FILE_NAMES["arcs"]:
        others = set(columns.OURS) - {"arcs", "demand"}
        note_unread(path.parent, others, "name the folder to read all its tables", reading)
    return _arcs_alone(path, path.stem, demand, reading)


def _in_folder(folder: Path, demand: Table | None, reading: Reading) -> Found:
    if is_result(folder):
        return read_folder(folder, demand, reading, PROBLEM)
    link = find_file(folder, ["link"])
    if arcs := find_file(folder, columns.FILE_NAMES["arcs"]):
        if link:
            reading.note(f"Read {arcs.name}, and not the GMNS {link.name} beside it.")
        if not Manifest.find(folder) and is_gmns(arcs, reading):
            return read_gmns(arcs, demand, reading)
        return read_folder(folder, demand, reading)
    if link:
        return _with_its_folder(link, demand, reading)
    files = files_in(folder)
    wholes = [path for path in files if is_net_name(path)] or [
        path for path in files if path.suffix.lower() == ".xlsx" and path.name[0] not in "~."
    ]
    if len(wholes) == 1 and (is_net_name(wholes[0]) or len(files) == 1 or demand is not None):
        return _in_file(wholes[0], demand, reading)
    if wholes and is_net_name(wholes[0]):
        raise InputError(f"{folder} has {listing(path.name for path in wholes)}: name one.")
    if (folder / PROJECT).is_file():
        return _with_its_folder(folder / PROJECT, demand, reading)
    if len(wholes) == 1 and holds_a_problem(wholes[0]):
        return _in_file(wholes[0], demand, reading)
    if arcs := file_with("arcs", folder, reading):
        return _with_its_folder(arcs, demand, reading)
    if len(wholes) > 1:
        raise InputError(f"{folder} has {listing(path.name for path in wholes)}: name one.")
    return _in_file(wholes[0], demand, reading) if wholes else read_folder(folder, demand, reading)


def _with_its_folder(links: Path, demand: Table | None, reading: Reading) -> Found:
    """A table of links under any name, and the other tables that lie beside it."""
    folder = links.parent
    if file_kind(links) != "layer":
        if is_gmns(links, reading):
            return read_gmns(links, demand, reading)
        return read_folder(folder, demand, reading, arcs=links)
    found = read_gis(links, demand, reading)
    for name, schema in columns.OURS.items():
        if name not in found.tables and (path := find_table(folder, name, reading, True)):
            found.tables[name] = read_table(path, schema, reading)
    if found.zones is None and (path := find_table(folder, "zones", reading, True)):
        found.zones = partial(read_table, path, columns.ZONES, reading)
    return found


def _arcs_alone(given: Given, name: str, demand: Table | None, reading: Reading) -> Found:
    arcs = read_table(given, columns.ARCS, reading)
    return Found({"arcs": arcs} | ({} if demand is None else {"demand": demand}), name)


def _refuse_results(arcs: Table) -> None:
    """A result's costs are plain numbers, and would pass for costs that never rise."""
    marks = ("flow cost saturated shadow_price", "flow cost saturated price", "cost_ab top_price")
    if any(all(column in arcs for column in mark.split()) for mark in marks):
        raise InputError(
            f"{arcs.source} holds the results of a solve, not a network. Name the folder that "
            "was saved, or the problem that it came from."
        )
