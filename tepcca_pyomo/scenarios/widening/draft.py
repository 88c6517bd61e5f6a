"""A flow with prices, read as a plan, and judged by the KKT conditions of widening.

Those are Q's conditions within the limits c + y, and then λ ≤ μ p, with equality where y > 0.
With a budget, Σ p y ≤ B, with equality where μ > 0. Without one, μ is 1.
"""

from __future__ import annotations

import sys
from functools import cached_property

import numpy as np

from tepcca_pyomo.certificate.certificate import Certificate
from tepcca_pyomo.core.arrays import Floats
from tepcca_pyomo.scenarios.widening.offer import Offer


class Draft:
    """`certificate` is on a network whose closed arcs are open, wherever they can be widened."""

    def __init__(self, offer: Offer, certificate: Certificate, mu: float, tolerance: float) -> None:
        self.offer, self.certificate, self.mu, self.tolerance = offer, certificate, mu, tolerance
        instance, limits = certificate.instance, certificate.instance.limits
        size = np.where(limits.limit == 0, instance.demand.mean(), limits.scale)[offer.arcs]
        self._leeway = 0.5 * tolerance * size  # an excess so small need not be bought
        self.added = self.room_for(certificate.link_flow)
        leeway = self._leeway * (self.added > 0)
        beyond = float(offer.cost @ self.added) - (np.inf if offer.budget is None else offer.budget)
        if 0 < beyond < 0.5 * (spare := float(offer.cost @ leeway)):
            self.added -= leeway * min(beyond / spare + 1e-3, 1)
        self.spent = float(offer.cost @ self.added)

    def room_for(self, link_flow: Floats) -> Floats:
        """y: what this flow needs beyond the limits that can be raised."""
        limits, rows = self.certificate.instance.limits, self.offer.arcs
        over = link_flow[rows] - limits.room[rows]
        return np.where(over > self._leeway, over, 0.0)

    @property
    def z(self) -> float:
        return self.certificate.objective - float(self.certificate.overflow_paid.sum())

    @cached_property
    def gap(self) -> float:
        judged, offer = self.certificate, self.offer
        limits = judged.instance.limits
        unused = np.where(limits.priceable, judged.slack, 0) * limits.scale
        unused[offer.arcs] += self.added
        overpaid = np.abs(self.mu * offer.cost - judged.prices[offer.arcs]) @ self.added
        unspent = 0.0 if offer.budget is None else self.mu * abs(offer.budget - self.spent)
        waste = np.abs(judged.prices * unused).sum() + overpaid + unspent
        gap = (abs(judged.routing_excess) + float(waste)) / judged.scale
        return np.inf if np.isnan(gap) else gap

    @cached_property
    def overspent(self) -> float:
        """As a share of the budget."""
        budget = self.offer.budget
        if budget is None or self.spent <= budget:
            return 0.0
        return self.spent / budget - 1 if budget else np.inf

    @cached_property
    def overpriced(self) -> float:
        """The most by which λ exceeds μ p, in mean trip costs."""
        above = self.certificate.prices[self.offer.arcs] - self.mu * self.offer.cost
        return float(above.max(initial=0)) / self.certificate.mean_trip_cost

    @cached_property
    def error(self) -> float:
        """The least tolerance at which the plan is certified."""
        judged = self.certificate
        misses = (judged.infeasibility, judged.sign_error, self.overpriced, self.overspent)
        return max(self.gap, *misses, sys.float_info.epsilon)

    @property
    def holds(self) -> bool:
        return self.error <= self.tolerance
