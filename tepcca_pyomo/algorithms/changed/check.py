"""The last word on a changed model: its KKT conditions, and shortest paths on the whole network.

No solver takes part. The price of an arc is w, the slope of the Lagrangian in the arc's load, which
in plain Q is t + λ. A path that the model lacks would help if it costs less under w than one more
trip of its pair is worth.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tepcca_pyomo.algorithms.changed.algebra import Algebra, NoSlope
from tepcca_pyomo.algorithms.changed.convexity import unknown_curvature
from tepcca_pyomo.algorithms.changed.hook import opened
from tepcca_pyomo.algorithms.changed.lagrangian import Lagrangian
from tepcca_pyomo.algorithms.changed.next_path import next_paths
from tepcca_pyomo.algorithms.presolve.deferred import is_deferred
from tepcca_pyomo.certificate.changed import Condition, Findings
from tepcca_pyomo.core.arrays import Bools, Floats
from tepcca_pyomo.formulation.data import Model, PathData
from tepcca_pyomo.formulation.readback import entries, limit_rows, model_rows, values
from tepcca_pyomo.graph.enumeration import all_paths
from tepcca_pyomo.graph.paths import PathFlow, PathSet
from tepcca_pyomo.problem.path_table import path_texts
from tepcca_pyomo.solvers.components import integer_variables


def check(
    model: Model, flow: PathFlow, tolerance: float, load_duals: Floats | None = None
) -> Findings:
    """`flow` is the model's own. A model of the roads alone needs the duals of its loads too."""
    algebra = Algebra(model, flow)
    try:
        return _Check(algebra, flow, tolerance, load_duals).findings()
    except NoSlope as error:
        nothing = np.zeros(algebra.data.instance.n_pairs)
        value = algebra.objective_value()
        return Findings(value, algebra.cost, nothing, (), PathSet.join(), unchecked=(str(error),))


