"""Between a model's values and duals, and the package's flows and prices."""

from __future__ import annotations

from typing import Any

import numpy as np

from tepcca_pyomo.certificate.certificate import Certificate
from tepcca_pyomo.core.arrays import Floats, offsets
from tepcca_pyomo.formulation.building import data_of
from tepcca_pyomo.formulation.data import Model
from tepcca_pyomo.formulation.origin_data import OriginData
from tepcca_pyomo.graph.decomposition import decompose
from tepcca_pyomo.graph.paths import PathFlow


def entries(model: Model, *names: str) -> list[Any]:
    """Every entry of these components, where the model has them."""
    return [entry for name in names for entry in getattr(model, name, {}).values()]


def limit_rows(model: Model) -> list[Any]:
    """The constraint for each row of the problem's limits."""
    return entries(model, "respect_limit", "respect_group_limit")


def values(model: Model, *names: str) -> Floats:
    return np.array([entry.value or 0.0 for entry in entries(model, *names)], dtype=float)


def read_prices(model: Model) -> Floats:
    """λ. Pyomo's dual is ∂z/∂c, so λ is its negative."""
    return np.array([-model.dual.get(row, 0.0) for row in limit_rows(model)]) + 0.0


def read_flow(model: Model) -> PathFlow:
    """In car equivalents."""
    data = data_of(model)
    if isinstance(data, OriginData):
        vehicles = _decomposed(model, data)
    else:
        vehicles = PathFlow(data.paths, np.zeros(len(data.paths)))
        vehicles.flow[data.travels] = values(model, "path_flow")
        vehicles.flow[~data.travels] = values(model, "unserved")
    pce = data.instance.pce[vehicles.paths.pair]
    return PathFlow(vehicles.paths, np.maximum(vehicles.flow, 0) * pce)


def _decomposed(model: Model, data: OriginData) -> PathFlow:
    network, flows = data.instance.network, values(model, "origin_flow")
    sent = np.array([trips() for trips in entries(model, "pair_flow")], dtype=float)
    bounds = offsets(np.array([len(origin.arcs) for origin in data.origins]))
    parts = [
        decompose(network, origin.arcs, flows[low:high], origin.pairs, sent[origin.pairs])
        for origin, low, high in zip(data.origins, bounds[:-1], bounds[1:], strict=True)
    ]
    unserved = PathFlow(network.unserved_paths(data.elastic), values(model, "unserved"))
    return PathFlow.join(*parts, unserved).merged()


def load_flow(model: Model, flow: PathFlow, link_flow: Floats) -> None:
    """Give the variables of a model by paths these values. The flow is on the model's paths."""
    instance = data_of(model).instance
    vehicles = flow.flow / instance.pce[flow.paths.pair]
    travels = flow.paths.links[flow.paths.start[:-1]] < instance.n_arcs
    numbers = np.concatenate([vehicles[travels], vehicles[~travels], link_flow[: instance.n_arcs]])
    variables = entries(model, "path_flow", "unserved", "arc_flow")
    for variable, number in zip(variables, numbers.tolist(), strict=True):
        variable.set_value(number, skip_validation=True)


def load_answer(model: Model, answer: Certificate, rho: Floats) -> None:
    """The flows as values, and the prices as duals."""
    load_flow(model, answer.flow, answer.link_flow)
    marginal_cost = (answer.link_cost + answer.link_price)[: answer.instance.n_arcs]
    duals = np.concatenate([rho * answer.instance.pce, marginal_cost, 0.0 - answer.prices])
    rows = entries(model, "meet_demand", "load_arc") + limit_rows(model)
    model.dual.update(zip(rows, duals.tolist(), strict=True))
