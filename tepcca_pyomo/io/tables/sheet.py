"""From rows of cells, as a CSV file or a worksheet has them, to a `Table`."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.io.tables import bounds
from tepcca_pyomo.io.tables.columns import Schema
from tepcca_pyomo.io.tables.naming import named_table, spelled_out
from tepcca_pyomo.io.tables.reading import Reading
from tepcca_pyomo.problem.headers import squeezed
from tepcca_pyomo.problem.table import Table

TITLE_ROWS = 50  # how far down the header may be
TOTALS = {"total", "totals", "sum", "grandtotal"}


@dataclass
class Sheet:
    """Rows of stripped text, the first of them row 1. A worksheet's cells may also be numbers."""

    rows: list[list[Any]]
    source: str
    usual_decimal: str | None = "."  # None where a point may well be a thousands mark
    typed: bool = False  # from a workbook


@dataclass(frozen=True)
class Unusable:
    """A workbook's cell that is a fault in any column that is read."""

    cause: str

    def __str__(self) -> str:
        return f"({self.cause})"


def find_header(rows: Sequence[Sequence[Any]], schema: Schema) -> tuple[int, int]:
    """The first row that names the most of our columns, and how many it names."""
    named = [schema.recognises(row[: bounds.COLUMNS]) for row in rows[:TITLE_ROWS]]
    if max(named, default=0) == 0:
        filled = [len(row) - row.count("") for row in rows[:TITLE_ROWS]]
        return next((at for at, n in enumerate(filled) if n > 1), 0), 0
    return int(np.argmax(named)), max(named)


def sheet_table(sheet: Sheet, schema: Schema, reading: Reading) -> Table:
    if not any(cell != "" for row in sheet.rows for cell in row):
        raise InputError(f"{sheet.source} is empty.")
    top, _ = find_header(sheet.rows, schema)
    headers = [str(cell) for cell in sheet.rows[top]]
    while headers and not headers[-1]:
        headers.pop()
    are_numbers = 2 * sum(map(is_number, headers)) >= len(headers) > 1
    if are_numbers and schema.recognises(headers, surely=True) < 2 and not schema.chosen:
        raise InputError(
            f"{sheet.source} has no header: row {top + 1} holds numbers. Add a row above it that "
            f"names the columns, from among: {listing(schema.names, 20)}."
        )
    note_titles(sheet, top, reading)
    numbers = _data_rows(sheet, top, len(headers), reading)
    bounds.check_shape(len(numbers), len(headers), sheet.source)
    cells = np.full((len(numbers), len(headers)), "", dtype=object)
    for at, number in enumerate(numbers):
        row = sheet.rows[number - 1][: len(headers)]
        cells[at, : len(row)] = row
    cells[cells == ""] = np.nan
    frame = pd.DataFrame(cells, dtype=object)
    table = named_table(frame, headers, sheet.source, schema, reading)
    table.rows, table.text_ids = np.array(numbers, dtype=np.int64), True
    if sheet.typed:
        _check_cells(table, schema)
    return spelled_out(table, schema, reading, sheet.usual_decimal)


def is_number(cell: object) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?", str(cell)[:50]))


def _check_cells(table: Table, schema: Schema) -> None:
    for name in table.frame:
        cells = table.frame[name].tolist()
        causes = {at: cell.cause for at, cell in enumerate(cells) if isinstance(cell, Unusable)}
        if name in schema.names:
            table.fault(np.array(list(causes), dtype=np.int64), name, causes.__getitem__)
        elif causes:
            table.frame[name] = table.frame[name].drop(list(causes))
    table.raise_faults()


def note_titles(sheet: Sheet, top: int, reading: Reading) -> None:
    if any(cell != "" for row in sheet.rows[:top] for cell in row):
        reading.note(f"{sheet.source}: the header is row {top + 1}; what is above was set aside.")


def _data_rows(sheet: Sheet, top: int, width: int, reading: Reading) -> list[int]:
    """The numbers of the rows below the header, but for blanks, comments, units and totals."""
    kept: list[int] = []
    header, aside, short = sheet.rows[top], [], []
    for number, row in enumerate(sheet.rows[top + 1 :], top + 2):
        if len(row) == row.count(""):
            continue
        if is_comment(row, sheet.typed) or row == header or (not kept and _is_units(row)):
            aside.append(number)
        elif len(row) > width and any(cell != "" for cell in row[width:]):
            raise InputError(
                f"{sheet.source}, row {number}: it has more cells than the header in row "
                f"{top + 1} has names ({listing(header[:width], 12)[:300]}). A cell that holds the "
                "separator, such as a number with a decimal comma, needs quotes around it."
            )
        else:
            kept.append(number)
            if len(row) < width and not sheet.typed:
                short.append(number)
    if kept and _is_total([sheet.rows[number - 1] for number in kept], width):
        aside.append(kept.pop())
    marked = [number for number in kept if str(sheet.rows[number - 1][0]).startswith("#")]
    if 0 < len(marked) < len(kept):
        reading.warn(
            f"{sheet.source}: row {listing(marked)} starts with #, and was read as data. To leave "
            "a row out, delete it, or in a text file put a space after the #."
        )
    if aside:
        what = "comments, units, totals or repeated headers"
        reading.note(f"{sheet.source}: set aside {what} in row {listing(aside)}.")
    if short:
        reading.note(f"{sheet.source}: the missing last cells of row {listing(short)} are blanks.")
    return kept


def is_comment(row: list[Any], typed: bool = False) -> bool:
    """An id may start with #, so a comment stands alone in its row, or in text starts with "# "."""
    first, alone = str(row[0]), len(row) == row.count("") + 1
    return (first.startswith("# ") and not typed) or (alone and first.startswith(("#", "```")))


def _is_units(row: list[Any]) -> bool:
    """Such as `, , veh/h, min` or `-, -, [veh/h]`."""
    texts = [str(cell) for cell in row]
    unnamed = all(text in ("", "-") or text[0] + text[-1] in ("()", "[]") for text in texts[:2])
    return unnamed and not any(character.isdigit() for text in texts for character in text)


def _is_total(rows: list[list[Any]], width: int) -> bool:
    """Whether the last row is. An id may be Total too, but then its row looks like the others."""
    *above, last = rows
    at = next(at for at, cell in enumerate(last) if cell != "")
    if squeezed(last[at]) not in TOTALS or len(last) < at + 2:
        return False
    if last[at + 1] == "":
        return width > at + 2
    cells = pd.Series([row[at + 1] for row in (*above, last) if len(row) > at + 1], dtype=object)
    values = pd.to_numeric(cells.map(str), errors="coerce").fillna(0).to_numpy(dtype=float)
    return len(above) > 1 and math.isclose(values[-1], sum(values[:-1].tolist()))
