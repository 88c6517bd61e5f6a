"""Widening as one Pyomo model, which is Q with the variables y."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from tepcca_pyomo.formulation import widening
from tepcca_pyomo.problem.transfer import transfer_flow, transfer_prices
from tepcca_pyomo.scenarios.widening.draft import Draft
from tepcca_pyomo.scenarios.widening.offer import Offer
from tepcca_pyomo.scenarios.widening.solves import Solves


def add_room(offer: Offer, m: Any) -> None:
    problem = offer.problem
    cost = dict(zip(problem.arc_labels[offer.arcs].tolist(), offer.cost.tolist(), strict=True))
    # Room that is free would grow without end, but no arc needs more than all the traffic.
    most = 2 * float(problem.instance.demand.sum() + problem.instance.limits.background.max())
    widening.add_room(m, cost, most, offer.budget)


def widen(solves: Solves) -> Draft:
    offer, options = solves.offer, solves.options
    method = "column-generation" if options.method == "auto" else options.method
    result = solves.solve(
        offer.problem, method=method, gap=options.gap / 100, hook=partial(add_room, offer)
    )
    opened = offer.softened(offer.cost)
    flow = transfer_flow(result.flow, result.problem, opened).scaled_to(opened.instance.demand)
    prices = transfer_prices(result.prices, result.problem, opened)
    mu = 1.0
    if offer.budget is not None:
        duals = result.table("duals")
        mu = max(0.0, -float(duals["dual"][duals["constraint"] == "keep_to_budget"].sum()))
    # A limit that stays 0 has no price in the result. The highest is valid, reopened or not.
    closed = offer.problem.instance.limits.closing[offer.arcs]
    prices[offer.arcs] = np.minimum(np.where(closed, np.inf, prices[offer.arcs]), mu * offer.cost)
    return solves.judged(flow, prices, mu)
