"""What a solve was asked to do, and how far it has come."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tepcca_pyomo.algorithms.sizes import is_small
from tepcca_pyomo.arrays import Floats
from tepcca_pyomo.budget import Budget, Stop
from tepcca_pyomo.certificate.certificate import ArcCertificate, Certificate
from tepcca_pyomo.certificate.convexity import explain_jumps, require_convex
from tepcca_pyomo.graph.paths import PathFlow
from tepcca_pyomo.graph.trees import Pricer
from tepcca_pyomo.kernels import compile_kernels
from tepcca_pyomo.problem.problem import Problem
from tepcca_pyomo.problem.table import Table
from tepcca_pyomo.result.result import ITERATION_COLUMNS, Result, Summary
from tepcca_pyomo.solvers.settings import Ipopt

MOST_PATHS = 20_000  # for the method `full`


@dataclass(frozen=True)
class Options:
    """The arguments of `tp.solve`, checked."""

    method: str = "auto"
    gap: float = 1e-8
    objective: str = "user"
    start: Result | Table | None = None
    time_limit: float | None = None
    max_iterations: int | None = None
    threads: int | None = None
    ipopt: Ipopt = field(default_factory=Ipopt)
    hook: Callable[[Any], object] | None = None
    progress: Callable[[dict[str, Any]], object] | None = None


class Run:
    """A method reports each flow here. Wherever it is stopped, the best so far is at hand."""

    def __init__(self, problem: Problem, options: Options, budget: Budget) -> None:
        self.options, self.budget, self.tolerance = options, budget, options.gap
        self.method = options.method
        self.history: list[dict[str, Any]] = []
        self.tables: dict[str, pd.DataFrame] = {}
        self.notes: list[str] = []
        self.uncovered: list[str] = []  # a user's changes that the certificate cannot judge
        self.model: Any = None
        self.may_end_at_equilibrium = False
        self.overload = 0.0  # a rounding error by which the demand passes the limits
        self._began = time.perf_counter()
        self.set_problem(problem)

    def set_problem(self, problem: Problem) -> None:
        self.problem, self.instance = problem, problem._instance_for(self.options.objective)
        require_convex(problem, self.instance)
        self._pricer: Pricer | None = None
        self._best: tuple[float, PathFlow, Floats, Certificate | None] | None = None

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def pricer(self) -> Pricer:
        """Fast pricing passes. Asking compiles the kernels, unless the problem is small."""
        if self._pricer is None:
            self.use_kernels()
            self._pricer = Pricer(self.instance.network, self.options.threads)
        return self._pricer

    def use_kernels(self) -> None:
        if not is_small(self.instance):
            self.off_the_clock(lambda: compile_kernels(self.budget.check))

    def off_the_clock(self, load: Callable[[], object]) -> None:
        """Load a library. That counts toward the time limit, but is no part of solving."""
        before = time.perf_counter()
        try:
            load()
        finally:
            self._began += time.perf_counter() - before

    def certify(self, flow: PathFlow, prices: Floats) -> Certificate:
        """The certificate, which takes its trees from the compiled code once that is loaded."""
        return Certificate(self.instance, flow, prices, least_costs=self.least_costs)

    def least_costs(self, link_cost: Floats) -> Floats:
        if self._pricer is None or is_small(self.instance) or (link_cost < 0).any():
            return self.instance.network.least_costs(link_cost)
        return self._pricer.price(link_cost).least

    def keep(self, flow: PathFlow, prices: Floats, error: float = math.inf) -> None:
        if self._best is None or error <= self._best[0]:
            self._best = (error, flow, prices, None)

    def conclude(self, certificate: Certificate) -> None:
        """Make this the answer, unless a later one takes its place."""
        self._best = (certificate.error, certificate.flow, certificate.prices, certificate)

    def record(self, certificate: ArcCertificate, paths: int, added: int, method: str) -> None:
        figures = ("objective", "lower_bound", "gap", "violation")
        row = {name: getattr(certificate, name) for name in figures}
        row |= {"iteration": len(self.history), "paths": paths, "added": added}
        self.history.append(row | {"seconds": self.seconds, "method": method})
        if self.options.progress is not None:
            self.options.progress(dict(self.history[-1]))

    def go_on(self) -> None:
        """Call before each further iteration."""
        self.budget.check()
        if len(self.history) >= (self.options.max_iterations or math.inf):
            raise Stop("iterations")

    def best(self) -> Certificate:
        if self._best is None:
            free_flow = self.instance.costs.value(self.instance.costs.constant * 0)
            self.keep(self.instance.all_or_nothing(free_flow), 0 * self.instance.limits.scale)
        assert self._best is not None
        _, flow, prices, certificate = self._best
        return certificate or self.certify(flow.used(), prices)

    def result(self, stopped_by: str | None = None) -> Result:
        certificate = self.best()
        status = self._status(certificate, stopped_by)
        jumps = [] if status == "optimal" else explain_jumps(self.problem, self.instance)
        summary = Summary.of(
            certificate,
            status=status,
            method=self.method,
            seconds=self.seconds,
            tolerance=self.tolerance,
            objective_kind=self.options.objective,
            stopped_by=stopped_by if status == "stopped" else None,
            notes=(*self._explain(status, certificate, stopped_by), *jumps, *self.notes),
        )
        certificate.detach()
        iterations = pd.DataFrame(self.history, columns=list(ITERATION_COLUMNS))
        made = {"iterations": iterations, **self.tables}
        return Result.of(self.problem, certificate, summary, made, self.model)

    def _status(self, certificate: Certificate, stopped_by: str | None) -> str:
        tolerance, loose = self.tolerance, math.sqrt(self.tolerance)
        if certificate.solves_q(tolerance) and not self.uncovered:
            return "optimal"
        if stopped_by:
            return "stopped"
        if self.uncovered or not self.may_end_at_equilibrium:
            return "uncertified"
        # A flow that only just misses Q is no example of the difference between the two claims.
        judged_at = loose if certificate.error > loose else tolerance
        meets = certificate.infeasibility <= tolerance and certificate.equilibrium_gap <= judged_at
        return "equilibrium" if meets else "uncertified"

    def _explain(self, status: str, certificate: Certificate, stopped_by: str | None) -> list[str]:
        missed = (
            f"The gap is {certificate.gap:.2g} and the violation {certificate.violation:.2g}, "
            f"where {self.tolerance:g} was asked for."
        )
        if status == "stopped":
            cause = {"time": "The time limit", "iterations": "The iteration limit"}
            ended = cause.get(str(stopped_by), "An interrupt")
            return [f"{ended} ended the run; this is the best flow so far. {missed}"]
        if status == "equilibrium":
            return [
                "This flow is an equilibrium (Definition 2.2), but it does not solve Q: no "
                "multipliers fit it, so Q's optimum is lower than its z of "
                f"{certificate.objective:.10g}. The method column-generation finds that optimum."
            ]
        if self.uncovered:
            changes = "; ".join(dict.fromkeys(self.uncovered))
            return [f"The certificate cannot cover {changes}. So the result is not called optimal."]
        return [f"The certificate does not hold. {missed}"] if status == "uncertified" else []
