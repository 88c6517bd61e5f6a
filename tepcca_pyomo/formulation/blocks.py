"""The blocks that every model of Q shares. Each constraint reads `expression op constant`,
so that its dual is ∂z/∂constant.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from tepcca_pyomo.core.arrays import Floats, Ints
from tepcca_pyomo.formulation.layout import Layout

Terms = list[Any]  # Pyomo expressions that are yet to be added up


def new_model(name: str, layout: Layout) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel(name=name)
    model.tepcca_layout = layout
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.arcs = pyo.Set(initialize=layout.arcs, dimen=1)
    return model


def seal(model: pyo.ConcreteModel) -> pyo.ConcreteModel:
    """Note what the model is made of, so that a user's later changes can be told apart."""
    model.tepcca_layout.blocks = frozenset(model.component_map())
    model.tepcca_as_built = [model.z.expr]
    return model


def declare_demand(
    model: pyo.ConcreteModel, layout: Layout, pairs: Ints, trips: Floats, mutable: bool = True
) -> None:
    """d_ω, in vehicles."""
    keys = layout.pairs(pairs)
    model.pairs = pyo.Set(initialize=keys, dimen=2 + len(layout.classes[0]))
    model.demand = parameter(model.pairs, keys, trips, mutable, pyo.NonNegativeReals)


def declare_unserved(model: pyo.ConcreteModel, layout: Layout, pairs: Ints, guess: Floats) -> Terms:
    """The trips that these pairs do not make. Returns their terms of z."""
    if not len(pairs):
        return []
    instance, keys = layout.instance, layout.pairs(pairs)
    model.elastic_pairs = pyo.Set(initialize=keys, dimen=model.pairs.dimen)
    model.unserved = flow_variable(model.elastic_pairs, guess)
    unserved_link, pce = (
        instance.network.unserved_link[pairs].tolist(),
        instance.pce[pairs].tolist(),
    )
    return [
        instance.costs.integral_expression(link, weight * model.unserved[key])
        for key, link, weight in layout.budget.checked(zip(keys, unserved_link, pce, strict=True))
    ]


def load_arcs(
    model: pyo.ConcreteModel, layout: Layout, users: Sequence[Terms], settled: Floats, guess: Floats
) -> Terms:
    """x_a = Σ δ_ak f_k, plus any `settled` flow that has no choice. Returns each ∫ t_a."""
    costs, arcs = layout.instance.costs, layout.arcs
    # An arc that nobody can choose is held by its equation; a bound too would leave no interior.
    bounds = {arc: (0 if users[a] else None, None) for a, arc in enumerate(arcs)}
    start = dict(zip(arcs, guess.tolist(), strict=False))
    x = model.arc_flow = pyo.Var(model.arcs, bounds=bounds, initialize=start)
    model.load_arc = pyo.Constraint(model.arcs)
    for a, arc in layout.budget.checked(enumerate(arcs)):
        model.load_arc[arc] = x[arc] - pyo.quicksum(users[a]) == float(settled[a])
    area = costs.integral(settled)
    return [
        costs.integral_expression(a, x[arc]) if users[a] else float(area[a])
        for a, arc in layout.budget.checked(enumerate(arcs))
    ]


def respect_limits(
    model: pyo.ConcreteModel, layout: Layout, overflow: Sequence[Any] | None = None
) -> None:
    """x_a ≤ c_a, and Σ w_ga x_a ≤ b_g. Where there is no limit it is infinite, and can be set."""
    limits, x = layout.instance.limits, list(model.arc_flow.values())
    n, weights = limits.n_arcs, limits.groups
    loads = x + [
        pyo.quicksum(
            w * x[a]
            for a, w in zip(weights.indices[low:high], weights.data[low:high].tolist(), strict=True)
        )
        if high > low
        else 0 * x[0]
        for low, high in zip(weights.indptr[:-1], weights.indptr[1:], strict=True)
    ]
    background = limits.load(limits.background).tolist()
    loads = [load + b if b else load for load, b in zip(loads, background, strict=True)]
    if overflow is not None:
        loads = [load - s for load, s in zip(loads, overflow, strict=True)]

    model.limit = parameter(model.arcs, layout.arcs, limits.limit[:n], True, pyo.NonNegativeReals)
    model.respect_limit = pyo.Constraint(model.arcs)
    for arc, load in zip(layout.arcs, loads[:n], strict=True):
        model.respect_limit[arc] = (None, load, model.limit[arc])
    if layout.groups:
        model.groups = pyo.Set(initialize=layout.groups, dimen=1)
        model.group_limit = parameter(
            model.groups, layout.groups, limits.limit[n:], True, pyo.Reals
        )
        model.respect_group_limit = pyo.Constraint(model.groups)
        for group, load in zip(layout.groups, loads[n:], strict=True):
            model.respect_group_limit[group] = (None, load, model.group_limit[group])


def soften_limits(
    model: pyo.ConcreteModel, layout: Layout, estimate: Floats, penalty: Floats, guess: Floats
) -> tuple[list[Any], Terms]:
    """Let each row overflow by s, at the cost λ̂ s + (r/2) s². Returns each s, and those costs.

    The row's multiplier is then λ̂ + r s: of all that fit, one near the estimate λ̂.
    """
    limits = layout.instance.limits
    rows = np.flatnonzero(limits.priceable).tolist()
    names = [("arc", arc) for arc in layout.arcs] + [("group", group) for group in layout.groups]
    model.soft_limits = pyo.Set(initialize=[names[row] for row in rows], dimen=2)
    excess = np.maximum(limits.load(guess) - limits.room, -estimate / penalty).tolist()
    model.overflow = pyo.Var(model.soft_limits, initialize={names[i]: excess[i] for i in rows})
    keys = list(model.soft_limits)
    model.price_estimate = parameter(model.soft_limits, keys, estimate[rows], True, pyo.Reals)
    overflow: list[Any] = [0] * len(limits)
    costs = []
    for row, key in zip(rows, keys, strict=True):
        s = overflow[row] = model.overflow[key]
        costs.append(model.price_estimate[key] * s + float(penalty[row]) / 2 * s**2)
    return overflow, costs


def recentre(model: pyo.ConcreteModel) -> bool:
    """Make the last multipliers of any softened limits their new estimate λ̂."""
    keys = list(getattr(model, "soft_limits", ()))
    for kind, label in keys:
        rows = model.respect_limit if kind == "arc" else model.respect_group_limit
        model.price_estimate[kind, label] = -model.dual.get(rows[label], 0.0)
    return bool(keys)


def minimise(model: pyo.ConcreteModel, *parts: Terms) -> None:
    """z, Beckmann's objective."""
    model.z = pyo.Objective(expr=pyo.quicksum(term for terms in parts for term in terms))


def parameter(index: Any, keys: list[Any], given: Floats, mutable: bool, domain: Any) -> pyo.Param:
    start = dict(zip(keys, given.tolist(), strict=True))
    return pyo.Param(index, initialize=start, mutable=mutable, within=domain)


def flow_variable(index: Any, guess: Floats) -> pyo.Var:
    start = dict(zip(index, guess.tolist(), strict=True))
    return pyo.Var(index, within=pyo.NonNegativeReals, initialize=start)
