"""The shortest paths under t + λ, beside those that a flow already has."""

from __future__ import annotations

from tepcca_pyomo.certificate.certificate import ArcCertificate
from tepcca_pyomo.core.arrays import Floats
from tepcca_pyomo.graph.paths import PathFlow, PathSet


def cheapest_known(judged: ArcCertificate, flow: PathFlow) -> Floats:
    """Each pair's least cost among the flow's paths."""
    cost = judged.instance.network.path_costs(flow.paths, judged.link_cost + judged.link_price)
    return flow.paths.least_by_pair(cost, judged.instance.n_pairs)


def cheaper_paths(judged: ArcCertificate, flow: PathFlow, margin: float) -> PathSet:
    """The shortest paths that beat all of the flow's by `margin` mean trip costs.

    `judged` keeps the least costs, which spares it a search of its own.
    """
    link_cost = judged.link_cost + judged.link_price
    least, paths = judged.instance.network.shortest_paths(link_cost)
    if (link_cost >= 0).all():
        judged.least = least
    cheaper = least < cheapest_known(judged, flow) - margin * judged.mean_trip_cost
    return paths.take(cheaper[paths.pair]).missing_from(flow.paths)
