"""What the pictures show of a result.

It all comes from the result's tables and never from its cost functions, so a saved result can be
shown where a user's delay class is absent.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from tepcca_pyomo.certificate.certificate import USED_ABOVE
from tepcca_pyomo.core.arrays import Bools, Floats, Ints
from tepcca_pyomo.report.style import Kind, kinds
from tepcca_pyomo.result.result import Result

_DUST = 1e-8  # of the largest flow, or of the mean trip cost: an interior point leaves this for 0


def without_dust(values: Floats, scale: float | Floats) -> Floats:
    return np.where(np.abs(values) <= _DUST * scale, 0.0, values)


class View:
    def __init__(self, result: Result) -> None:
        self.result, self.problem, self.summary = result, result.problem, result.summary
        self.limits = result.problem.instance.limits
        self.arcs, self.pairs = result.table("arcs"), result.table("pairs")
        self.demand = self.pairs["demand"].to_numpy(dtype=float)
        self.trip_cost = self.summary.total_cost / self.demand.sum()
        flow = self.column("flow")
        self.flow = without_dust(flow, flow.max())
        self.price = without_dust(self.column("shadow_price"), self.trip_cost)
        self.group_price = without_dust(self.column("group_price"), self.trip_cost)
        self.kind = self.kinds(flow, self.arcs["saturated"].to_numpy(dtype=bool))

    def column(self, name: str) -> Floats:
        """A column of the arcs' table, or zeros where the problem has no use for it."""
        if name not in self.arcs:
            return np.zeros(len(self.arcs))
        return self.arcs[name].to_numpy(dtype=float)

    def load(self, flow: Floats) -> Floats:
        """Each arc's flow and background, as a share of its limit."""
        limit = self.column("limit")
        return (flow + self.limits.background) / np.where(limit > 0, limit, np.nan)

    def kinds(self, flow: Floats, saturated: Bools) -> Ints:
        return kinds(self.load(flow), saturated, self.limits.closed_arcs, self.summary.tolerance)

    @cached_property
    def full(self) -> Ints:
        """The arcs at or over their limits, the dearest first."""
        full = np.flatnonzero(self.kind >= Kind.FULL)
        return full[np.argsort(-self.price[full], kind="stable")]

    @cached_property
    def unserved(self) -> Floats:
        if "unserved" not in self.pairs:
            return np.zeros(len(self.pairs))
        unserved = self.pairs["unserved"].to_numpy(dtype=float)
        return np.where(unserved > USED_ABOVE * self.demand, unserved, 0.0)

    @cached_property
    def groups(self) -> pd.DataFrame:
        """The groups' table, with `members` and `full`. One that only closes arcs is not full."""
        if "groups" not in self.result.table_names():
            columns = ["group", "limit", "load", "shadow_price", "members", "full"]
            return pd.DataFrame(columns=columns).astype({"full": bool})
        table, weights = self.result.table("groups"), self.limits.groups
        return table.assign(
            members=pd.Series(np.split(weights.indices, weights.indptr[1:-1]), dtype=object),
            full=table["saturated"] & ~self.limits.closing[self.limits.n_arcs :],
        )

    @cached_property
    def full_groups(self) -> pd.DataFrame:
        """The dearest first."""
        full = self.groups[self.groups["full"]]
        return full.sort_values("shadow_price", ascending=False, kind="stable")


def outlined(members: Ints, n_arcs: int) -> bool:
    """Whether to outline a group. One that covers most of a network would hide all else."""
    return len(members) <= max(20, n_arcs / 3)
