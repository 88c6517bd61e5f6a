"""A folder with a file for each of our tables."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path

from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.io.formats.roles import ENDINGS, file_with, files_in, headers_of
from tepcca_pyomo.io.store.manifest import Manifest
from tepcca_pyomo.io.store.source import saved_source
from tepcca_pyomo.io.tables import columns
from tepcca_pyomo.io.tables.files import read_table
from tepcca_pyomo.io.tables.reading import Found, Reading
from tepcca_pyomo.problem.links.names import meaning
from tepcca_pyomo.problem.links.reader import columns_that_reshape
from tepcca_pyomo.problem.links.rules import Habits
from tepcca_pyomo.problem.table import Table


def named_files(folder: Path, stems: Iterable[str]) -> list[Path]:
    names = {stem + ending for stem in stems for ending in ENDINGS}
    return files_in(folder, lambda name: name.lower() in names)


def note_unread(folder: Path, stems: Iterable[str], remark: str, reading: Reading) -> None:
    """A user may well think that these files count."""
    if unread := named_files(folder, stems):
        reading.note(f"Did not read {listing(path.name for path in unread)}: {remark}.")


def find_file(folder: Path, stems: Iterable[str]) -> Path | None:
    """The table under the first of these names that the folder has, in any case and format."""
    for stem in stems:
        found = named_files(folder, [stem])
        if len(found) > 1:
            remedy = "name one with --demand" if stem == "demand" else "keep one"
            raise InputError(f"{folder} has {listing(path.name for path in found)}: {remedy}.")
        if found:
            return found[0]
    return None


def read_folder(
    folder: Path, demand: Table | None, reading: Reading, prefix: str = "", arcs: Path | None = None
) -> Found:
    """The tables in `folder`, or in its subfolder `prefix`. The `arcs` may go by any name."""
    manifest = Manifest.find(folder, prefix)
    facts = manifest.record if manifest else {}
    found = Found(
        {} if demand is None else {"demand": demand},
        str(facts.get("name") or folder.resolve().name),
        facts.get("toll_factor", 0.0),
        facts.get("distance_factor", 0.0),
        own_tables=manifest is not None,
    )
    if arcs is not None:
        found.tables["arcs"] = read_table(arcs, columns.ARCS, reading)
    for name in columns.OURS:
        if name in found.tables:
            continue
        frame = manifest.table(name) if manifest else None
        if frame is not None:
            found.tables[name] = Table(frame, f"{name}.csv", frame.index.to_numpy() + 2)
        elif path := find_table(folder / prefix, name, reading, by_columns=arcs is not None):
            found.tables[name] = read_table(path, columns.OURS[name], reading)
            found.own_tables &= name not in ("arcs", "group_arcs", "group_turns", "groups")
            others = set(columns.FILE_NAMES[name]) - {path.name.lower().split(".")[0]}
            note_unread(folder / prefix, others, f"{path.name} holds the {name}", reading)
        elif name in ("arcs", "demand"):
            remedy = ". Add one, or name a file with --demand" if name == "demand" else ""
            nor = "" if remedy else ", nor a GMNS link.csv, nor a TNTP net file, nor a GIS layer"
            raise InputError(f"{folder / prefix} has no {name}.csv{nor}{remedy}.")
        else:
            slips = {name.removesuffix("es" if name == "classes" else "s"), name.replace("_", "-")}
            note_unread(folder / prefix, slips, f"that table's name is {name}", reading)
    if path := find_table(folder / prefix, "zones", reading, by_columns=arcs is not None):
        found.zones = partial(read_table, path, columns.ZONES, reading)
    if manifest is not None:
        found.source = saved_source(manifest)
        saved = manifest.record["columns"].get("arcs", ())
        found.habits = _habits_of_saved(found.tables["arcs"], set(saved), reading)
    return found


def find_table(folder: Path, name: str, reading: Reading, by_columns: bool) -> Path | None:
    """By its name. The demand is also sought by its columns, and so are the places if asked."""
    if path := find_file(folder, columns.FILE_NAMES.get(name, [name])):
        return path
    path = find_file(folder, ["node"]) if name == "nodes" else None
    if path and columns.NODES.recognises(headers_of(path, columns.NODES, reading)) > 1:
        return path
    if name == "demand" or (by_columns and name in ("nodes", "zones")):
        return file_with(name, folder, reading)
    return None


def _habits_of_saved(arcs: Table, saved: set[str], reading: Reading) -> Habits | None:
    """Saved arcs keep the meaning that they were solved with, even once they are edited.

    An earlier release passed over columns such as `direction`, and saved them as they came.
    """
    if not arcs.headers:  # as this package wrote it
        return None
    if idle := saved & set(columns_that_reshape(arcs.frame)):
        reading.warn(
            f"{arcs.source}: a saved problem's rows are arcs already, so {listing(sorted(idle))} "
            "had no effect. To read the folder as your own tables, remove its tepcca.json."
        )
    is_new = any(name not in saved and meaning(name) for name in arcs.frame)
    if not (is_new or reading.columns or reading.two_way or reading.defaults is not None):
        return None
    return Habits(inert=frozenset(saved - set(columns.ARCS.names)))
