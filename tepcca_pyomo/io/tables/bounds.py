"""The largest input that is accepted. Beyond these, a reader refuses before it does the work."""

from __future__ import annotations

from tepcca_pyomo.core.errors import InputError

FILE_BYTES = 2_000_000_000  # of a text or Parquet file, once unpacked
WORKBOOK_BYTES = 500_000_000  # once unpacked
COLUMNS = 20_000
CELLS = 200_000_000  # of one table
SHEET_CELLS = 20_000_000  # of one sheet of a workbook
MATRIX_ZONES = 15_000


def refuse_above(most: int, found: int, source: str, what: str) -> None:
    if found > most:
        raise InputError(f"{source} is too large: it has more than {most:,} {what}.")


def check_shape(rows: int, columns: int, source: str) -> None:
    refuse_above(COLUMNS, columns, source, "columns")
    refuse_above(CELLS, rows * columns, source, "cells")
