"""The augmented Lagrangian over the known paths, reduced to the links where there is a choice."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, hstack

from tepcca_pyomo.algorithms.equilibration.sweep_kernels import (
    CAP,
    COST,
    PENALTY,
    PRICE,
    SLOPE,
    sweep,
)
from tepcca_pyomo.algorithms.presolve.bundles import Bundles
from tepcca_pyomo.core.arrays import Floats
from tepcca_pyomo.graph.paths import PathFlow
from tepcca_pyomo.problem.instance import Instance


class Restricted:
    """Its elements are the links that some segment uses, and then the groups."""

    def __init__(self, instance: Instance, flow: PathFlow, link_flow: Floats) -> None:
        self.instance, limits = instance, instance.limits
        self.bundles = bundles = Bundles.of(flow, instance.network)
        segments = bundles.segments.paths
        in_use = np.zeros(instance.n_links, dtype=bool)
        in_use[segments.links] = True
        self.links = np.flatnonzero(in_use)
        start, weight = segments.start, np.ones(len(segments.links))
        element = (np.cumsum(in_use) - 1)[segments.links]
        if len(limits) > limits.n_arcs:
            own = csr_array((weight, element, start), shape=(len(segments), len(self.links)))
            shared = segments.incidence(instance.n_links)[:, : limits.n_arcs] @ limits.groups.T
            shared.eliminate_zeros()
            both = hstack([own, shared], format="csr")
            start, element, weight = both.indptr, both.indices, both.data
        self.fixed = instance.network.fixed_costs(segments)
        self._arrays = (
            *(index.astype(np.uint32) for index in (bundles.first, start, element)),
            weight,
            self.fixed,
        )
        groups = np.arange(limits.n_arcs, len(limits))
        self._rows = np.concatenate([self.links[self.links < limits.n_arcs], groups])
        n_arcs, n_links = len(self._rows) - len(groups), len(self.links)
        self._limited = np.concatenate([np.arange(n_arcs), n_links + np.arange(len(groups))])
        self._state = np.zeros((n_links + len(groups), 5))
        self._state[self._limited, CAP] = limits.overflow_cost[self._rows]
        self._state[:, PRICE] = -1.0
        self._costs = instance.costs.take(self.links)
        self.link_flow = link_flow.copy()
        self.flow = bundles.segments.flow.copy()
        self._cost = self._costs.value(link_flow[self.links])
        self._slope = self._costs.slope(link_flow[self.links])

    def improve(self, price: Floats, penalty: Floats, sweeps: int, threshold: float) -> float:
        """Sweep, given each row's p and r. Returns the excess cost that there was before."""
        state, n = self._state, len(self.links)
        state[:n, COST], state[:n, SLOPE] = self._cost, self._slope
        state[self._limited, PRICE] = price[self._rows]
        state[self._limited, PENALTY] = penalty[self._rows]
        before, moved, first_price = self.flow.copy(), np.zeros(len(state)), state[:, PRICE].copy()
        excess = sweep(*self._arrays, self.flow, state, moved, sweeps, threshold)

        flow, change = self.link_flow[self.links], moved[:n]
        own_change = (self.fixed * (self.flow - before)).sum()

        def descent(share: float, cost: Floats) -> float:
            """The slope of the true augmented Lagrangian, this far along the move."""
            paid = np.clip(first_price + share * state[:, PENALTY] * moved, 0, state[:, CAP])
            return float((cost * change).sum() + (paid * moved).sum() + own_change)

        # The sweeps linearise the costs, so a backtracking line search checks their move.
        share, cost = 1.0, self._costs.value(flow + change)
        steepest = descent(0.0, self._cost)
        noise = 1e-14 * float((self._cost * np.abs(change)).sum())
        while descent(share, cost) > max(-0.7 * steepest, noise) and share > 1e-9:
            share /= 2
            cost = self._costs.value(flow + share * change)
        if share < 1:
            self.flow = before + share * (self.flow - before)
        self.link_flow[self.links] = flow + share * change
        if np.abs(change).max(initial=0) > 0:
            self._slope = self._costs.slope(flow + share * change)
        self._cost = cost
        return float(excess)

    def whole_flow(self) -> PathFlow:
        return self.bundles.spread(self.flow, self.instance.demand)

    def change_of_fixed_cost(self) -> float:
        return float((self.fixed * (self.flow - self.bundles.segments.flow)).sum())
