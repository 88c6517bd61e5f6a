"""The blocks of Q by origin flows, which needs no paths and has the same optimum and λ."""

from __future__ import annotations

import pyomo.environ as pyo

from tepcca_pyomo.formulation.data import Model, total
from tepcca_pyomo.formulation.origin_data import OriginData


def origin_flow(m: Model) -> None:
    m.origin_flow = pyo.Var(m.origin_arcs, within=pyo.NonNegativeReals, initialize=0)


def conserve_flow(m: Model, data: OriginData) -> None:
    """The row of an origin's own node follows from its others, and is left out."""

    def arriving(m: Model, *at: object) -> object:
        return total(sign * m.origin_flow[k] for k, sign in data.incident.get(at, ()))

    m.pair_flow = pyo.Expression(m.pairs, rule=arriving)

    @m.Constraint(m.origin_nodes)
    def conserve_flow(m: Model, *at: object) -> object:
        if at not in m.pairs:
            return arriving(m, *at) == 0
        return m.pair_flow[at] + (m.unserved[at] if at in data.elastic_pairs else 0) == m.demand[at]


def bound_unserved(m: Model, data: OriginData) -> None:
    """Unserved trips beyond the demand would make their destination a source for other pairs."""
    if data.elastic_pairs:
        m.bound_unserved = pyo.Constraint(
            m.elastic_pairs, rule=lambda m, *pair: m.unserved[pair] <= m.demand[pair]
        )


def origin_load(m: Model, data: OriginData) -> None:
    @m.Expression(m.arcs)
    def path_load(m: Model, a: object) -> object:
        return total(pce * m.origin_flow[k] for k, pce in data.origins_on[a])
