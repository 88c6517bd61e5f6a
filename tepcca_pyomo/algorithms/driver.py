"""The loop that `paper` and `column-generation` share. They differ in their `Rule`."""

from __future__ import annotations

from typing import Protocol

from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.certificate.certificate import Certificate
from tepcca_pyomo.graph.paths import PathFlow, PathSet


class Rule(Protocol):
    def first_flow(self) -> PathFlow: ...

    def solve_restricted(self, flow: PathFlow) -> Certificate: ...

    def new_paths(self, solved: Certificate) -> PathSet: ...

    def is_done(self, solved: Certificate, new: PathSet) -> bool: ...

    def answer(self, solved: Certificate) -> Certificate: ...


def grow_paths(run: Run, rule: Rule) -> None:
    """Steps 1 to 5 of Section 4 of the paper."""
    flow = rule.first_flow()  # Step 1: f⁰, whose paths are H⁰
    while True:
        solved = rule.solve_restricted(flow)  # Step 2: Q̄ⁱ gives fⁱ⁺¹
        new = rule.new_paths(solved)  # Step 3: Sⁱ⁺¹
        done = rule.is_done(solved, new)  # Step 4
        if done:
            solved = rule.answer(solved)  # Step 5
            run.incumbent.accept(solved)
        run.history.record(solved, len(flow.paths), len(new), run.method)
        if done:
            return
        run.go_on()
        flow = solved.flow.extended(new)  # Hⁱ⁺¹ = Hⁱ ∪ Sⁱ⁺¹
