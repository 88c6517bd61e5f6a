"""The totals that planners report."""

from __future__ import annotations

import numpy as np
import pandas as pd

from tepcca_pyomo.core.arrays import Floats
from tepcca_pyomo.result.result import Result


def totals(result: Result) -> pd.Series:
    """All are in vehicles, whatever their car equivalents. The background counts in none."""
    problem, certificate, instance = result.problem, result.certificate, result.instance
    flow, arcs, roads = certificate.flow, problem.arcs, slice(instance.n_arcs)
    vehicles = flow.paths.load(flow.flow / instance.pce[flow.paths.pair], instance.n_links)

    def along(column: str) -> float:
        by_arc = np.nan_to_num(np.asarray(arcs.get(column, 0.0), float))
        return float((vehicles[: len(arcs)] * by_arc).sum())

    time = float((vehicles * instance.costs.travel(certificate.link_flow))[roads].sum())
    if problem.classes is None:  # classes keep their charges apart from the shared cost
        settings = problem.settings
        time -= settings.toll_factor * along("toll") + settings.distance_factor * along("length")
    trips = trips_made(result)
    figures = {
        "trips": float(trips.sum()),
        "unserved": float((problem.pairs.reference - trips).sum()),
        "time": time,
        "distance": along("length") if "length" in arcs else np.nan,
        "queueing": float((vehicles * certificate.link_price).sum()),
        "tolls": along("toll"),
    }
    return pd.Series(figures, name="total")


def trips_made(result: Result) -> Floats:
    """By pair."""
    instance, link = result.instance, result.instance.network.unserved_link
    unserved = np.where(link >= 0, result.certificate.link_flow[link], 0)
    return result.problem.pairs.demand - unserved / instance.pce
