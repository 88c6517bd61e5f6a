"""The multipliers of the augmented Lagrangian, and how they move between two pricing passes.

A row charges max(0, λ + r (x − c)). A *round* is a few sweeps, after which λ becomes that charge.
"""

from __future__ import annotations

import numpy as np

from tepcca_pyomo.algorithms.equilibration.restricted import Restricted
from tepcca_pyomo.certificate.certificate import ArcCertificate
from tepcca_pyomo.core.arrays import Floats
from tepcca_pyomo.core.budget import Budget
from tepcca_pyomo.problem.instance import Instance

# With too few paths to hold the demand, a price would climb without end. So within a pass, each
# moves by no more than this share of itself plus the mean trip cost.
_TRUST_REGION = 0.3
_MISSED = 100  # tolerances: a start that is nearer to a limit keeps its price as it is
_SWEEPS = 4  # in a round
_FINE_BELOW = 1e-5  # from this gap on, a flow that lags behind its prices gets twice the sweeps
_MOST_ROUNDS = 60
_STIFFNESS = 1.0
_ROUNDS = 1.5
_ENOUGH = 0.01  # rounds end at this share of the pass's first error; new paths then help more
_RAISE_PENALTY_BELOW = 1e-3  # above this routing gap, a drifting price says nothing
_MOST_PENALTY_FACTOR = 1e4
_OUTWEIGHS = 10  # a penalty rises only where the violation is this many times the routing gap


class Prices:
    def __init__(self, instance: Instance, estimate: Floats, tolerance: float) -> None:
        self.limits = limits = instance.limits
        estimate = np.minimum(estimate, limits.overflow_cost)
        self.charged = estimate  # what the flow is in balance with, and the certificate judges
        self._estimate = estimate  # λ
        self._tolerance = tolerance
        self._room = np.where(limits.priceable, limits.room, 0)
        self._penalty_factor = np.ones(len(limits))

    def anticipate(self, start: ArcCertificate) -> None:
        """Charge at once for the rows that a start misses, as after a change of limits or demand.

        Under its old prices it is in balance, so the first pass would find no path worth adding.
        """
        miss = np.where(self.limits.priceable, -start.slack, 0)
        move = np.where(
            np.abs(miss) > _MISSED * self._tolerance,
            np.clip(miss, -_TRUST_REGION, _TRUST_REGION),
            0,
        )
        self.charged = self._capped(self._estimate + move * self._size(start))

    def settle(
        self, restricted: Restricted, judged: ArcCertificate, stalls: int, budget: Budget
    ) -> None:
        """Move the flow and the prices toward the optimum over the known paths.

        Each of the `stalls` doubles the sweeps in a round. That leads toward the textbook
        method, which moves λ only once the flow is in balance, and is sure to converge.
        """
        limits = self.limits
        size = self._size(judged)
        penalty = np.where(
            limits.priceable, _STIFFNESS * self._penalty_factor * size / limits.scale, 0
        )  # r
        low, high = (
            np.maximum(self._estimate - _TRUST_REGION * size, 0),
            self._estimate + _TRUST_REGION * size,
        )
        excess = whole_gap = judged.gap * judged.scale
        routing_gap = abs(judged.routing_excess) / judged.scale  # the flow's part of the gap
        enough_excess = max(_ENOUGH * routing_gap, 0.1 * self._tolerance) * judged.scale
        enough_miss = max(_ENOUGH * judged.error, 0.3 * self._tolerance)
        overflow = limits.load(restricted.link_flow) - self._room
        flow_lags = judged.violation / _OUTWEIGHS < judged.gap < _FINE_BELOW
        sweeps = _SWEEPS * 2 ** (stalls + flow_lags)
        trail = [self._estimate]
        for _ in budget.checked(range(_rounds(max(routing_gap, judged.gap / _OUTWEIGHS)))):
            mean_excess = min(excess, whole_gap) / max(restricted.n_bundles, 1)
            balanced_below = 0.1 * mean_excess / 4**stalls
            price = self._estimate + penalty * overflow
            excess = restricted.improve(price, penalty, sweeps, balanced_below)
            overflow = limits.load(restricted.link_flow) - self._room
            self.charged = self._capped(self._estimate + penalty * overflow)
            self._estimate = np.clip(self.charged, low, high)
            trail.append(self._estimate)
            held = (self.charged > 0) & (self.charged < limits.overflow_cost)
            miss = np.abs(overflow / limits.scale)[held].max(initial=0)
            if excess <= enough_excess and miss <= enough_miss:
                break
        if routing_gap < _RAISE_PENALTY_BELOW and len(trail) > 3:
            self._raise_penalties(trail, size * self._penalty_factor, excess / judged.scale)

    def _capped(self, prices: Floats) -> Floats:
        return np.clip(prices, 0, self.limits.overflow_cost)

    def _size(self, judged: ArcCertificate) -> Floats:
        """What each row's moves of price are measured against."""
        return judged.mean_trip_cost / self.limits.heaviest + self._estimate

    def _raise_penalties(
        self, trail: list[Floats], move_per_miss: Floats, imbalance: float
    ) -> None:
        """Raise r where λ drifts at a steady pace, since no flow yet responds to that price."""
        third = (len(trail) - 1) // 3
        earlier = trail[-1 - third] - trail[-1 - 2 * third]
        later = trail[-1] - trail[-1 - third]
        miss = np.abs(later) / third / move_per_miss
        matters = miss > max(0.3 * self._tolerance, 0.03 * miss.max(), _OUTWEIGHS * imbalance)
        drifts = matters & (np.abs(later - earlier) < 0.3 * np.abs(later))
        self._penalty_factor = np.clip(
            self._penalty_factor * np.where(drifts, 4, 0.5), 1, _MOST_PENALTY_FACTOR
        )


def _rounds(gap: float) -> int:
    """Few at first, when most of the paths that matter are still unknown."""
    return int(np.clip(_ROUNDS * max(gap, 1e-30) ** -0.25, 2, _MOST_ROUNDS))
