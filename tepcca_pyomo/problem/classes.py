"""Validation of the vehicle classes."""

from __future__ import annotations

import numpy as np
import pandas as pd

from tepcca_pyomo.core.arrays import Bools
from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.problem.labels import Labels
from tepcca_pyomo.problem.table import Table


def classes_in_demand(demand: Table) -> Table | None:
    """With no table of classes, those that the demand names are all plain cars."""
    if demand.blank("class").all():
        return None
    names = pd.Series(demand.ids("class", needed=False).distinct)
    return Table(pd.DataFrame({"class": names}), demand.source)


def read_classes(table: Table, arcs: Labels) -> tuple[Labels, pd.DataFrame, Bools]:
    """The classes, their clean table, and for each class and arc whether it is barred."""
    table.require("class")
    if not len(table):
        raise InputError(f"{table.source} has no classes. List some, or leave the table out.")
    labels = table.unique_ids("class")
    pce = table.numbers("pce", needed=False, default=1.0)
    table.fault(pce == 0, "pce", "a vehicle must count for more than 0 cars")
    factors = {
        name: table.numbers(name, needed=False) for name in ("toll_factor", "distance_factor")
    }
    barred = np.zeros((len(table), len(arcs)), dtype=bool)
    for row in np.flatnonzero(~table.blank("barred")):
        names = [name for name in str(table.frame["barred"].iloc[row]).split(";") if name.strip()]
        found = arcs.find(names)
        unknown = [f"'{name.strip()}'" for name, arc in zip(names, found, strict=True) if arc < 0]
        if unknown:
            table.fault(np.array([row]), "barred", f"there is no arc {listing(unknown)}")
        barred[row, found[found >= 0]] = True
    table.raise_faults()
    lists = [";".join(arcs.texts[arc] for arc in np.flatnonzero(row)) for row in barred]
    frame = pd.DataFrame({"class": labels.index, "pce": pce, **factors, "barred": lists})
    return labels, frame, barred
