"""Validation of the group limits."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, hstack

from tepcca_pyomo.core.arrays import Floats, Ints
from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.problem.arcs import Topology, locate_arcs
from tepcca_pyomo.problem.labels import Labels
from tepcca_pyomo.problem.table import Table
from tepcca_pyomo.problem.turns import Turns, locate_turns


def read_groups(
    tables: Mapping[str, Table], topology: Topology, turns: Turns, signed: bool
) -> tuple[Labels, Floats, csr_array]:
    """The groups, their limits, and their weights by group and by arc, then by listed turn.

    Only constraints that a user added to a model are `signed`: a lower bound is a negative row.
    """
    groups, of_arcs, of_turns = map(tables.get, ("groups", "group_arcs", "group_turns"))
    n_arcs = len(topology.arcs)
    if groups is None and of_arcs is None and of_turns is None:
        return Labels([], "group"), np.zeros(0), csr_array((0, n_arcs + len(turns)))
    if groups is None or (of_arcs is None and of_turns is None):
        members = "group_arcs" if of_turns is None else "group_turns"
        raise InputError(f"Group limits need both tables, groups and {members}; one is missing.")
    groups.require("group", "limit")
    labels = groups.unique_ids("group")
    limit = groups.numbers("limit", needed=False, default=np.inf, infinite=True, signed=signed)
    groups.raise_faults()

    on_arcs, on_turns = csr_array((len(labels), n_arcs)), csr_array((len(labels), len(turns)))
    if of_arcs is not None:
        of_arcs.require("group")
        on_arcs = _weights(of_arcs, labels, locate_arcs(of_arcs, topology), n_arcs, "arc", signed)
    if of_turns is not None:
        of_turns.require("group")
        turn = turns.find(*locate_turns(of_turns, topology))
        on_turns = _weights(of_turns, labels, turn, len(turns), "turn", signed)
    return labels, limit, csr_array(hstack([on_arcs, on_turns], format="csr"))


def _weights(
    members: Table, labels: Labels, link: Ints, n_links: int, kind: str, signed: bool
) -> csr_array:
    """`link` is each row's arc or turn. It is -1 at a fault, and for a turn that was set aside."""
    group, found = members.positions("group", labels), link >= 0
    weight = members.numbers("weight", needed=False, default=1.0, signed=signed)
    repeated = pd.MultiIndex.from_arrays([group, link]).duplicated() & found & (group >= 0)
    members.fault(repeated, "group", f"this {kind} is listed twice in the group '{{}}'")
    members.raise_faults()
    weights = csr_array((weight[found], (group[found], link[found])), shape=(len(labels), n_links))
    weights.eliminate_zeros()
    return weights
