"""The small tables that a planner gives on the command line."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.io.formats.folder import find_file
from tepcca_pyomo.io.tables import columns
from tepcca_pyomo.io.tables.files import read_table
from tepcca_pyomo.io.tables.reading import Reading
from tepcca_pyomo.problem.arcs import locate_arcs
from tepcca_pyomo.problem.data import ProblemData
from tepcca_pyomo.problem.table import Table

_COSTS = replace(columns.LIMITS, name="costs of widening", numbers={"cost": "unit_cost price"})
_MEMBERS = replace(columns.GROUP_ARCS, numbers=columns.GROUP_ARCS.numbers | columns.GROUPS.numbers)


def read_widening_costs(path: Path, problem: ProblemData, reading: Reading) -> pd.Series:
    """By arc id, from a table of `cost` and either `arc` or `tail` and `head`."""
    table = read_table(path, _COSTS, reading)
    table.require("cost")
    cost = table.numbers("cost", needed=False, infinite=True)
    arc = locate_arcs(table, problem.topology)
    twice = pd.Index(arc).duplicated() & (arc >= 0)
    table.fault(twice, "arc" if "arc" in table else "tail", "this arc is listed twice")
    table.raise_faults()
    reading.issue_warnings()
    return pd.Series(cost, problem.arc_labels[arc])


def read_groups(path: Path, factor: float, reading: Reading) -> dict[str, Table]:
    """`groups`, with its limits times `factor`, and `group_arcs`.

    The file has a row for each arc of each group, with the group's limit on one or more of them.
    Or it is a table of groups alone, and has a group_arcs table beside it.
    """
    table = members = read_table(path, _MEMBERS, reading)
    table.require("group", "limit")
    if "arc" not in table and "tail" not in table:
        beside = find_file(path.parent, ["group_arcs"])
        if beside is None:
            raise InputError(
                f"{path.name} has no column arc, nor tail and head, and no group_arcs.csv lies "
                "beside it. So its groups have no arcs."
            )
        members = read_table(beside, columns.GROUP_ARCS, reading)
    ids, limit = table.ids("group"), table.numbers("limit", needed=False, infinite=True)
    stated = pd.Series(limit).groupby(ids.code).transform("first").to_numpy()
    differs = ~np.isnan(limit) & (limit != stated)
    table.fault(differs, "limit", "{} differs from the limit in an earlier row of this group")
    table.raise_faults()
    first = np.unique(ids.code, return_index=True)[1]
    groups = replace(table, frame=table.frame.assign(limit=stated * factor))
    groups.keep(first)
    return {"groups": groups, "group_arcs": members}
