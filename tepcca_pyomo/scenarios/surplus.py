"""What a change is worth to travellers who may stay home."""

from __future__ import annotations

import numpy as np

from tepcca_pyomo.core.arrays import Floats
from tepcca_pyomo.core.errors import counted
from tepcca_pyomo.problem.transfer import same_pairs
from tepcca_pyomo.result.result import Result


def surplus_gained(before: Result, after: Result) -> tuple[float | None, list[str]]:
    """The gain, or None where all demand is fixed; and what a reader must know of it."""
    elastic = [each for each in (after, before) if each.instance.n_links > each.instance.n_arcs]
    if not elastic:
        return None, []
    curves = elastic[0]
    other, side = (before, "after") if curves is after else (after, "before")
    at = same_pairs(curves.problem, other.problem)
    own = _prices(curves)
    theirs = np.where(at >= 0, _prices(other)[at], own)
    fall = float((_borne(curves, theirs) - _borne(curves, own)).sum())

    notes = []
    if alone := len(at) + other.instance.n_pairs - 2 * int(np.count_nonzero(at >= 0)):
        notes.append(f"The surplus leaves out {counted(alone, 'pair')} that only one side has.")
    ours, others = (
        curves.problem.pairs.reference[at >= 0],
        other.problem.pairs.reference[at[at >= 0]],
    )
    if not np.allclose(ours, others, rtol=1e-6):
        notes.append(f"The demand itself differs. The surplus is that of the demand {side}.")
    return (fall if curves is after else -fall), notes


def _prices(result: Result) -> Floats:
    return result.table("pairs")["shadow_price"].to_numpy(dtype=float)


def _borne(result: Result, price: Floats) -> Floats:
    """By pair, the least that its demand bears if a trip costs `price`, counting those at home.

    Its slope in the price is the trips made. So its fall between two prices is the area beside
    the demand curve, which is the gain in users' surplus.
    """
    instance = result.instance
    elastic = np.flatnonzero(instance.network.unserved_link >= 0)
    unserved_cost = instance.costs.take(instance.network.unserved_link[elastic])
    low, high = np.zeros(len(elastic)), instance.demand[elastic]
    for _ in range(55):
        middle = (low + high) / 2
        cheaper = unserved_cost.value(middle) < price[elastic]
        low, high = np.where(cheaper, middle, low), np.where(cheaper, high, middle)
    borne = instance.demand * price
    borne[elastic] += unserved_cost.integral(low) - low * price[elastic]
    return borne / instance.pce
