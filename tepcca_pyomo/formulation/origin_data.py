"""What the model by origin is built from."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from tepcca_pyomo.core.arrays import Bools, Ints
from tepcca_pyomo.formulation.data import Key, ModelData


@dataclass(frozen=True)
class Origin:
    """The trips of one class from one node."""

    node: int
    source: int
    vehicle_class: int
    pce: float
    pairs: Ints
    arcs: Ints  # those on some way from the origin to one of its destinations


@dataclass(eq=False)
class OriginData(ModelData):
    @cached_property
    def origins(self) -> list[Origin]:
        network = self.instance.network
        tree_class, sources, tree = network.trees
        origins = []
        for at, (vehicle_class, source) in self.budget.checked(
            enumerate(zip(tree_class, sources, strict=True))
        ):
            pairs = np.flatnonzero(tree == at)
            usable = np.isfinite(network.fixed[vehicle_class])
            usable &= (network.head != source) & (network.head != network.tail)
            usable &= self._reached(network.tail, network.head, usable, source)[network.tail]
            targets = network.target[pairs]
            usable &= self._reached(network.head, network.tail, usable, targets)[network.head]
            node, pce = self.problem.pairs.origin[pairs[0]], self.instance.pce[pairs[0]]
            origins.append(
                Origin(
                    int(node),
                    int(source),
                    int(vehicle_class),
                    float(pce),
                    pairs,
                    np.flatnonzero(usable),
                )
            )
        return origins

    def _reached(self, tail: Ints, head: Ints, usable: Bools, start: Any) -> Bools:
        ends = tail[usable].astype(np.int32), head[usable].astype(np.int32)
        size = self.instance.network.n_vertices
        graph = csr_array((np.ones(len(ends[0])), ends), shape=(size, size))
        return np.isfinite(csgraph.dijkstra(graph, indices=start, min_only=True))

    def _key(self, origin: Origin, place: Key) -> Key:
        return (self.nodes[origin.node], place, *self.classes[origin.vehicle_class])

    @cached_property
    def flows(self) -> list[tuple[Key, Origin, int]]:
        """The index, origin and arc of each variable."""
        return [(self._key(o, self.arcs[a]), o, a) for o in self.origins for a in o.arcs.tolist()]

    @cached_property
    def incident(self) -> dict[Key, list[tuple[Key, int]]]:
        """By origin and node, the flows that enter (+1) and leave (−1)."""
        network, signs = self.instance.network, defaultdict(list)
        for key, origin, arc in self.budget.checked(self.flows):
            for vertex, sign in ((network.head[arc], 1), (network.tail[arc], -1)):
                if vertex != origin.source:
                    signs[self._key(origin, self.nodes[vertex])].append((key, sign))
        return signs

    @property
    def origin_nodes(self) -> list[Key]:
        return list(dict.fromkeys([*self.incident, *self.elastic_pairs]))

    @cached_property
    def origins_on(self) -> dict[Key, list[tuple[Key, float]]]:
        users = defaultdict(list)
        for key, origin, arc in self.flows:
            users[self.arcs[arc]].append((key, origin.pce))
        return users

    @property
    def class_cost(self) -> dict[Key, float]:
        fixed = self.instance.network.fixed
        return {key: o.pce * float(fixed[o.vehicle_class, arc]) for key, o, arc in self.flows}
