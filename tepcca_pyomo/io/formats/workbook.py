"""A whole problem in one workbook, with a sheet for each table."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.io.tables import columns
from tepcca_pyomo.io.tables.excel import named_sheet, pick_sheet, read_sheets
from tepcca_pyomo.io.tables.excel_out import is_own_workbook
from tepcca_pyomo.io.tables.files import rows_table
from tepcca_pyomo.io.tables.reading import Found, Reading
from tepcca_pyomo.io.tables.sheet import Sheet, find_header
from tepcca_pyomo.problem.links.names import meaning
from tepcca_pyomo.problem.source import Source
from tepcca_pyomo.problem.table import Table


def holds_a_problem(path: Path) -> bool:
    """One sheet holds only one table."""
    return len(read_sheets(path)) > 1


def read_workbook(path: Path, demand: Table | None, reading: Reading) -> Found:
    sheets = read_sheets(path)
    reading.heeded.add("matrix")
    chosen = {name: named_sheet(sheets, name) for name in (*columns.OURS, "zones", "settings")}
    arcs, trips = map(reading.choices.applied_to, (columns.ARCS, columns.DEMAND))

    def unused() -> dict[str, Sheet]:
        return {t: s for t, s in sheets.items() if not any(s is used for used in chosen.values())}

    chosen["arcs"] = chosen["arcs"] or pick_sheet(_likely_arcs(unused()), arcs, None, path)
    if demand is not None:
        chosen["demand"] = None
    elif reading.matrix is not None:
        chosen["demand"] = pick_sheet(sheets, trips, reading.matrix, path)
    elif chosen["demand"] is None:
        if not unused():
            raise InputError(f"{path.name} has no sheet demand. Add one, or use --demand.")
        chosen["demand"] = pick_sheet(unused(), trips, None, path)
    if unused():
        reading.note(f"{path.name}: sheets not used: {listing(unused())}.")

    found = Found({} if demand is None else {"demand": demand}, path.stem)
    for name, schema in columns.OURS.items():
        if sheet := chosen[name]:
            found.tables[name] = rows_table(sheet, schema, reading)
    if chosen["zones"]:
        found.zones = partial(rows_table, chosen["zones"], columns.ZONES, reading)
    is_changed = reading.columns or reading.two_way or reading.defaults is not None
    if is_own_workbook(path, "problem") and not is_changed:
        found.habits = None
    if chosen["settings"]:
        settings = rows_table(chosen["settings"], columns.SETTINGS, reading)
        for name in columns.SETTINGS.numbers:
            values = settings.numbers(name, needed=False, default=0.0)
            setattr(found, name, float(values[0]) if len(values) else 0.0)
        settings.raise_faults()
        if len(settings) and not settings.blank("crs")[0]:
            found.source = Source(crs=settings.texts("crs")[0])
    return found


def _likely_arcs(sheets: dict[str, Sheet]) -> dict[str, Sheet]:
    """A list of pairs has two ends too, but no cost."""

    def has_costs(sheet: Sheet) -> bool:
        header = sheet.rows[find_header(sheet.rows, columns.ARCS)[0]]
        return any(meaning(cell) for cell in header if isinstance(cell, str))

    return {title: sheet for title, sheet in sheets.items() if has_costs(sheet)} or sheets
