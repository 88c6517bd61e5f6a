"""Q by origin flows. It needs no paths, and has the same optimum and the same λ.

    minimise    z = Σ_a ∫₀^{x_a} t_a                            z
    subject to  Σ_{a into n} y_oa − Σ_{a out of n} y_oa = d_on   conserve_flow    (ρ_on)
                x_a = Σ_o y_oa                                  load_arc
                x_a ≤ c_a                                       respect_limit    (λ_a)
                y_oa ≥ 0                                        origin_flow

The row of an origin's own node follows from its others, and is left out.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csgraph, csr_array

from tepcca_pyomo.core.arrays import Bools, Floats, Ints, offsets
from tepcca_pyomo.formulation import blocks
from tepcca_pyomo.formulation.layout import Layout, values
from tepcca_pyomo.graph.decomposition import decompose
from tepcca_pyomo.graph.paths import PathFlow


def build_by_origin(layout: OriginLayout) -> pyo.ConcreteModel:
    model = blocks.new_model("Q by origin", layout)
    costs = conserve_flows(model, layout)
    blocks.respect_limits(model, layout)
    blocks.minimise(model, costs)
    return blocks.seal(model)


def conserve_flows(model: pyo.ConcreteModel, layout: OriginLayout) -> blocks.Terms:
    """The origin flows, with `conserve_flow` and `load_arc`. Returns the terms of z."""
    instance, checked = layout.instance, layout.budget.checked
    network, pairs, elastic = instance.network, np.arange(instance.n_pairs), layout.elastic
    blocks.declare_demand(model, layout, pairs, layout.problem.pairs.demand)
    costs = blocks.declare_unserved(model, layout, elastic, np.zeros(len(elastic)))
    if len(elastic):
        bound_unserved(model)
    width = model.pairs.dimen
    model.origin_arcs, model.origin_nodes = pyo.Set(dimen=width), pyo.Set(dimen=width)
    y = model.origin_flow = pyo.Var(model.origin_arcs, within=pyo.NonNegativeReals, initialize=0)
    model.conserve_flow = pyo.Constraint(model.origin_nodes)

    users: list[blocks.Terms] = [[] for _ in layout.arcs]
    tail, head = network.tail.tolist(), network.head.tolist()
    for origin in checked(layout.origins):
        name, kind = layout.nodes[origin.node], layout.classes[origin.vehicle_class]
        arriving: dict[int, blocks.Terms] = defaultdict(list)
        for arc in origin.arcs.tolist():
            model.origin_arcs.add(key := (name, layout.arcs[arc], *kind))
            flow = y[key]
            arriving[head[arc]].append(flow)
            arriving[tail[arc]].append(-flow)
            users[arc].append(origin.pce * flow)
            if own_cost := float(network.fixed[origin.vehicle_class, arc]):
                costs.append(origin.pce * own_cost * flow)
        for pair in origin.pairs[network.unserved_link[origin.pairs] >= 0].tolist():
            node = int(network.target[pair])
            arriving[node].append(model.unserved[name, layout.nodes[node], *kind])
        arriving.pop(origin.source, None)
        for node, terms in sorted(arriving.items()):
            model.origin_nodes.add(key := (name, layout.nodes[node], *kind))
            wanted = model.demand[key] if key in model.pairs else 0
            model.conserve_flow[key] = (pyo.quicksum(terms), wanted)
    nothing = np.zeros(instance.n_links)
    return [*blocks.load_arcs(model, layout, users, nothing, nothing), *costs]


def bound_unserved(model: pyo.ConcreteModel) -> None:
    """Unserved trips beyond the demand would make their destination a source for other pairs."""
    model.bound_unserved = pyo.Constraint(model.elastic_pairs)
    for pair in model.elastic_pairs:
        model.bound_unserved[pair] = (None, model.unserved[pair], model.demand[pair])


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
class OriginLayout(Layout):
    @cached_property
    def elastic(self) -> Ints:
        return np.flatnonzero(self.instance.network.unserved_link >= 0)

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

    def read_flow(self, model: Any) -> PathFlow:
        instance, flows = self.instance, values(model.origin_flow)
        unserved: Floats = np.zeros(instance.n_pairs)
        if len(self.elastic):
            unserved[self.elastic] = np.maximum(values(model.unserved), 0)
        sent = values(model.demand) - unserved
        bounds = offsets(np.array([len(origin.arcs) for origin in self.origins]))
        parts = [
            decompose(
                instance.network, origin.arcs, flows[low:high], origin.pairs, sent[origin.pairs]
            )
            for origin, low, high in zip(self.origins, bounds[:-1], bounds[1:], strict=True)
        ]
        unserved_flow = PathFlow(
            instance.network.unserved_paths(self.elastic), unserved[self.elastic]
        )
        vehicles = PathFlow.join(*parts, unserved_flow).merged()
        return PathFlow(vehicles.paths, vehicles.flow * instance.pce[vehicles.paths.pair])
