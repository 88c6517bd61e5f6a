"""Skims as a file: OMX, or one long CSV table."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.core.extras import require
from tepcca_pyomo.io.tables.csv_out import write_csv
from tepcca_pyomo.io.tables.omx import write_omx


def check_target(path: str | Path) -> Path:
    path = Path(path).expanduser()
    if path.suffix.lower() not in (".omx", ".csv"):
        raise InputError(f"Skims are written as .omx or .csv; {path.name} ends in neither.")
    if path.suffix.lower() == ".omx":
        require("h5py", "omx")
    return path


def long_table(matrices: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each origin and destination, and a column for each matrix."""
    first = next(iter(matrices.values()))
    ends = pd.MultiIndex.from_product([first.index, first.columns]).to_frame(index=False)
    return ends.assign(**{name: matrix.to_numpy().ravel() for name, matrix in matrices.items()})


def write_skims(matrices: Mapping[str, pd.DataFrame], path: str | Path) -> Path:
    path = check_target(path)
    if path.suffix.lower() == ".omx":
        return write_omx(matrices, path)
    write_csv(long_table(matrices), path)
    return path
