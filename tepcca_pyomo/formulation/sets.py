"""The sets and parameters. A limit is infinite where there is none, so that one can be set."""

from __future__ import annotations

import pyomo.environ as pyo

from tepcca_pyomo.formulation.data import Model, ModelData, PathData
from tepcca_pyomo.formulation.origin_data import OriginData


def arcs_and_limits(m: Model, data: ModelData) -> None:
    m.arcs = pyo.Set(initialize=data.arcs, dimen=1)
    m.limit = pyo.Param(m.arcs, initialize=data.limit, mutable=True, within=pyo.NonNegativeReals)
    if data.groups:
        m.groups = pyo.Set(initialize=data.groups, dimen=1)
        m.group_limit = pyo.Param(m.groups, initialize=data.group_limit, mutable=True)


def pairs_and_demand(m: Model, data: ModelData) -> None:
    m.pairs = pyo.Set(initialize=list(data.demand), dimen=2 + len(data.classes[0]))
    m.demand = pyo.Param(m.pairs, initialize=data.demand, mutable=True, within=pyo.NonNegativeReals)


def paths(m: Model, data: PathData) -> None:
    m.paths = pyo.Set(initialize=data.path_keys, dimen=m.pairs.dimen + 1)


def origins(m: Model, data: OriginData) -> None:
    m.origin_arcs = pyo.Set(initialize=[key for key, *_ in data.flows], dimen=m.pairs.dimen)
    m.origin_nodes = pyo.Set(initialize=data.origin_nodes, dimen=m.pairs.dimen)
