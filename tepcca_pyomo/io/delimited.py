"""Text tables, whatever separates their cells."""

from __future__ import annotations

import csv
import io
from itertools import islice

from tepcca_pyomo.errors import InputError
from tepcca_pyomo.io import bounds
from tepcca_pyomo.io.columns import Schema
from tepcca_pyomo.io.csv_out import unguard
from tepcca_pyomo.io.sheet import TITLE_ROWS, Sheet, find_header

_SEPARATORS = ",;\t| "


def text_sheet(text: str, source: str, separator: str) -> Sheet:
    bounds.refuse_above(bounds.CELLS, text.count(separator) + text.count("\n"), source, "cells")
    rows: list[list[str]] = []
    lines = io.StringIO(text)
    reader = csv.reader(
        map(str.strip, lines) if separator == " " else lines,
        delimiter=separator,
        skipinitialspace=True,
    )
    try:
        for row in reader:
            if reader.line_num > len(rows) + 1 and _swallows_rows(row, separator):
                raise csv.Error("a quote opens here, and is not closed in the row")
            rows.append(list(map(str.strip, row)))
    except csv.Error as error:
        raise InputError(f"{source}, row {len(rows) + 1}: {error}.") from None
    if "'" in text:
        rows = [list(map(unguard, row)) for row in rows]
    return Sheet(rows, source, None if separator == ";" else ".")


def _swallows_rows(row: list[str], separator: str) -> bool:
    """A cell may span lines, but not lines that look like rows of the table."""
    spanned = (line for cell in row if "\n" in cell for line in cell.split("\n")[1:])
    return any(line.count(separator) >= max(2, len(row) - 1) for line in spanned)


def first_rows(text: str, separator: str) -> list[list[str]]:
    lines = [line.rstrip("\n") for line in islice(io.StringIO(text[: 1 << 21]), TITLE_ROWS + 10)]
    try:
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        return [[cell.strip() for cell in row] for row in rows]
    except csv.Error:
        return []


def find_separator(text: str, schema: Schema) -> str:
    """The one that yields a header; failing that, the one that splits the most rows."""

    def merit(separator: str) -> tuple[int, int]:
        rows = first_rows(text, separator)
        top, named = find_header(rows, schema)
        if separator == " ":  # any title splits at spaces, so the rows below must agree
            below = [row for row in rows[top + 1 :] if row]
            even = below and all(len(row) == len(rows[top]) for row in below[:5])
            return (named if even and named > 1 else 0), 0
        split = sum(len(row) > 1 for row in rows)
        return (named if named > 1 else 0), 2 * split + (separator != "," and split > 0)

    return max(_SEPARATORS, key=merit)
