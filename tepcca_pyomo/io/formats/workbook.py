"""A whole problem in one workbook, with a sheet for each table."""

from __future__ import annotations

from pathlib import Path

from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.io.tables import columns
from tepcca_pyomo.io.tables.doubts import question
from tepcca_pyomo.io.tables.excel import named_sheet, pick_sheet, read_sheets
from tepcca_pyomo.io.tables.files import rows_table
from tepcca_pyomo.io.tables.reading import Found, Reading
from tepcca_pyomo.io.tables.sheet import Sheet
from tepcca_pyomo.problem.table import Table


def read_workbook(path: Path, demand: Table | None, reading: Reading) -> Found:
    sheets = read_sheets(path)
    reading.formats.add("Excel")
    chosen = {name: named_sheet(sheets, name) for name in (*columns.OURS, "settings")}

    def unused() -> dict[str, Sheet]:
        return {t: s for t, s in sheets.items() if not any(s is used for used in chosen.values())}

    chosen["arcs"] = chosen["arcs"] or pick_sheet(unused(), columns.ARCS, None, path)
    if demand is not None:
        chosen["demand"] = None
    elif reading.matrix is not None:
        chosen["demand"] = pick_sheet(sheets, columns.DEMAND, reading.matrix, path)
    elif chosen["demand"] is None:
        if not unused():
            raise InputError(f"{path.name} has no sheet demand. Add one, or use --demand.")
        chosen["demand"] = pick_sheet(unused(), columns.DEMAND, None, path)
    if unused():
        reading.note(f"{path.name}: sheets not used: {listing(unused())}.")

    found = Found({} if demand is None else {"demand": demand}, path.stem)
    for name, schema in columns.OURS.items():
        if sheet := chosen[name]:
            found.tables[name] = rows_table(sheet, schema, reading)
    question(found.tables, reading)
    if chosen["settings"]:
        settings = rows_table(chosen["settings"], columns.SETTINGS, reading)
        for name in columns.SETTINGS.numbers:
            values = settings.numbers(name, needed=False, default=0.0)
            setattr(found, name, float(values[0]) if len(values) else 0.0)
        settings.raise_faults()
    return found
