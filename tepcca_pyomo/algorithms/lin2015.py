"""The algorithm of Lin (2015), Section 4, as published."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tepcca_pyomo.algorithms.ipopt_step import solve_restricted, with_best_prices
from tepcca_pyomo.algorithms.phase_one.search import feasible_flow
from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.algorithms.start import given_start
from tepcca_pyomo.algorithms.trace import extend_trace
from tepcca_pyomo.certificate.certificate import Certificate
from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.graph.paths import PathFlow, PathSet


def steps_1_to_5(run: Run, start: PathFlow | None) -> Iterator[tuple[Certificate, PathSet]]:
    """Yields each fⁱ⁺¹ with its Sⁱ⁺¹."""
    # Step 1: a feasible flow f⁰, whose used paths are H⁰.
    flow = feasible_flow(run, start).used()
    while True:
        # Step 2: the restricted problem Q̄ⁱ over Hⁱ gives fⁱ⁺¹, and each pair's τ.
        solved = solve_restricted(run, flow)
        tau = solved.max_cost
        # Step 3: delete the saturated arcs. Sⁱ⁺¹ has the shortest paths that cost less than τ.
        t = np.where(solved.blocked_links(solved.saturated), np.inf, solved.link_cost)
        least, shortest = run.instance.network.shortest_paths(t)
        beats_tau = least < tau * (1 - run.tolerance)
        new = shortest.take(beats_tau[shortest.pair]).missing_from(flow.paths)
        yield solved, new
        # Step 4: if Sⁱ⁺¹ is not empty, Hⁱ⁺¹ = Hⁱ ∪ Sⁱ⁺¹, and go back to Step 2.
        if len(new):
            flow = solved.flow.extended(new)
        # Step 5: otherwise fⁱ⁺¹ is an equilibrium.
        else:
            return


def solve(run: Run) -> None:
    if beyond := _beyond_the_paper(run):
        raise InputError(
            f"The method paper is the algorithm as published, which does not cover {beyond}. "
            "Use column-generation."
        )
    run.may_end_at_equilibrium = True
    for solved, new in steps_1_to_5(run, given_start(run, must_be_feasible=True)[0]):
        run.incumbent.accept(solved)
        extend_trace(run, solved, new)
        if not len(new):
            run.incumbent.accept(solved := with_best_prices(run, solved))
        run.history.record(solved, len(solved.flow.paths), len(new), run.method)
        if len(new):
            run.go_on()


def _beyond_the_paper(run: Run) -> str:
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
