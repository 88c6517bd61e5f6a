"""Who travels and who stays home, pair by pair."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from tepcca_pyomo.certificate.certificate import USED_ABOVE
from tepcca_pyomo.core.arrays import Floats, Ints
from tepcca_pyomo.problem.data import ProblemData


class Trips:
    """All in vehicles.

    Attributes:
        demand: The most trips that there can be. Where demand is elastic, that is only where its
            curve meets the axis, so a share of it means nothing.
        unserved: The demand that stays home.
        made: The rest.
        base: The trips of the base case that an elastic demand pivots on, or None.
        lost: The trips not made, counted from the base where there is one.
        optional: Whether any pair may stay home.
        elastic: Whether the cost of staying home varies with how many do.
    """

    def __init__(self, problem: ProblemData, pairs: pd.DataFrame) -> None:
        self._instance = problem.instance
        self.demand = pairs["demand"].to_numpy(dtype=float)
        self.optional = "unserved" in pairs
        unserved = pairs["unserved"].to_numpy(dtype=float) if self.optional else 0 * self.demand
        self.unserved = self._above_noise(unserved)
        self.made = self._above_noise(self.demand - self.unserved)
        self.base = None if problem.pairs.base is None else problem.pairs.reference
        self.lost = self.unserved if self.base is None else self._above_noise(self.base - self.made)

        costs, links = self._instance.costs, self._instance.network.unserved_link
        terms = (term for term in costs.terms if np.isin(term.links, links).any())
        self._home_costs = replace(costs, terms=tuple(terms))  # no arc's delay class is needed
        self.elastic = bool(self._home_costs.terms)

    def home_cost(self, pairs: Ints) -> Floats:
        """What staying home costs the next one to do so, or NaN where these pairs must travel."""
        links = self._instance.network.unserved_link
        flow = np.zeros(self._instance.n_links)
        flow[links[links >= 0]] = (self.unserved * self._instance.pce)[links >= 0]
        return np.where(links[pairs] >= 0, self._home_costs.travel(flow)[links[pairs]], np.nan)

    def _above_noise(self, trips: Floats) -> Floats:
        return np.where(trips > USED_ABOVE * self.demand, trips, 0.0)
