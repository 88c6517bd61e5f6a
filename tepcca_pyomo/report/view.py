"""What the pictures show of a result.

It all comes from the result's tables and never from its cost functions, so a saved result can be
shown where a user's delay class is absent.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from tepcca_pyomo.core.arrays import Bools, Floats, Ints
from tepcca_pyomo.report.roads import hidden_arcs
from tepcca_pyomo.report.style import Kind, kinds, kinds_by_capacity
from tepcca_pyomo.report.trips import Trips
from tepcca_pyomo.result.result import Result

_DUST = 1e-8  # of the largest flow, or of the mean trip cost: an interior point leaves this for 0
_FULL_FROM = 0.999  # of the limit, where no certificate vouches for the column `saturated`
_MEMBERS = ("arcs", "arc_weights", "turns", "turn_weights")


def without_dust(values: Floats, scale: float | Floats) -> Floats:
    return np.where(np.abs(values) <= _DUST * scale, 0.0, values)


class View:
    def __init__(self, result: Result) -> None:
        self.result, self.problem, self.summary = result, result.problem, result.summary
        self.certified = self.summary.status == "optimal"
        self.system = self.summary.objective_kind == "system"
        self.changed = result.is_beyond_q  # any other change is part of the problem by now
        self.limits = result.problem.instance.limits
        self.closed = self.limits.closed_arcs[self.problem.expansion.arcs]
        self.arcs, self.pairs = result.table("arcs"), result.table("pairs")
        self.trips = Trips(self.problem, self.pairs)
        self.trip_cost = self.summary.total_cost / self.trips.demand.sum()
        self.hidden = hidden_arcs(self.problem)
        self.n_arcs = int(np.count_nonzero(~self.hidden))  # the user's own
        flow = np.where(self.hidden, 0.0, self.column("flow"))
        self.flow = without_dust(flow, flow.max())
        self.price = without_dust(self.column("shadow_price"), self.trip_cost)
        self.group_price = without_dust(self.column("group_price"), self.trip_cost)
        self.kind = self.kinds(flow, self._is_full(self.arcs, self.load(flow)))

    def column(self, name: str) -> Floats:
        """A column of the arcs' table, or zeros where the problem has no use for it."""
        if name not in self.arcs:
            return np.zeros(len(self.arcs))
        return self.arcs[name].to_numpy(dtype=float)

    def load(self, flow: Floats) -> Floats:
        """Each arc's flow and background, as a share of its limit."""
        limit = self.column("limit")
        return (flow + self.column("background")) / np.where(limit > 0, limit, np.nan)

    @cached_property
    def capacity(self) -> Floats | None:
        """The delay functions' capacities, where they grade the arcs since none has a limit."""
        if (self.column("limit") > 0).any() or "capacity" not in self.problem.arcs:
            return None
        given = pd.to_numeric(self.problem.arcs["capacity"], errors="coerce").to_numpy(dtype=float)
        usable = np.isfinite(given) & (given > 0) & ~self.hidden
        return np.where(usable, given, np.nan) if usable.any() else None

    def over_capacity(self, flow: Floats) -> Floats:
        assert self.capacity is not None
        return (flow + self.column("background")) / self.capacity

    def kinds(self, flow: Floats, saturated: Bools) -> Ints:
        if self.capacity is not None:
            return kinds_by_capacity(self.over_capacity(flow), self.closed)
        return kinds(self.load(flow), saturated, self.closed, self.summary.tolerance)

    @cached_property
    def full(self) -> Ints:
        """The arcs at or over their limits, the dearest first."""
        full = np.flatnonzero(self.kind >= Kind.FULL)
        return full[np.argsort(-self.price[full], kind="stable")]

    @cached_property
    def every_turn(self) -> pd.DataFrame:
        """The table of turns, with `kind`, and the arcs' positions as `from` and `to`."""
        table, expansion = self.result.table("turns"), self.problem.expansion
        ends = {end: self.problem.arc_labels.find(table[f"{end}_arc"]) for end in ("from", "to")}
        link = expansion.listed.find(ends["from"], ends["to"])
        limit = table["limit"].to_numpy(dtype=float)
        share = table["flow"].to_numpy(dtype=float) / np.where(limit > 0, limit, np.nan)
        banned = np.append(self.limits.closed_arcs[expansion.turns], False)[link]
        prices = {
            name: without_dust(table[name].to_numpy(dtype=float), self.trip_cost)
            for name in ("shadow_price", "group_price", "model_price")
            if name in table
        }
        kind = kinds(share, self._is_full(table, share), banned, self.summary.tolerance)
        return table.assign(**ends, **prices, kind=kind, listed=link)

    @cached_property
    def turns(self) -> pd.DataFrame:
        """The rows of `every_turn` that the problem lists, in its order. Only they have limits."""
        if not self.problem.expansion.has_turns:
            columns = ["node", "from", "to", "flow", "cost", "shadow_price", "kind"]
            return pd.DataFrame(columns=columns, dtype=int)
        return self.every_turn[self.every_turn["listed"] >= 0].sort_values("listed")

    @cached_property
    def full_turns(self) -> pd.DataFrame:
        """Those at or over their limits, the dearest first."""
        return _dearest_first(self.turns[self.turns["kind"] >= Kind.FULL])

    def on_links(self, *columns: str) -> Floats:
        """The sum of these columns of the arcs and turns, on each link of the searched graph."""
        values = np.zeros(self.problem.instance.n_links)
        expansion = self.problem.expansion
        for links, table in ((expansion.arcs, self.arcs), (expansion.turns, self.turns)):
            values[links] = table.filter(columns).to_numpy(dtype=float).sum(axis=1)
        return values

    @cached_property
    def groups(self) -> pd.DataFrame:
        """The groups' table, with `kind`, and the columns of `_members`."""
        if "groups" not in self.result.table_names():
            columns = ["group", "limit", "load", "shadow_price", "kind", *_MEMBERS]
            return pd.DataFrame(columns=columns).astype({"kind": int, "shadow_price": float})
        table = self.result.table("groups")
        load, limit = (table[name].to_numpy(dtype=float) for name in ("load", "limit"))
        # Not load / limit: a user's constraint may have a limit of 0, or below.
        share = 1 + (load - limit) / np.where(limit != 0, np.abs(limit), 1)
        closed = self.limits.closing[self.limits.n_arcs :]
        kind = kinds(share, self._is_full(table, share), closed, self.summary.tolerance)
        price = table["shadow_price"].to_numpy(dtype=float)
        heaviest = self.limits.heaviest[self.limits.n_arcs :]
        price = without_dust(price, self.trip_cost / heaviest)
        return table.assign(shadow_price=price, kind=kind, **self._members())

    def _members(self) -> dict[str, pd.Series]:
        """Each group's `arcs`, its `turns` as rows of `every_turn`, and the weights of both."""
        expansion, members = self.problem.expansion, {}
        kinds = {"arc": (expansion.arcs, self.arcs), "turn": (expansion.turns, self.turns)}
        for noun, (links, table) in kinds.items():
            weights = self.limits.groups[:, links]
            rows = table.index.to_numpy()[weights.indices]
            for name, values in ((f"{noun}s", rows), (f"{noun}_weights", weights.data)):
                members[name] = pd.Series(np.split(values, weights.indptr[1:-1]), dtype=object)
        return members

    @cached_property
    def full_groups(self) -> pd.DataFrame:
        """Those at or over their limits, the dearest first."""
        return _dearest_first(self.groups[self.groups["kind"] >= Kind.FULL])

    @cached_property
    def kinds_by_noun(self) -> dict[str, Ints]:
        """The kind of everything that can have a limit."""
        others = {"turn": self.turns, "group": self.groups}
        return {"arc": self.kind} | {n: t["kind"].to_numpy(dtype=int) for n, t in others.items()}

    @cached_property
    def charged(self) -> float:
        """What the prices would collect as tolls, or waste as queues."""
        prices = ["shadow_price", "group_price", "model_price"]
        paid = [
            table.filter(prices).sum(axis=1) @ table["flow"] for table in (self.arcs, self.turns)
        ]
        return float(without_dust(np.sum(paid), self.summary.total_cost))

    @cached_property
    def mean_trip_cost(self) -> float:
        """What a vehicle bears, without prices. The total cost counts car equivalents instead."""
        instance, made = self.problem.instance, self.trips.made.sum()
        if made <= 0:
            return 0.0
        if (instance.pce == 1).all():
            return self.summary.total_cost / made
        used = self.result.flow.used()
        costs = instance.network.path_costs(used.paths, self.on_links("cost"))
        return float((used.flow / instance.pce[used.paths.pair] * costs).sum() / made)

    def _is_full(self, table: pd.DataFrame, load: Floats) -> Bools:
        """An uncertified price can mark a limit as saturated well short of it."""
        return table["saturated"].to_numpy(dtype=bool) & (self.certified | (load >= _FULL_FROM))


def _dearest_first(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values("shadow_price", ascending=False, kind="stable")


def outlined(members: Ints, n_arcs: int) -> bool:
    """Whether to outline a group. One that covers most of a network would hide all else."""
    return len(members) <= max(20, n_arcs / 3)
