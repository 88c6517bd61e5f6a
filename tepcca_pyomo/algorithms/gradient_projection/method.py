"""The outer loop: price new paths, balance the known ones, and move the prices."""

from __future__ import annotations

import numpy as np

from tepcca_pyomo.algorithms.equilibration.restricted import Restricted
from tepcca_pyomo.algorithms.gradient_projection.prices import Prices
from tepcca_pyomo.algorithms.gradient_projection.stalls import StallMonitor
from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.algorithms.sizes import is_small
from tepcca_pyomo.algorithms.start import free_flow_start, given_start
from tepcca_pyomo.certificate.certificate import ArcCertificate, Certificate
from tepcca_pyomo.core.arrays import Bools
from tepcca_pyomo.graph.paths import PathFlow, PathSet
from tepcca_pyomo.graph.trees import Pricing


def solve(run: Run) -> None:
    best = project(run, run.tolerance)
    if not best.solves_q(run.tolerance):
        run.notes.append(
            "The method projection stalled, as it can on constant costs with little room to spare. "
            "column-generation may finish the solve; give it this result as its start."
        )
    run.incumbent.accept(best)


def project(run: Run, tolerance: float, patience: int = 200) -> Certificate:
    """A flow certified to `tolerance`, or the best once `patience` passes bring no progress."""
    instance, pricer = run.instance, run.pricer
    start, estimate = given_start(run)
    flow = start or free_flow_start(run)
    # Two more digits cost a small problem little, and keep its printed figures exact.
    aim = tolerance / 100 if is_small(instance) else tolerance
    prices, monitor = Prices(instance, estimate, aim), StallMonitor(run, flow)
    link_flow, fixed_cost = flow.load(instance.n_links), instance.fixed_cost(flow)
    if start is not None:
        prices.anticipate(ArcCertificate(instance, link_flow, estimate, fixed_cost))
    while True:
        judged = ArcCertificate(instance, link_flow, prices.charged, fixed_cost)
        margin = 1e-3 * aim * judged.mean_trip_cost
        pricing = pricer.price(judged.link_cost + judged.link_price, flow.paths, margin)
        judged.least = pricing.least
        new = pricing.new if monitor.stalls else _worth_adding(judged, pricing)
        run.incumbent.offer(flow, judged.prices, judged.error)
        run.history.record(judged, len(flow.paths), len(new), "projection")
        if judged.error <= (tolerance if monitor.idle > 1 else aim):
            # The running sums have gathered rounding errors, so certify a fresh load.
            final = run.certify(flow.used(), judged.prices)
            if final.solves_q(tolerance):
                return final
            link_flow, fixed_cost = final.link_flow, final.fixed_cost
        monitor.observe(judged, flow)
        if monitor.idle > patience:
            monitor.make_sure_it_fits(flow)
            return run.incumbent.certificate()
        run.go_on()

        flow = pricer.renewed(flow, _worth_keeping(judged, pricing, flow), new)
        restricted = Restricted(instance, flow, link_flow)
        prices.settle(restricted, judged, monitor.stalls, run.budget)
        flow, link_flow = restricted.whole_flow(), restricted.link_flow
        fixed_cost += restricted.change_of_fixed_cost()


def _worth_adding(judged: ArcCertificate, pricing: Pricing) -> PathSet:
    """Most new paths save next to nothing. Once added, they keep a trickle of flow for ever."""
    new = pricing.new
    if not len(new):
        return new
    saving = (pricing.cheapest_known - pricing.least)[new.pair] * judged.instance.demand[new.pair]
    return new.take(saving >= 0.5 * saving.mean())


def _worth_keeping(judged: ArcCertificate, pricing: Pricing, flow: PathFlow) -> Bools:
    """The used paths, and those that the next change of prices may bring back into use."""
    reduced_cost = pricing.path_cost - pricing.least[flow.paths.pair]
    near = judged.mean_trip_cost * min(0.01, 0.1 * np.sqrt(judged.gap))
    return (flow.flow > 0) | (reduced_cost <= near)
