"""The multipliers of the augmented Lagrangian, and how they move between two pricing passes."""

from __future__ import annotations

import numpy as np

from tepcca_pyomo.algorithms.projection.restricted import Restricted
from tepcca_pyomo.algorithms.projection.watch import Watch
from tepcca_pyomo.arrays import Floats
from tepcca_pyomo.budget import Budget
from tepcca_pyomo.certificate.certificate import ArcCertificate
from tepcca_pyomo.problem.instance import Instance

STIFFNESS = 3.0
REACH = 0.3
SWEEPS = 4
ROUNDS = 30


class Prices:
    def __init__(self, instance: Instance, estimate: Floats) -> None:
        self.limits = limits = instance.limits
        self.room = np.where(limits.binding, limits.room, 0)
        self.estimate = self.charged = estimate

    def settle(
        self,
        restricted: Restricted,
        judged: ArcCertificate,
        tolerance: float,
        watch: Watch,
        budget: Budget,
    ) -> None:
        limits = self.limits
        unit = judged.mean_trip_cost / limits.heaviest
        stiffness = np.where(limits.binding, STIFFNESS * unit / limits.scale, 0)
        reach = REACH * (unit + self.estimate)
        low, high = np.maximum(self.estimate - reach, 0), self.estimate + reach
        first = excess = abs(judged.routing_excess)
        for _ in budget.watch(range(ROUNDS)):
            price = self.estimate + stiffness * (limits.load(restricted.link_flow) - self.room)
            threshold = 0.1 * excess / max(len(restricted.bundles), 1)
            excess = min(excess, restricted.improve(price, stiffness, SWEEPS, threshold))
            price = self.estimate + stiffness * (limits.load(restricted.link_flow) - self.room)
            self.charged = np.maximum(price, 0)
            self.estimate = np.clip(self.charged, low, high)
            if not self.charged.any() and excess < 0.03 * first:
                break
