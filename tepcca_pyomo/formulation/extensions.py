"""The blocks that the paper lacks. A model has each one only if its problem calls for it."""

from __future__ import annotations

import pyomo.environ as pyo

from tepcca_pyomo.formulation.data import Model, ModelData, total


def unserved(m: Model, data: ModelData) -> None:
    if data.elastic_pairs:
        m.elastic_pairs = pyo.Set(initialize=list(data.elastic_pairs), dimen=m.pairs.dimen)
        m.unserved = pyo.Var(m.elastic_pairs, within=pyo.NonNegativeReals, initialize=0)


def respect_group_limit(m: Model, data: ModelData) -> None:
    def within_limit(m: Model, g: object) -> object:
        load = sum(w * (m.arc_flow[a] + data.background[a]) for a, w in data.weights[g].items())
        load += sum(w * m.turn_flow[t] for t, w in data.turn_weights[g].items())
        return load <= m.group_limit[g]

    if data.groups:
        m.respect_group_limit = pyo.Constraint(m.groups, rule=within_limit)


def class_cost(m: Model, data: ModelData, flow: pyo.Var) -> None:
    """What the classes pay beyond the arcs' shared costs."""
    if data.has_class_costs:
        m.class_cost = pyo.Expression(expr=total(c * flow[k] for k, c in data.class_cost.items()))
