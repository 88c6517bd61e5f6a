"""A list of pairs, with its blanks settled, and with no rows that must not be added up."""

from __future__ import annotations

import numpy as np
import pandas as pd

from tepcca_pyomo.core.errors import InputError, counted, listing
from tepcca_pyomo.io.tables.matrix import DASHES
from tepcca_pyomo.io.tables.reading import Reading
from tepcca_pyomo.problem.links.modes import CARS, split_uses
from tepcca_pyomo.problem.table import Table


def settle_demand(table: Table, reading: Reading) -> None:
    """Raises the faults of the amounts, with the option that mends them."""
    table.require("origin", "destination", "demand")
    _refuse_mixed_rows(table)
    cells = table.frame["demand"]
    blank = table.blank("demand")
    if not pd.api.types.is_numeric_dtype(cells):
        blank = blank | cells.astype(str).str.strip().isin(DASHES).to_numpy()
    if not blank.any():
        return
    origin, destination = table.texts("origin"), table.texts("destination")
    travels = blank & (origin != destination)
    none = blank if reading.blank_as_zero else blank & ~travels
    table.frame["demand"] = cells.astype(object).mask(none, 0.0).infer_objects()
    if reading.blank_as_zero and travels.any():
        reading.note(f"{table.source}: took {counted(int(travels.sum()), 'blank')} as no demand.")
    elif travels.any():
        table.numbers("demand")
        table.raise_faults("If a blank means no trips, give --blank-as-zero (blank_as_zero=True).")


def _refuse_mixed_rows(table: Table) -> None:
    for column in ("period", "mode"):
        kinds = list(map(str, table.ids(column, needed=False).distinct)) if column in table else []
        if len(kinds) < 2 or (column == "mode" and "class" in table):
            continue
        if column == "period" or not np.all([bool(split_uses(kind) & CARS) for kind in kinds]):
            header = table.headers[column]
            classes = f", or make classes of them with --column class={header}"
            raise InputError(
                f"{table.source}: the column {header} holds {listing(kinds)}, and all their trips "
                f"would be added up. Keep the rows of one{classes if column == 'mode' else ''}. To "
                f"add them up, give --column demand.{column}="
            )
