"""A user's hook, for methods that build many models or none."""

from __future__ import annotations

from typing import Any

from tepcca_pyomo.algorithms.presolve.bundles import Bundles
from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.algorithms.sizes import is_small
from tepcca_pyomo.algorithms.start import free_flow_start
from tepcca_pyomo.formulation.by_paths import PathLayout, build_q
from tepcca_pyomo.formulation.changes import Changes, Row


class Hook:
    """The hook first gets a model that is never solved, to learn what it does.

    Whatever the certificate covers becomes part of the problem, and so enters Step 1, the
    stabilisation and the pricing like any other limit.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self.original = run.problem
        self.absorbed: set[Row] = set()
        if run.options.hook is None:
            return
        flow = free_flow_start(run)
        bundles = None if is_small(run.instance) else Bundles.of(flow, run.instance.network)
        objective = run.options.objective
        layout = PathLayout(
            run.problem, objective, "restricted", run.budget, flow=flow, bundles=bundles
        )
        run.options.hook(model := build_q(layout, "first restricted Q"))
        changes = Changes(model)
        self.absorbed = set(changes.rows)
        run.uncovered += changes.uncovered
        run.set_problem(changes.problem())

    def apply(self, model: Any) -> None:
        if self.run.options.hook is not None:
            self.run.options.hook(model)
            changes = Changes(model)
            changes.undo(self.absorbed)
            self.run.uncovered += changes.uncovered
