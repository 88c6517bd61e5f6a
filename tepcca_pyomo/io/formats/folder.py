"""A folder with a file for each of our tables."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path

from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.io.store.manifest import Manifest
from tepcca_pyomo.io.tables import columns
from tepcca_pyomo.io.tables.doubts import question
from tepcca_pyomo.io.tables.files import read_table
from tepcca_pyomo.io.tables.reading import Found, Reading
from tepcca_pyomo.problem.data import TABLE_NAMES
from tepcca_pyomo.problem.table import Table

_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet", ".omx", ".csv.gz")


def files_in(folder: Path, wanted: Callable[[str], bool] = bool) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if wanted(path.name) and path.is_file())
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from None


def named_files(folder: Path, stems: Iterable[str]) -> list[Path]:
    names = {stem + ending for stem in stems for ending in _ENDINGS}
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


def read_folder(folder: Path, demand: Table | None, reading: Reading, prefix: str = "") -> Found:
    """The tables in `folder`, or in its subfolder `prefix`."""
    manifest = Manifest.find(folder, prefix)
    facts = manifest.record if manifest else {}
    found = Found(
        {} if demand is None else {"demand": demand},
        str(facts.get("name") or folder.resolve().name),
        facts.get("toll_factor", 0.0),
        facts.get("distance_factor", 0.0),
        own_tables=manifest is not None,
    )
    for name in TABLE_NAMES:
        if name in found.tables:
            continue
        frame = manifest.table(name) if manifest else None
        if frame is not None:
            found.tables[name] = Table(frame, f"{name}.csv", frame.index.to_numpy() + 2)
        elif path := find_file(folder / prefix, columns.FILE_NAMES[name]):
            found.tables[name] = read_table(path, columns.OURS[name], reading)
            found.own_tables &= name not in ("arcs", "group_arcs", "groups")
            others = set(columns.FILE_NAMES[name]) - {path.name.lower().split(".")[0]}
            note_unread(folder / prefix, others, f"{path.name} holds the {name}", reading)
        elif name in ("arcs", "demand"):
            remedy = ". Add one, or name a file with --demand" if name == "demand" else ""
            nor = "" if remedy else ", nor a GMNS link.csv, nor a TNTP net file"
            raise InputError(f"{folder / prefix} has no {name}.csv{nor}{remedy}.")
        else:
            slips = {name.removesuffix("es" if name == "classes" else "s"), name.replace("_", "-")}
            note_unread(folder / prefix, slips, f"that table's name is {name}", reading)
    if found.tables["arcs"].headers:  # else it is as this package wrote it
        question(found.tables, reading)
    return found
