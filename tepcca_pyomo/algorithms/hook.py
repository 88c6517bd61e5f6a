"""A user's hook, for methods that build many models or none."""

from __future__ import annotations

from typing import Any

from tepcca_pyomo.algorithms.changes import Changes, Row
from tepcca_pyomo.algorithms.ipopt_step import restricted_model
from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.algorithms.start import free_flow_start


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
        run.options.hook(model := restricted_model(run, free_flow_start(run)))
        changes = Changes(model)
        self.absorbed = set(changes.rows)
        run.uncovered += changes.uncovered
        run.set_problem(changes.problem())

    def applied(self, model: Any) -> Any:
        if self.run.options.hook is not None:
            self.run.options.hook(model)
            changes = Changes(model)
            changes.undo(self.absorbed)
            self.run.uncovered += changes.uncovered
        return model
