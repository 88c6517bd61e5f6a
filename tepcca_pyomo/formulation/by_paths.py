"""Q by paths, as Lin (2015) writes it. Over some of the paths, it is the restricted problem Q̄ⁱ.

minimise    z = Σ_a ∫₀^{x_a} t_a            z
subject to  Σ_{k of ω} f_k = d_ω            meet_demand      (ρ_ω)
            x_a = Σ_k δ_ak f_k              load_arc
            x_a ≤ c_a                       respect_limit    (λ_a)
            f_k ≥ 0                         path_flow        (β_k)
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo

from tepcca_pyomo.core.arrays import Bools, Floats
from tepcca_pyomo.formulation import blocks
from tepcca_pyomo.formulation.layout import Layout, values
from tepcca_pyomo.graph.paths import PathFlow
from tepcca_pyomo.problem.path_table import path_texts


def build_q(layout: PathLayout, name: str) -> pyo.ConcreteModel:
    model = blocks.new_model(name, layout)
    costs = route_demand(model, layout)
    blocks.respect_limits(model, layout)
    blocks.minimise(model, costs)
    return blocks.seal(model)


def build_stabilised(
    layout: PathLayout, name: str, estimate: Floats, penalty: Floats
) -> pyo.ConcreteModel:
    """Q̄ⁱ with its multipliers held near an estimate. It is feasible for any set of paths."""
    model = blocks.new_model(name, layout)
    costs = route_demand(model, layout)
    overflow, penalties = blocks.soften_limits(model, layout, estimate, penalty, layout.link_flow)
    blocks.respect_limits(model, layout, overflow)
    blocks.minimise(model, costs, penalties)
    return blocks.seal(model)


def route_demand(model: pyo.ConcreteModel, layout: PathLayout) -> blocks.Terms:
    """The path flows, with `meet_demand` and `load_arc`. Returns the terms of z."""
    instance, choices = layout.instance, layout.choices
    pairs = np.unique(choices.paths.pair)
    trips = layout.trips[pairs]
    blocks.declare_demand(model, layout, pairs, trips, mutable=layout.bundles is None)

    travel, unserved_flow = choices.take(layout.travels), choices.take(~layout.travels)
    pce = instance.pce[travel.paths.pair]
    owners, texts = layout.pairs(travel.paths.pair), path_texts(layout.problem, travel.paths)
    keys = [(*pair, text) for pair, text in zip(owners, texts, strict=True)]
    model.paths = pyo.Set(initialize=keys, dimen=model.pairs.dimen + 1)
    f = model.path_flow = blocks.flow_variable(model.paths, travel.flow / pce)
    elastic = unserved_flow.paths.pair
    costs = blocks.declare_unserved(
        model, layout, elastic, unserved_flow.flow / instance.pce[elastic]
    )

    ways = defaultdict(list, {key: [model.unserved[key]] for key in layout.pairs(elastic)})
    users: list[blocks.Terms] = [[] for _ in layout.arcs]
    own_costs = (pce * instance.network.fixed_costs(travel.paths)).tolist()
    for k, flow in layout.budget.checked(enumerate(f.values())):
        ways[owners[k]].append(flow)
        cars = float(pce[k]) * flow
        for arc in travel.paths[k].tolist():
            users[arc].append(cars)
        if own_costs[k]:
            costs.append(own_costs[k] * flow)

    model.meet_demand = pyo.Constraint(model.pairs)
    for pair in layout.budget.checked(model.pairs):
        model.meet_demand[pair] = (pyo.quicksum(ways[pair]), model.demand[pair])
    arc_costs = blocks.load_arcs(model, layout, users, layout.settled, layout.link_flow)
    return [*arc_costs, *costs, layout.settled_cost]


@dataclass(eq=False, kw_only=True)
class PathLayout(Layout):
    """`flow` gives the paths and a first guess. With `bundles`, only its choices are variables."""

    flow: PathFlow
    bundles: Any = None

    @property
    def choices(self) -> PathFlow:
        return self.flow if self.bundles is None else self.bundles.segments

    @cached_property
    def travels(self) -> Bools:
        paths = self.choices.paths
        return paths.links[paths.start[:-1]] < self.instance.n_arcs

    @cached_property
    def trips(self) -> Floats:
        """The vehicles of each pair, or of the bundle that it leads."""
        if self.bundles is None:
            return self.problem.pairs.demand
        return self.choices.served(self.instance.n_pairs) / self.instance.pce

    @cached_property
    def link_flow(self) -> Floats:
        return self.flow.load(self.instance.n_links)

    @cached_property
    def settled(self) -> Floats:
        """The flow on each link that no variable moves."""
        return np.maximum(self.link_flow - self.choices.load(self.instance.n_links), 0)

    @property
    def settled_cost(self) -> float:
        """The part of z that is neither an arc's integral nor moved by a variable."""
        instance = self.instance
        unserved_flow = instance.costs.integral(self.settled)[instance.n_arcs :].sum()
        return (
            float(unserved_flow)
            + instance.fixed_cost(self.flow)
            - instance.fixed_cost(self.choices)
        )

    def read_flow(self, model: Any) -> PathFlow:
        vehicles = np.zeros(len(self.travels))
        vehicles[self.travels] = values(model.path_flow)
        if not self.travels.all():
            vehicles[~self.travels] = values(model.unserved)
        flow = np.maximum(vehicles, 0) * self.instance.pce[self.choices.paths.pair]
        if self.bundles is None:
            return PathFlow(self.flow.paths, flow)
        return self.bundles.spread(flow + 1e-300, self.instance.demand)

    def read_demand(self, model: Any) -> Floats:
        return values(model.demand) if self.bundles is None else self.problem.pairs.demand
