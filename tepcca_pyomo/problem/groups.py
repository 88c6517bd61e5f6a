"""Validation of the group limits."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from tepcca_pyomo.core.arrays import Floats
from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.problem.arcs import Topology, locate_arcs
from tepcca_pyomo.problem.labels import Labels
from tepcca_pyomo.problem.table import Table


def read_groups(
    groups: Table | None, members: Table | None, topology: Topology, signed: bool
) -> tuple[Labels, Floats, csr_array]:
    """The groups, their limits, and their weights by group and arc.

    Only constraints that a user added to a model are `signed`: a lower bound is a negative row.
    """
    if groups is None and members is None:
        return Labels([], "group"), np.zeros(0), csr_array((0, len(topology.arcs)))
    if groups is None or members is None:
        raise InputError("Group limits need both tables, groups and group_arcs; one is missing.")
    groups.require("group", "limit")
    members.require("group")
    labels = groups.unique_ids("group")
    limit = groups.numbers("limit", needed=False, default=np.inf, infinite=True, signed=signed)
    groups.raise_faults()
    group, arc = members.positions("group", labels), locate_arcs(members, topology)
    weight = members.numbers("weight", needed=False, default=1.0, signed=signed)
    repeated = pd.MultiIndex.from_arrays([group, arc]).duplicated() & (arc >= 0) & (group >= 0)
    members.fault(repeated, "group", "this arc is listed twice in the group '{}'")
    members.raise_faults()
    weights = csr_array((weight, (group, arc)), shape=(len(labels), len(topology.arcs)))
    weights.eliminate_zeros()
    return labels, limit, weights
