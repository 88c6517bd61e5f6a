"""The blocks for turns. A listed turn has a flow, a load and a limit, just as an arc has."""

from __future__ import annotations

import pyomo.environ as pyo

from tepcca_pyomo.formulation.data import Model, ModelData, PathData, total
from tepcca_pyomo.formulation.origin_data import OriginData


def by_paths(m: Model, data: PathData) -> None:
    if data.expansion.has_turns:
        turn_flow(m, data)  # u_ab
        path_turn_load(m, data)  # Σ_k δ_abk f_k
        load_turn(m)  # u_ab = Σ_k δ_abk f_k
        respect_turn_limit(m)  # u_ab ≤ c_ab


def by_origin(m: Model, data: OriginData) -> None:
    if data.expansion.has_turns:
        turn_flow(m, data)  # u_ab
        origin_turn_flow(m, data)  # v_oab ≥ 0
        enter_arc(m, data)  # y_ob = Σ_a v_oab
        leave_arc(m, data)  # y_oa = Σ_b v_oab, but for the trips that end
        origin_turn_load(m, data)  # Σ_o v_oab
        load_turn(m)  # u_ab = Σ_o v_oab
        respect_turn_limit(m)  # u_ab ≤ c_ab


def turn_flow(m: Model, data: ModelData) -> None:
    m.turns = pyo.Set(initialize=data.turns, dimen=2)
    m.turn_limit = pyo.Param(
        m.turns, initialize=data.turn_limit, mutable=True, within=pyo.NonNegativeReals
    )
    m.turn_flow = pyo.Var(m.turns, bounds=(0, None), initialize=0)


def path_turn_load(m: Model, data: PathData) -> None:
    pce = data.path_pce

    @m.Expression(m.turns)
    def turn_load(m: Model, *t: object) -> object:
        return total(pce[k] * m.path_flow[k] for k in data.paths_on[t])


def load_turn(m: Model) -> None:
    @m.Constraint(m.turns)
    def load_turn(m: Model, *t: object) -> object:
        return m.turn_flow[t] - m.turn_load[t] == 0


def respect_turn_limit(m: Model) -> None:
    @m.Constraint(m.turns)
    def respect_turn_limit(m: Model, *t: object) -> object:
        return m.turn_flow[t] <= m.turn_limit[t]


def origin_turn_flow(m: Model, data: OriginData) -> None:
    m.origin_turns = pyo.Set(initialize=[t.key for t in data.turn_flows], dimen=m.pairs.dimen + 1)
    m.origin_turn_flow = pyo.Var(m.origin_turns, within=pyo.NonNegativeReals, initialize=0)


def enter_arc(m: Model, data: OriginData) -> None:
    """An arc that leaves the origin is entered by no turn, and has no row."""

    @m.Constraint(m.origin_arcs)
    def enter_arc(m: Model, *k: object) -> object:
        if k not in data.turns_into:
            return pyo.Constraint.Skip
        return m.origin_flow[k] - total(m.origin_turn_flow[t] for t in data.turns_into[k]) == 0


def leave_arc(m: Model, data: OriginData) -> None:
    """Trips may end only on an arc into a destination. `conserve_flow` counts them there."""

    @m.Constraint(m.origin_arcs)
    def leave_arc(m: Model, *k: object) -> object:
        if k not in data.turns_out_of:
            return pyo.Constraint.Skip
        ending = m.origin_flow[k] - total(m.origin_turn_flow[t] for t in data.turns_out_of[k])
        return ending >= 0 if k in data.last_arcs else ending == 0


def origin_turn_load(m: Model, data: OriginData) -> None:
    @m.Expression(m.turns)
    def turn_load(m: Model, *t: object) -> object:
        return total(pce * m.origin_turn_flow[k] for k, pce in data.origins_on[t])
