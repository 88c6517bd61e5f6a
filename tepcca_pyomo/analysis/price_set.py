"""Every set of prices that supports an optimal flow, and linear programs over them.

Write the prices as λ* + δ, where λ* are those that the solver gave. Each pair has one *anchor*, a
path that it uses, and pays ρ on it. Then δ is valid when

    λ* + δ ≥ 0, and δ is 0 on the limits that are not full
    a used path and its anchor change in cost alike           (equalities)
    no other path comes to cost less than its anchor          (rows, added as they are broken)

Measuring from λ* takes the solver's small errors out of the program, in which δ = 0 is always
feasible. The equalities pin most prices, and those need no program at all.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from tepcca_pyomo.analysis.price_equalities import Equalities, distinct_rows, full_rows
from tepcca_pyomo.certificate.certificate import Certificate
from tepcca_pyomo.core.arrays import Floats, Ints
from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.graph.network import Network
from tepcca_pyomo.graph.paths import PathSet
from tepcca_pyomo.solvers.highs import LinearProgram

_EXACT = 1e-10  # in mean trip costs
_PAIRS_AT_ONCE = 2_000  # the most broken paths to trace after one pass


class PriceSet:
    """A *shift* is δ on the rows in `free`, times their heaviest weights, in mean trip costs.

    With `opened`, the network without its limits of 0, those limits get prices too.
    """

    def __init__(self, certificate: Certificate, opened: Network | None = None) -> None:
        instance, limits = certificate.instance, certificate.instance.limits
        self._link_cost, self._mean = certificate.link_cost, certificate.mean_trip_cost
        self._limits, self._least = limits, certificate.least
        self._network = opened or instance.network
        self.full = full_rows(certificate)
        self.prices = certificate.prices.copy()
        if opened is not None:
            self.full = np.union1d(self.full, np.flatnonzero(limits.closing))
            self.prices[limits.closing] = _prohibitive(certificate)
        self._weights = csr_array((diags_array(1 / limits.heaviest) @ limits.matrix)[self.full].T)
        self._weights.resize(instance.n_links, len(self.full))

        equalities = Equalities(certificate, self._weights)
        loose = equalities.loose()
        self.free, self._weights = self.full[loose], self._weights[:, loose]
        self.unit = self._mean / limits.heaviest[self.free]
        self.anchors = equalities.anchors[:, loose]  # a shift moves ρ by anchors @ shift × mean
        self.floor = -self.prices[self.free] / self.unit
        self._known: set[bytes] = set()
        self._points = np.zeros((1, len(self.free)))  # shifts that the whole network allows
        self._rays = np.zeros((0, len(self.free)))  # and directions that it allows without end
        self._program, self._cone = LinearProgram(), LinearProgram()
        if len(self.free):
            ties = distinct_rows(equalities.matrix[:, loose])[0]
            for program, low, high in ((self._program, self.floor, np.inf), (self._cone, 0, 1)):
                program.add_columns(np.zeros(len(self.free)), low, high)
                program.add_rows(ties, 0, 0)

    def shifted(self, shift: Floats) -> Floats:
        """The prices of all rows."""
        prices = self.prices.copy()
        prices[self.free] = np.where(shift > self.floor + _EXACT, shift - self.floor, 0) * self.unit
        return prices

    def least(self, weights: Floats) -> float:
        """The least of weights · shift, which may be minus infinity."""
        shift = self.minimiser(weights)
        return -np.inf if shift is None else min(float(weights @ shift), 0.0)

    def minimiser(self, weights: Floats) -> Floats | None:
        """A valid shift with the least weights · shift, or None if that has no end."""
        met = self._points[np.argmin(self._points @ weights)]
        if (weights >= 0).all() and weights @ (met - self.floor) <= _EXACT:
            return met
        if (self._rays @ weights < -1e-7).any():
            return None
        columns = np.arange(len(weights))
        self._program.set_costs(columns, weights)
        while True:
            vertex = self._program.solve()
            if vertex.status != "optimal":
                self._cone.set_costs(columns, weights)
                ray = self._cone.optimum()
                if ray.objective > -1e-7:
                    vertex = self._program.optimum()  # raises, unless a fresh start mends it
                elif self._add_broken_rows(ray.values, endless=True):
                    continue
                else:
                    self._rays = np.vstack([self._rays, ray.values])
                    return None
            if weights @ met <= vertex.objective + _EXACT:
                return met  # the program is a relaxation, so a valid shift that matches it is best
            if not self._add_broken_rows(vertex.values, endless=False):
                self._points = np.vstack([self._points, vertex.values])
                return vertex.values

    def _add_broken_rows(self, shift: Floats, endless: bool) -> bool:
        """One pass of shortest paths. Far out along a ray, only the ray's own prices count."""
        if endless:
            network = self._network.without_fixed_costs()
            link_cost = self._weights @ np.maximum(shift, 0) * self._mean
            paid = self.anchors @ shift * self._mean
        else:
            network = self._network
            link_cost = self._priced(self.shifted(shift))
            paid = self._least + self.anchors @ shift * self._mean
        saving = paid - network.least_costs(link_cost)
        if np.isinf(saving).any():
            raise InputError(
                "The constraints added to the model can pay travellers to go round in a circle, "
                "so shortest paths cannot tell which prices are valid."
            )
        broken = np.flatnonzero(saving > _EXACT * np.maximum(self._mean, np.abs(paid)))
        if not len(broken):
            return False
        # Pairs that save the very same amount nearly always do so by the same detour.
        amount = np.round(saving[broken] / self._mean, 11)
        one_of_each = broken[np.unique(-amount, return_index=True)[1][:_PAIRS_AT_ONCE]]
        return any(
            self._add_rows(_shortest(network, link_cost, pairs)) for pairs in (one_of_each, broken)
        )

    def _add_rows(self, paths: PathSet) -> bool:
        change = paths.incidence(len(self._link_cost)) @ self._weights - self.anchors[paths.pair]
        dearer = (
            self._network.path_costs(paths, self._priced(self.prices)) - self._least[paths.pair]
        )
        room = np.maximum(dearer, 0) / self._mean
        order = np.argsort(room, kind="stable")
        rows, kind = distinct_rows(change[order])
        room = room[order][np.unique(kind, return_index=True)[1]]
        keys = [row.tobytes() for row in np.column_stack([rows.toarray(), room]).round(12)]
        new = np.array([key not in self._known for key in keys]) & (np.diff(rows.indptr) > 0)
        self._known.update(keys)
        if new.any():
            self._program.add_rows(rows[new], -room[new], np.inf)
            self._cone.add_rows(rows[new], 0, np.inf)
        return bool(new.any())

    def _priced(self, prices: Floats) -> Floats:
        return self._link_cost + self._limits.arc_prices(prices, len(self._link_cost))


def _prohibitive(certificate: Certificate) -> Floats:
    """For each limit of 0, a price at which nobody would want its arcs."""
    limits = certificate.instance.limits
    closing = limits.matrix[np.flatnonzero(limits.closing)]
    lightest = [weights.min(initial=1) for weights in np.split(closing.data, closing.indptr[1:-1])]
    subsidies = -np.minimum(certificate.link_price, 0).sum()
    return (np.abs(certificate.least).max() + subsidies) / np.array(lightest)


def _shortest(network: Network, link_cost: Floats, pairs: Ints) -> PathSet:
    ends = {
        name: getattr(network, name)[pairs]
        for name in ("source", "target", "vehicle_class", "unserved_link")
    }
    paths = replace(network, **ends).shortest_paths(link_cost)[1]
    return PathSet(pairs[paths.pair], paths.start, paths.links)
