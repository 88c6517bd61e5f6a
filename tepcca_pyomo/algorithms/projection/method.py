"""The outer loop: price new paths, balance the known ones, and move the prices."""

from __future__ import annotations

import numpy as np

from tepcca_pyomo.algorithms.projection.prices import Prices
from tepcca_pyomo.algorithms.projection.restricted import Restricted
from tepcca_pyomo.algorithms.projection.watch import Watch
from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.algorithms.start import free_flow_start, given_start
from tepcca_pyomo.certificate.certificate import ArcCertificate, Certificate
from tepcca_pyomo.graph.paths import PathFlow


def solve(run: Run) -> None:
    run.conclude(project(run, run.tolerance))


def project(run: Run, tolerance: float, patience: int = 300) -> Certificate:
    """A flow certified to `tolerance`, or the best once `patience` passes bring no progress."""
    instance, pricer = run.instance, run.pricer
    start, estimate = given_start(run)
    flow = start or free_flow_start(run)
    prices, watch = Prices(instance, estimate), Watch(run, flow)
    link_flow, fixed_cost = flow.load(instance.n_links), instance.fixed_cost(flow)
    while True:
        judged = ArcCertificate(instance, link_flow, prices.charged, fixed_cost)
        margin = 1e-3 * tolerance * judged.mean_trip_cost
        pricing = pricer.price(judged.link_cost + judged.link_price, flow.paths, margin)
        judged.least = pricing.least
        run.keep(flow, judged.prices, judged.error)
        run.record(judged, len(flow.paths), len(pricing.new), "projection")
        if judged.error <= tolerance:
            # The running sums have gathered rounding errors, so the last word is a fresh load's.
            final = _certificate(run, flow, judged)
            if final.solves_q(tolerance):
                return final
            link_flow, fixed_cost = final.link_flow, final.fixed_cost
        watch.observe(judged, flow, prices)
        if watch.idle > patience:
            return run.best()
        run.go_on()

        flow = pricer.renewed(flow, flow.flow > 0, pricing.new)
        restricted = Restricted(instance, flow, link_flow)
        prices.settle(restricted, judged, tolerance, watch, run.budget)
        flow, link_flow = restricted.whole_flow(), restricted.link_flow
        fixed_cost += restricted.change_of_fixed_cost()


def _certificate(run: Run, flow: PathFlow, judged: ArcCertificate) -> Certificate:
    final = Certificate(run.instance, flow.used(), judged.prices)
    link_cost = final.link_cost + final.link_price
    if np.all(link_cost >= 0):
        final.least = run.pricer.price(link_cost).least
    return final