class _Check:
    def __init__(
        self, algebra: Algebra, flow: PathFlow, tolerance: float, load_duals: Floats | None
    ) -> None:
        self.algebra, self.flow, self.tolerance = algebra, flow, tolerance
        self.model, self.data, self.instance = algebra.model, algebra.data, algebra.data.instance
        self.by_paths, self.deferred = isinstance(self.data, PathData), is_deferred(self.model)
        self.lagrangian = lagrangian = Lagrangian(algebra)
        self.size = algebra.objective_size() or 1.0
        self.margin = 0.01 * tolerance * self.size / float(self.instance.demand.sum())
        weight, class_weight = lagrangian.slope_in([algebra.beckmann, algebra.class_cost])
        self.price = weight * algebra.cost
        self._price_the_arcs(load_duals)
        network = opened(self.data.problem).instance.network
        if self.by_paths and class_weight != 1:
            is_open = np.isfinite(network.fixed)
            network = replace(
                network,
                fixed=np.where(is_open, class_weight * np.where(is_open, network.fixed, 0), np.inf),
            )
        self.network = network
        self.path_cost = network.path_costs(flow.paths, self.price)
        self.singled = algebra.singled_out()

    def _price_the_arcs(self, load_duals: Floats | None) -> None:
        algebra, lagrangian, links = self.algebra, self.lagrangian, self.algebra.links
        x, rows = lagrangian.columns(algebra.flows), entries(self.model, "load_arc", "load_turn")
        lagrangian.slope[x] += self.price[links]
        unserved = lagrangian.columns(entries(self.model, "unserved"))
        elastic = self.data.elastic[: len(unserved)]
        link = self.instance.network.unserved_link[elastic]
        lagrangian.slope[unserved] += self.instance.pce[elastic] * self.price[link]
        if self.deferred:
            assert load_duals is not None
            w, plain = algebra.sense * load_duals, np.ones(len(x), dtype=bool)
            lagrangian.slope[x] -= w
        elif self.by_paths:
            w = lagrangian.slope_in(algebra.loads)
            intact = [algebra.built.is_intact(row) for row in rows]
            plain = np.array(intact) & [load is not None for load in algebra.loads]
        else:
            w = algebra.sense * np.array([self.model.dual.get(row, 0.0) for row in rows])
            plain = np.zeros(len(x), dtype=bool)
        # x ≥ 0 follows from the paths, so its multiplier belongs in w, like any other slope in x.
        low, high = (bound[x] for bound in lagrangian.bounds())
        left = lagrangian.slope[x]
        shift = np.where(plain & np.where(left > 0, low <= 0, high == np.inf), left, 0)
        lagrangian.slope[x] -= shift
        self.price[links] = w + shift
        self.load_shift = algebra.sense * shift

    def _closed(self) -> Bools:
        """The links that a limit of 0, still as we wrote it, keeps every path off."""
        limits, closing = self.instance.limits, np.zeros(len(self.instance.limits))
        at, built = model_rows(self.model), self.algebra.built
        is_zero = values(self.model, "limit", "turn_limit", "group_limit") == 0
        closing[at] = is_zero & [built.is_intact(row) for row in limit_rows(self.model)]
        closing[limits.n_arcs :] *= limits.groups.minimum(0).sum(axis=1) == 0
        return limits.arc_prices(closing, self.instance.n_links) > 0

    def findings(self) -> Findings:
        algebra, lagrangian, flow = self.algebra, self.lagrangian, self.flow
        n_pairs, closed = self.instance.n_pairs, self._closed()
        cost = np.where(closed, np.inf, self.price)
        cost[(cost < 0) & (cost > -self.margin)] = 0
        travels = flow.paths.links[flow.paths.start[:-1]] < self.instance.n_arcs
        if not self.deferred:  # its unserved trips are variables, and were judged as such
            cost[self.instance.n_arcs :] = np.inf
        least, shortest = self.network.shortest_paths(cost)
        cycle = bool((cost < 0).any() and np.isneginf(self.network.least_costs(cost)).any())
        worth = self._worth(least, travels)
        complete = not self.deferred and self._has_every_path(closed, cycle)

        known = flow.paths.least_by_pair(
            np.where(travels | self.deferred, self.path_cost, np.inf), n_pairs
        )
        helps = (
            least < np.minimum(worth if not self.deferred else np.inf, known) - self.margin
        ) & ~self.singled
        new = shortest.take(helps[shortest.pair]).missing_from(flow.paths)
        gain = np.where(self.singled | complete, 0, np.maximum(worth - least, 0))
        gain *= np.maximum(flow.served(n_pairs), self.instance.demand)
        if self.deferred:
            gain = np.bincount(
                flow.paths.pair, flow.flow * (self.path_cost - least[flow.paths.pair]), n_pairs
            )
        if self.singled.any() and not complete:
            wanted = np.where(self.singled, worth - self.margin, -np.inf)
            new = PathSet.join(
                new, next_paths(self.network, cost, flow.paths.take(travels), wanted)
            )

        def cheapest(pair: int) -> str:
            route = self.data.problem.pair_columns(np.array([pair])).iloc[0]
            text = path_texts(self.data.problem, shortest.take(shortest.pair == pair))
            return f"the path {''.join(text)[:200]} of {route['origin']} → {route['destination']}"

        def row(at: int) -> str:
            return f"the constraint {algebra.rows[at].constraint.name}"

        def variable(at: int) -> str:
            return f"the variable {lagrangian.variables[at].name}"

        for sums in ([algebra.beckmann, algebra.class_cost], algebra.pair_flows, algebra.loads):
            lagrangian.slope[lagrangian.columns([x for x in sums if x is not None])] = 0
        conditions = (
            Condition.worst("rows", lagrangian.row_violation, row),
            Condition.worst("bounds", lagrangian.bound_violation, variable),
            Condition.worst(
                "loads", self._load_misses(), lambda at: f"the variable {algebra.flows[at].name}"
            ),
            Condition.total("complementarity", lagrangian.row_gap / self.size, row),
            Condition.total("stationarity", lagrangian.variable_gap() / self.size, variable),
            Condition.total("shortest paths", np.abs(gain) / self.size, cheapest),
        )
        return Findings(
            lagrangian.objective,
            self.price,
            worth,
            conditions,
            PathSet.join() if complete else new,
            unchecked=self._unchecked(complete, cycle),
            unknown_curvature=unknown_curvature(algebra),
            needs_every_path=not complete and bool(cycle or self.singled.any()),
            sense=algebra.sense,
            size=self.size,
            load_shift=self.load_shift,
        )

    def _worth(self, least: Floats, travels: Bools) -> Floats:
        """ρ. It also completes the Lagrangian's slope in each path flow."""
        if self.deferred or not self.by_paths:
            return np.minimum(least, self._unserved_price())
        lagrangian, pce, pair = self.lagrangian, self.instance.pce, self.flow.paths.pair[travels]
        worth, cost = -lagrangian.slope_in(self.algebra.pair_flows) / pce, self.path_cost[travels]
        paths = lagrangian.columns(entries(self.model, "path_flow"))
        lagrangian.slope[paths] += pce[pair] * (cost - worth[pair])
        lagrangian.reach[paths] = (
            np.maximum(self.flow.served(len(pce)), self.instance.demand)[pair] / pce[pair]
        )
        # Rows of the user's own may have taken the place of the pair's total.
        unpriced = (
            self.singled[pair]
            & (worth[pair] == 0)
            & (self.flow.flow[travels] > 1e-6 * self.instance.demand[pair])
        )
        np.maximum.at(worth, pair[unpriced], cost[unpriced])
        return worth

    def _unserved_price(self) -> Floats:
        link = self.instance.network.unserved_link
        return np.where(link >= 0, self.price[link], np.inf)

    def _has_every_path(self, closed: Bools, cycle: bool) -> bool:
        shut = ~np.isfinite(self.instance.network.fixed)  # when the model was built
        reopened = (shut & np.isfinite(self.network.fixed) & ~closed[: self.instance.n_arcs]).any()
        if self.data.kind != "restricted" or reopened:
            return not reopened
        worth_listing = cycle or bool(self.singled.any())
        return worth_listing and all_paths(self.instance.network, len(self.flow.paths)) is not None

    def _load_misses(self) -> Floats:
        """How far each arc's flow is from what the paths put on it. By origin, flow may circle."""
        if self.by_paths and not self.deferred:
            return np.zeros(0)  # its rows say that, or the user has freed it
        links, rows = self.algebra.links, entries(self.model, "path_load", "turn_load")
        x = (
            self.algebra.link_flow[links]
            if self.deferred
            else np.array([row() for row in rows], float)
        )
        load = self.flow.load(self.instance.n_links)[links]
        return np.abs(x - load) / np.maximum(x + load, self.instance.demand.mean())

    def _unchecked(self, complete: bool, cycle: bool) -> tuple[str, ...]:
        reasons = [f"{name} is not continuous" for name in integer_variables(self.model)[:1]]
        if cycle and not complete:
            reasons.append("a cycle of arcs has a negative price, so shortest paths prove nothing")
        if self.singled.any() and not complete:
            reasons.append(
                "the change singles out paths, and says nothing of those that the model lacks"
            )
        return tuple(reasons)
