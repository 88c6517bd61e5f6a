"""Tables as the sheets of one Excel workbook."""

from __future__ import annotations

import io
import math
import re
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.core.extras import require
from tepcca_pyomo.io.tables.excel import EXCEL_ROWS

_WRITER = "tepcca-pyomo"
_LONGEST_CELL = 32_767
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def workbook_bytes(tables: Mapping[str, pd.DataFrame], title: str) -> bytes:
    openpyxl = require("openpyxl", "excel")
    for name, table in tables.items():
        _check_fit(name, table)
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = book.properties.lastModifiedBy = _WRITER
    book.properties.title = title

    def cell(page: Any, value: Any) -> Any:
        if pd.isna(value) is True:
            return None
        if isinstance(value, bool) or (isinstance(value, int) and abs(value) < 10**15):
            return value
        # The type is set by hand: text must never become a formula, and openpyxl would round a
        # float to 16 digits.
        made = openpyxl.cell.WriteOnlyCell(page, str(value))
        made.data_type = "n" if isinstance(value, float) and math.isfinite(value) else "s"
        return made

    try:
        for name, table in tables.items():
            page = book.create_sheet(name)
            page.freeze_panes = "A2"
            for number, (column, cells) in enumerate(table.items(), 1):
                widest = max(len(str(value)) for value in [column, *cells.head(50)])
                page.column_dimensions[openpyxl.utils.get_column_letter(number)].width = min(
                    widest + 3, 20 if cells.dtype.kind == "f" else 60
                )
            page.append([cell(page, column) for column in table.columns])
            for row in zip(*(cells.tolist() for _, cells in table.items()), strict=True):
                page.append([cell(page, value) for value in row])
        content = io.BytesIO()
        book.save(content)
    except OSError:  # each sheet is drafted in a temporary file
        _abandon(book)
        raise
    return content.getvalue()


def _abandon(book: Any) -> None:
    """A sheet that is left open fails once more when it is collected, and prints a traceback."""
    for page in book.worksheets:
        writer = getattr(page, "_writer", None)
        for stream in (getattr(page, "_rows", None), getattr(writer, "xf", None)):
            with suppress(Exception):
                stream.close()  # type: ignore[union-attr]


def _check_fit(name: str, table: pd.DataFrame) -> None:
    if len(table) >= EXCEL_ROWS:
        raise InputError(f"The table {name} has {len(table):,} rows, too many for Excel. Use CSV.")
    for column, cells in table.items():
        texts = [] if pd.api.types.is_numeric_dtype(cells) else cells.tolist()
        for text in map(str, [column, *texts]):
            if len(text) > _LONGEST_CELL or _FORBIDDEN.search(text):
                raise InputError(
                    f"The table {name}, column {column}: {text[:40]!r} is too long for Excel, or "
                    "holds a control character. Use CSV."
                )


def is_own_workbook(path: Path, title: str) -> bool:
    """Whether we wrote it under this title, and no spreadsheet has saved it since."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("docProps/core.xml") as part:
            facts = part.read(1 << 16).decode(errors="ignore")
    except (OSError, KeyError, zipfile.BadZipFile):
        return False
    return f">{title}</" in facts and f">{_WRITER}</cp:lastModifiedBy>" in facts
