"""Each model, as the list of its blocks."""

from __future__ import annotations

from tepcca_pyomo.formulation import by_origin, extensions, q, sets, turns
from tepcca_pyomo.formulation.data import Model, PathData
from tepcca_pyomo.formulation.origin_data import OriginData


# fmt: off
def program_q(m: Model, data: PathData) -> None:
    """Q as Lin (2015) writes it. Over some of the paths, it is the restricted problem Q̄ⁱ."""
    sets.arcs_and_limits(m, data)           # c_a
    sets.pairs_and_demand(m, data)          # d_ω
    sets.paths(m, data)
    q.path_flow(m)                          # f_k ≥ 0                   (β_k)
    q.arc_flow(m)                           # x_a
    extensions.unserved(m, data)
    q.pair_flow(m, data)                    # Σ_{k of ω} f_k
    q.meet_demand(m, data)                  # Σ_{k of ω} f_k = d_ω      (ρ_ω)
    q.path_load(m, data)                    # Σ_k δ_ak f_k
    q.load_arc(m)                           # x_a = Σ_k δ_ak f_k
    q.respect_limit(m, data)                # x_a ≤ c_a                 (λ_a)
    turns.by_paths(m, data)
    extensions.respect_group_limit(m, data)
    extensions.class_cost(m, data, m.path_flow)
    q.beckmann(m, data)                     # Σ_a ∫₀^{x_a} t_a
    q.minimise(m, data)                     # min z


def program_by_origin(m: Model, data: OriginData) -> None:
    sets.arcs_and_limits(m, data)           # c_a
    sets.pairs_and_demand(m, data)          # d_on
    sets.origins(m, data)
    by_origin.origin_flow(m)                # y_oa ≥ 0
    q.arc_flow(m)                           # x_a
    extensions.unserved(m, data)
    by_origin.bound_unserved(m, data)
    by_origin.conserve_flow(m, data)        # Σ_{a into n} y_oa − Σ_{a out of n} y_oa = d_on  (ρ_on)
    by_origin.origin_load(m, data)          # Σ_o y_oa
    q.load_arc(m)                           # x_a = Σ_o y_oa
    q.respect_limit(m, data)                # x_a ≤ c_a                 (λ_a)
    turns.by_origin(m, data)
    extensions.respect_group_limit(m, data)
    extensions.class_cost(m, data, m.origin_flow)
    q.beckmann(m, data)                     # Σ_a ∫₀^{x_a} t_a
    q.minimise(m, data)                     # min z
# fmt: on
