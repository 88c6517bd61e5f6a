"""Restricted problems in Pyomo, with new paths priced by their multipliers.

Unlike the paper's Step 3, pricing under t + λ on the whole network reaches the optimum of Q.
"""

from __future__ import annotations

import numpy as np

from tepcca_pyomo.algorithms.driver import grow_paths
from tepcca_pyomo.algorithms.gradient_projection.method import project
from tepcca_pyomo.algorithms.hook import Hook
from tepcca_pyomo.algorithms.ipopt_step import solve_and_read, with_best_prices
from tepcca_pyomo.algorithms.phase_one.search import feasible_flow
from tepcca_pyomo.algorithms.presolve.bundles import Bundles
from tepcca_pyomo.algorithms.pricing import cheaper_paths
from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.algorithms.sizes import is_small
from tepcca_pyomo.algorithms.start import given_start
from tepcca_pyomo.certificate.certificate import Certificate
from tepcca_pyomo.formulation.blocks import recentre
from tepcca_pyomo.formulation.by_paths import PathLayout, build_stabilised
from tepcca_pyomo.graph.paths import PathFlow, PathSet

_PENALTY = 1e4  # a price moves by this many mean trip costs if its limit overflows by 100%
_HANDOVER = 1e-7  # the error at which Ipopt takes over from projection
_PATIENCE = 6  # solves that bring neither a new path nor progress


def solve(run: Run, hook: Hook) -> None:
    grow_paths(run, Priced(run, hook))


class Priced:
    def __init__(self, run: Run, hook: Hook) -> None:
        self.run, self.hook = run, hook
        self.estimate = np.zeros(len(run.instance.limits))  # λ̂
        self.penalty = _PENALTY
        self.least_error = np.inf
        self.idle = 0

    def first_flow(self) -> PathFlow:
        run = self.run
        if is_small(run.instance):
            start, self.estimate = given_start(run)
            near = Certificate(run.instance, feasible_flow(run, start), self.estimate)
        else:
            near = project(run, max(run.tolerance, _HANDOVER), patience=15)
            self.estimate = near.prices
            run.go_on()
        return near.flow.extended(self.new_paths(near))

    def solve_restricted(self, flow: PathFlow) -> Certificate:
        run, instance, limits = self.run, self.run.instance, self.run.instance.limits
        # A small problem keeps every path in its models, so that they read like the paper's.
        bundles = None if is_small(instance) else Bundles.of(flow, instance.network)
        layout = PathLayout(
            run.problem, run.options.objective, "restricted", run.budget, flow=flow, bundles=bundles
        )
        mean = Certificate(instance, flow, self.estimate).mean_trip_cost
        penalty = self.penalty * mean / (limits.scale * limits.heaviest)
        name = f"stabilised restricted Q {len(run.history.rows)}"
        model = build_stabilised(layout, name, self.estimate, penalty)
        self.hook.apply(model)
        solved = solve_and_read(run, model, flow, sharpen=False, careful=self.idle > 2)
        if is_small(instance) and solved.solves_q(run.tolerance) and recentre(model):
            # The limits still give a little. One more solve makes every printed digit true.
            again = solve_and_read(run, model, flow, careful=self.idle > 2)
            solved = again if again.solves_q(run.tolerance) else solved
        self.estimate = solved.prices
        return solved

    def new_paths(self, solved: Certificate) -> PathSet:
        new = cheaper_paths(solved, solved.flow, margin=0.01 * self.run.tolerance)
        self.run.incumbent.offer(solved.flow, solved.prices, solved.error)
        return PathSet.join() if solved.solves_q(self.run.tolerance) else new

    def is_done(self, solved: Certificate, new: PathSet) -> bool:
        if solved.solves_q(self.run.tolerance):
            return True
        if not len(new) and solved.error > 0.1 * self.least_error:
            self.idle += 1
            if solved.violation > self.run.tolerance:
                self.penalty *= 10  # the prices still have far to go
        self.least_error = min(self.least_error, solved.error)
        return self.idle >= (2 if self.run.uncovered else _PATIENCE)

    def answer(self, solved: Certificate) -> Certificate:
        if not self.run.uncovered:
            solved = with_best_prices(self.run, solved)
            if not solved.solves_q(self.run.tolerance):
                solved = min(
                    solved,
                    self.run.incumbent.certificate(),
                    key=lambda certificate: certificate.error,
                )
        if is_small(self.run.instance):
            return solved
        return Certificate(solved.instance, solved.flow.used(), solved.prices, solved.least)
