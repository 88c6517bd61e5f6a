"""The cycles along which flow can shift at an optimum.

Each origin has a tree of the arcs that it uses. Any other arc on one of its shortest paths closes
a cycle with that tree, and so does staying home. A city's paths make only a few thousand.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csgraph, csr_array, diags_array, vstack

from tepcca_pyomo.analysis.price_equalities import distinct_rows, stray_flow, used_paths
from tepcca_pyomo.certificate.certificate import Certificate
from tepcca_pyomo.core.arrays import Floats, Ints, sums

_LABELS_AT_ONCE = 2_000_000  # of an origin and an arc
_Found = tuple[csr_array, Floats, Floats]  # cycles; their lesser sides' flows, and extra costs


@dataclass(frozen=True, eq=False)
class Cycles:
    """Each row says what one unit shifted adds to each link."""

    used: csr_array  # with flow on both sides, so that it can shift either way
    tied: csr_array  # toward a side that costs the same but carries nothing
    dearer: Floats  # what that side costs more, which is next to nothing

    @classmethod
    def of(cls, certificate: Certificate, tied_within: float) -> Cycles:
        """`tied_within` is a cost."""
        instance, flow = certificate.instance, certificate.flow.take(used_paths(certificate))
        tree_class, _, tree = instance.network.trees
        entries = (flow.flow, (tree[flow.paths.pair], np.arange(len(flow.flow))))
        by_tree = csr_array(entries, shape=(len(tree_class), len(flow.flow)))
        by_tree = by_tree @ flow.paths.incidence(instance.n_links)
        step, stray = max(1, _LABELS_AT_ONCE // instance.n_arcs), stray_flow(certificate)
        parts = []
        for first in range(0, len(tree_class), step):
            forest = _Forest(certificate, first, by_tree[first : first + step], tied_within, stray)
            parts += [_merged(*forest.detours()), forest.staying_home()]
        cycles, carried, dearer = zip(*parts, strict=True)
        distinct, carries, costs = _merged(
            csr_array(vstack(cycles)), np.concatenate(carried), np.concatenate(dearer)
        )
        # A circle that relieves no link is no choice between two paths.
        is_choice = (distinct < 0).sum(axis=1) > 0
        tied = is_choice & (carries <= stray)
        return cls(distinct[is_choice & ~tied], distinct[tied], np.maximum(costs[tied], 0))


def _merged(cycles: csr_array, carried: Floats, dearer: Floats) -> _Found:
    distinct, kind = distinct_rows(cycles)
    least = np.full(distinct.shape[0], np.inf)
    np.minimum.at(least, kind, dearer)
    return distinct, sums(kind, carried, len(least)), least


class _Forest:
    """The shortest paths of some origins, as one graph with a copy of the vertices for each."""

    def __init__(
        self, certificate: Certificate, first: int, flow: csr_array, within: float, stray: float
    ) -> None:
        self.certificate, self.within = certificate, within
        self.network = network = certificate.instance.network
        n, trees = network.n_vertices, first + np.arange(flow.shape[0])
        tree_class, tree_source, tree = network.trees
        self.cost = certificate.link_cost + certificate.link_price
        everywhere = replace(
            network,
            source=tree_source[trees].repeat(n),
            target=np.tile(np.arange(n), len(trees)),
            vehicle_class=tree_class[trees].repeat(n),
            unserved_link=np.full(len(trees) * n, -1),
        )
        self.distance = everywhere.least_costs(self.cost)
        distance, carried = self.distance.reshape(-1, n), flow[:, : network.n_arcs].toarray()
        arriving = distance[:, network.tail] + network.fixed[tree_class[trees]]
        with np.errstate(invalid="ignore"):
            dearer = arriving + self.cost[: network.n_arcs] - distance[:, network.head]
        row, self.arc = np.nonzero((dearer <= within) | (carried > 0))
        self.carried, self.dearer = carried[row, self.arc], dearer[row, self.arc]
        self.tail, self.head = row * n + network.tail[self.arc], row * n + network.head[self.arc]

        # The trees keep to the arcs that carry the most.
        weight = float(n) ** ((self.carried <= stray).astype(int) + (self.carried == 0))
        roots = np.arange(len(trees)) * n + tree_source[trees]
        self.way_in = self._toward(roots, self.tail, self.head, weight)

        pairs = np.flatnonzero((tree >= first) & (tree <= trees[-1]) & (network.unserved_link >= 0))
        self.elastic, self.targets = pairs, (tree[pairs] - first) * n + network.target[pairs]
        self.unserved = flow.sum(axis=0)[network.unserved_link[pairs]]

    def detours(self) -> _Found:
        """The cycle of each arc outside the trees."""
        may_travel = self.distance[self.targets] <= self._least + self.within
        served = np.union1d(self.head[self.carried > 0], self.targets[may_travel])
        way_on = self._toward(served, self.head, self.tail, np.ones(len(self.arc)))
        leads_on = np.isin(self.head, served) | (way_on[self.head] >= 0)
        edges = np.flatnonzero(leads_on & (self.way_in[self.head] != np.arange(len(self.arc))))
        onward, joins = self._follow(self.head[edges], way_on, self.head)
        own = self._rows(np.arange(len(edges)), self.arc[edges], len(edges))
        cycles = self._from_root(self.tail[edges]) + own + onward - self._from_root(joins)
        return cycles, self.carried[edges], self.dearer[edges]

    def staying_home(self) -> _Found:
        """The cycle between a pair's unserved link and its paths, toward the one with less flow."""
        link, n = self.network.unserved_link[self.elastic], len(self.elastic)
        travelling = self.certificate.instance.demand[self.elastic] - self.unserved
        most_travel = self.unserved < travelling
        lesser = np.where(most_travel, self.unserved, travelling)
        dearer = np.where(most_travel, self.cost[link], self.distance[self.targets]) - self._least
        used = lesser > (dearer / self.certificate.mean_trip_cost + 1e-9) * (
            travelling + self.unserved
        )
        cycles = self._rows(np.arange(n), link, n) - self._from_root(self.targets)
        open_to_both = used | (dearer <= self.within)
        turned = csr_array(diags_array(np.where(most_travel, 1.0, -1.0), shape=(n, n)) @ cycles)
        return turned[open_to_both], (lesser * used)[open_to_both], dearer[open_to_both]

    @property
    def _least(self) -> Floats:
        return self.certificate.least[self.elastic]

    def _toward(self, roots: Ints, near: Ints, far: Ints, weight: Floats) -> Ints:
        """For each vertex, the edge that leads toward the nearest root; or -1."""
        size = len(self.distance)
        by_weight = np.argsort(weight, kind="stable")
        lightest = by_weight[np.unique((near * size + far)[by_weight], return_index=True)[1]]
        ends = (near[lightest].astype(np.int32), far[lightest].astype(np.int32))
        graph = csr_array((weight[lightest], ends), shape=(size, size))
        before = csgraph.dijkstra(graph, indices=roots, min_only=True, return_predecessors=True)[1]
        chosen, edge = lightest[before[far[lightest]] == near[lightest]], np.full(size, -1)
        edge[far[chosen]] = chosen
        return edge

    def _from_root(self, vertices: Ints) -> csr_array:
        return self._follow(vertices, self.way_in, self.tail)[0]

    def _follow(self, vertices: Ints, edge_of: Ints, next_of: Ints) -> tuple[csr_array, Ints]:
        """Walk from all these vertices at once: the arcs of each walk, and where it ends."""
        at, walkers = vertices.copy(), np.arange(len(vertices))
        rows, arcs = [walkers[:0]], [walkers[:0]]
        while len(walkers := walkers[edge_of[at[walkers]] >= 0]):
            edges = edge_of[at[walkers]]
            rows.append(walkers)
            arcs.append(self.arc[edges])
            at[walkers] = next_of[edges]
        return self._rows(np.concatenate(rows), np.concatenate(arcs), len(vertices)), at

    def _rows(self, row: Ints, link: Ints, n: int) -> csr_array:
        return csr_array((np.ones(len(row)), (row, link)), shape=(n, self.network.n_links))
