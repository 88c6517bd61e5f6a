"""Text tables, whatever separates their cells."""

from __future__ import annotations

import csv
import io

import numpy as np
import pandas as pd

from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.io.tables import bounds
from tepcca_pyomo.io.tables.columns import Schema
from tepcca_pyomo.io.tables.csv_out import unguard
from tepcca_pyomo.io.tables.naming import named_table, spelled_out
from tepcca_pyomo.io.tables.reading import Reading
from tepcca_pyomo.io.tables.sheet import TITLE_ROWS, Sheet, find_header
from tepcca_pyomo.io.tables.text import parse_csv
from tepcca_pyomo.problem.table import Table

_SEPARATORS = ",;\t| "
_NEVER_BLANK = ("arc", "tail", "head", "origin", "destination", "node")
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
    if len(text) < _LONG or separator not in ",\t" or reading.decimal == ",":
        return None
    rows = first_rows(text, separator)
    top, named = find_header(rows, schema)
    if top or named < 2 or "" in rows[0] or any(len(row) > len(rows[0]) for row in rows[:2]):
        return None
    if any(odd[-1] in text and odd in text for odd in ("\n#", '"#', " #", "'=", "'+", "'-", "'@")):
        return None  # comments, or guarded labels
    headers, raw = rows[0], text.encode()
    line_ends = np.count_nonzero(np.frombuffer(raw, np.uint8) == ord("\n"))  # str.count is slower
    lines = int(line_ends) + (not text.endswith("\n"))
    bounds.check_shape(lines, len(headers), source)
    positions = schema.match(headers, source)
    numbers = {at for name, at in positions.items() if name in schema.numbers}
    ids = {at for name, at in positions.items() if name in _NEVER_BLANK}
    frame = _parse(raw, separator, len(headers), numbers, ids)
    if frame is None or len(frame) != lines - 1 or not numbers or not ids:
        return None
    if frame[len(headers) - 1].hasnans and text.count(separator) < lines * (len(headers) - 1):
        return None  # short rows
    for at in frame.columns[frame.dtypes == "object"]:
        code, texts = pd.factorize(frame[at].to_numpy())
        if any(text != text.strip() for text in texts):
            cells = np.array([*(text.strip() or np.nan for text in texts), np.nan], dtype=object)
            frame[at] = pd.Series(cells[code], dtype=object)
    if any(frame[at].isna().any() for at in ids):
        return None  # a blank row, a row of totals, or a fault
    table = named_table(frame, headers, source, schema, reading)
    table.rows, table.text_ids = np.arange(2, lines + 1), True
    return spelled_out(table, schema, reading, ".")


def _parse(
    raw: bytes, separator: str, width: int, numbers: set[int], ids: set[int]
) -> pd.DataFrame | None:
    """Columns of text, but for the `numbers`, and those `ids` that are plain whole numbers."""

    def parsed(typed: set[int]) -> pd.DataFrame:
        return parse_csv(
            raw,
            sep=separator,
            header=0,
            names=range(width),
            dtype=dict.fromkeys(set(range(width)) - typed, object),
            keep_default_na=False,
            na_values=[""],
            skipinitialspace=b" " in raw,  # which slows pandas down
            skip_blank_lines=False,
        )

    try:
        whole = set() if _may_pad_numbers(raw) else ids
        frame = parsed(numbers | whole)
        if any(frame[at].dtype != np.int64 for at in whole):
            frame = parsed(numbers)
    except (ValueError, OverflowError):
        return None
    if any(frame[at].dtype.kind not in "if" for at in numbers):
        return None
    for at in numbers & set(frame.columns[frame.dtypes != "float64"]):
        frame[at] = frame[at].astype(float)
    return frame


def _may_pad_numbers(raw: bytes) -> bool:
    """Whether a cell may be spelled like 007, +7 or -0, which as an id is not that number."""
    byte = np.frombuffer(raw, np.uint8)
    opens = byte[1:] == ord("0")
    opens &= byte[:-1] < ord(".")  # after a separator, a space, a quote or a sign
    at = np.flatnonzero(opens)
    after = byte.take(at + 2, mode="clip")
    padded = (after >= ord("0")) | ((byte[at] == ord("-")) & (after != ord(".")))
    return b"+" in raw or bool(padded.any())


def _swallows_rows(row: list[str], separator: str) -> bool:
    """A cell may span lines, but not lines that look like rows of the table."""
    spanned = (line for cell in row if "\n" in cell for line in cell.split("\n")[1:])
    return any(line.count(separator) >= max(2, len(row) - 1) for line in spanned)


def _start(text: str) -> str:
    """The lines that may hold titles and the header, and a few more."""
    end = -1
    for _ in range(TITLE_ROWS + 10):
        end = text.find("\n", end + 1, 1 << 22)
        if end < 0:
            return text[: 1 << 22]
    return text[:end]


def first_rows(text: str, separator: str) -> list[list[str]]:
    try:
        rows = csv.reader(_start(text).split("\n"), delimiter=separator, skipinitialspace=True)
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

    start = _start(text)
    return max((mark for mark in _SEPARATORS if mark in start or mark == ","), key=merit)
