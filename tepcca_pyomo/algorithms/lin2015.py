"""The algorithm of Lin (2015), Section 4, as published."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tepcca_pyomo.algorithms.driver import grow_paths
from tepcca_pyomo.algorithms.ipopt_step import solve_and_read, with_best_prices
from tepcca_pyomo.algorithms.phase_one.search import feasible_flow
from tepcca_pyomo.algorithms.pricing import cheapest_known
from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.algorithms.start import given_start
from tepcca_pyomo.certificate.certificate import Certificate
from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.formulation.by_paths import PathLayout, build_q
from tepcca_pyomo.graph.paths import PathFlow, PathSet
from tepcca_pyomo.problem.path_table import path_texts

_TRACE_COLUMNS = "iteration event origin destination arcs flow cost tau shadow_price".split()  # noqa: SIM905


def solve(run: Run) -> None:
    if beyond := beyond_the_paper(run):
        raise InputError(
            f"The method paper is the algorithm as published, which does not cover {beyond}. "
            "Use column-generation."
        )
    run.may_end_at_equilibrium = True
    rule = Published(run)
    try:
        grow_paths(run, rule)
    finally:
        if rule.trace:
            run.tables["trace"] = pd.concat(rule.trace, ignore_index=True).reindex(
                columns=_TRACE_COLUMNS
            )


def beyond_the_paper(run: Run) -> str:
    instance, problem = run.instance, run.problem
    uses = {
        "unserved demand": instance.n_links > instance.n_arcs,
        "group limits": problem.groups is not None,
        "classes": problem.classes is not None,
        "background flow": instance.limits.background.any(),
        "the system optimum": run.options.objective == "system",
        "a hook": run.options.hook is not None,
    }
    return " or ".join(name for name, used in uses.items() if used)


class Published:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.trace: list[pd.DataFrame] = []

    def first_flow(self) -> PathFlow:
        start, _ = given_start(self.run, must_be_feasible=True)
        return feasible_flow(self.run, start).used()

    def solve_restricted(self, flow: PathFlow) -> Certificate:
        run = self.run
        layout = PathLayout(run.problem, "user", "restricted", run.budget, flow=flow)
        solved = solve_and_read(run, build_q(layout, f"restricted Q {len(run.history.rows)}"), flow)
        run.incumbent.accept(solved)
        rho = cheapest_known(solved, solved.flow)[flow.paths.pair]
        self._note_paths("flow", solved, flow.paths, flow=solved.flow.flow, shadow_price=rho)
        return solved

    def new_paths(self, solved: Certificate) -> PathSet:
        """One shortest path per pair without the saturated arcs, if it is new and beats τ."""
        without_saturated = np.where(solved.saturated, np.inf, solved.link_cost)
        least, paths = self.run.instance.network.shortest_paths(without_saturated)
        beats_tau = least < solved.max_cost * (1 - self.run.tolerance)
        new = paths.take(beats_tau[paths.pair]).missing_from(solved.flow.paths)
        self._note_deleted(solved)
        self._note_paths("added", solved, new)
        return new

    def is_done(self, solved: Certificate, new: PathSet) -> bool:
        return not len(new)

    def answer(self, solved: Certificate) -> Certificate:
        return with_best_prices(self.run, solved)

    def _note_paths(self, event: str, solved: Certificate, paths: PathSet, **more: Any) -> None:
        problem = self.run.problem
        rows = problem.pair_columns(paths.pair).assign(
            arcs=path_texts(problem, paths),
            cost=paths.total(solved.link_cost),
            tau=solved.max_cost[paths.pair],
        )
        self._note(event, rows.assign(**more))

    def _note_deleted(self, solved: Certificate) -> None:
        problem = self.run.problem
        ends = problem.arcs[["tail", "head"]].set_axis(["origin", "destination"], axis=1)
        rows = ends.assign(
            arcs=problem.arc_labels.texts,
            flow=solved.link_flow,
            cost=solved.link_cost,
            shadow_price=solved.prices,
        )
        self._note("deleted", rows[solved.saturated])

    def _note(self, event: str, rows: pd.DataFrame) -> None:
        if len(rows):
            self.trace.append(rows.assign(iteration=len(self.run.history.rows), event=event))
