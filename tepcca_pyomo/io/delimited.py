"""Text tables, whatever separates their cells."""

from __future__ import annotations

import csv
import io
import warnings
from itertools import islice

import numpy as np
import pandas as pd

from tepcca_pyomo.errors import InputError
from tepcca_pyomo.io import bounds
from tepcca_pyomo.io.columns import Schema
from tepcca_pyomo.io.csv_out import unguard
from tepcca_pyomo.io.reading import Reading
from tepcca_pyomo.io.sheet import TITLE_ROWS, Sheet, find_header, named_table, spelled_out
from tepcca_pyomo.problem.table import Table

_SEPARATORS = ",;\t| "
_LONG = 20_000  # characters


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


def regular_table(
    text: str, source: str, separator: str, schema: Schema, reading: Reading
) -> Table | None:
    """The quick way, for a long file with nothing odd. It gives what `text_sheet` would."""
    if len(text) < _LONG or separator not in ",\t" or reading.decimal == "," or "'" in text:
        return None
    rows = first_rows(text, separator)
    top, named = find_header(rows, schema)
    if top or named < 2 or "#" in text or any(len(row) > len(rows[0]) for row in rows[:2]):
        return None
    headers, lines = rows[0], text.count("\n") + (not text.endswith("\n"))
    bounds.check_shape(lines, len(headers), source)
    numeric = [at for name, at in schema.match(headers, source).items() if name in schema.numbers]
    try:
        with warnings.catch_warnings(action="error"):
            frame = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=separator,
                header=None,
                skiprows=1,
                names=range(len(headers)),
                dtype={at: "category" for at in range(len(headers)) if at not in numeric},
                keep_default_na=False,
                na_values=[""],
                skipinitialspace=True,
                skip_blank_lines=False,
                float_precision="round_trip",
                low_memory=False,
            )
    except (ValueError, OverflowError, Warning):
        return None
    plain = all(frame[at].dtype.kind in "if" for at in numeric) and "" not in headers
    if not plain or len(frame) != lines - 1 or not isinstance(frame.index, pd.RangeIndex):
        return None
    table = named_table(frame, headers, source, schema, Reading())
    ids = [name for name in ("tail", "head", "origin", "destination") if name in table]
    if any(table.frame[name].isna().any() for name in ids) or frame.isna().all(axis=1).any():
        return None  # a blank row, a row of totals, or a fault
    table = named_table(
        frame.astype(dict.fromkeys(numeric, float)), headers, source, schema, reading
    )
    for name, cells in table.frame.items():
        if isinstance(cells.dtype, pd.CategoricalDtype):
            texts = [text.strip() or np.nan for text in cells.cat.categories.tolist()]
            if name not in ids or texts != cells.cat.categories.tolist():
                spread = np.array([*texts, np.nan], dtype=object)[cells.cat.codes]
                table.frame[name] = pd.Series(spread, dtype=object)
    table.rows, table.text_ids = np.arange(2, lines + 1), True
    return spelled_out(table, schema, reading, ".")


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
