"""One table, from a file of any format or from a DataFrame."""

from __future__ import annotations

import os
from pathlib import Path

import pandas as pd

from tepcca_pyomo.errors import InputError
from tepcca_pyomo.io.columns import Schema
from tepcca_pyomo.io.delimited import find_separator, text_sheet
from tepcca_pyomo.io.reading import Reading
from tepcca_pyomo.io.sheet import named_table, sheet_table
from tepcca_pyomo.io.text import read_text
from tepcca_pyomo.problem.table import Table

Given = str | os.PathLike[str] | pd.DataFrame


def as_path(given: object, what: str) -> Path:
    if not isinstance(given, str | os.PathLike) or not str(given) or "\0" in str(given):
        raise InputError(f"The {what} must be a path, not {given!r:.60}.")
    path = Path(os.path.expanduser(given))  # noqa: PTH111 (Path's raises for an unknown user)
    try:
        path.exists()
    except OSError as error:
        raise InputError(f"{str(path)[:200]} cannot be read: {error.strerror}.") from None
    return path


def read_table(given: Given, schema: Schema, reading: Reading) -> Table:
    if isinstance(given, pd.DataFrame):
        plain = Table.of(given, schema.name)
        return named_table(plain.frame, list(plain.frame.columns), plain.source, schema, reading)
    path = as_path(given, f"{schema.name} table")
    text = read_text(path, reading)
    return sheet_table(text_sheet(text, path.name, find_separator(text, schema)), schema, reading)
