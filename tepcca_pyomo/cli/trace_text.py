"""The run of the method `paper`, in the steps and notation of Section 4 of the paper."""

from __future__ import annotations

import pandas as pd

from tepcca_pyomo.api.solution import Solution
from tepcca_pyomo.cli.printing import number, precise, say, say_table
from tepcca_pyomo.core.errors import counted, listing

_FIRST, _LAST = 5, 1  # the iterations shown of a long run


def say_trace(solution: Solution, rest: str) -> None:
    trace, objectives = solution.trace, solution.iterations["objective"]
    if trace is None or not len(objectives):
        return
    first = _events(trace, 0, "flow")
    say(f"Step 1. The feasible flow f^0 uses {counted(len(first), 'path')}; these are H^0.")
    for i, objective in enumerate(objectives):
        if i < _FIRST or i >= len(objectives) - _LAST:
            _say_iteration(trace, i, objective, rest)
        elif i == _FIRST:
            say(f"\n… {len(objectives) - _FIRST - _LAST:,} more iterations; {rest}.")
    say()


def _say_iteration(trace: pd.DataFrame, i: int, objective: float, rest: str) -> None:
    flows, deleted, added = (_events(trace, i, event) for event in ("flow", "deleted", "added"))
    tau = {"tau": f"τ^{i + 1}"}
    say_table(
        flows[["origin", "destination", "arcs", "flow", "cost", "tau"]].rename(columns=tau),
        f"Step 2. Q̄^{i} over H^{i} gives f^{i + 1}, with z = {precise(objective)}:",
        rest=rest,
    )
    names = [
        f"{arcs.replace(';', ' → ')} (λ = {number(price)})"
        for arcs, price in zip(deleted["arcs"], deleted["shadow_price"], strict=True)
    ]
    kinds = "arcs and turns" if any(";" in arcs for arcs in deleted["arcs"]) else "arcs"
    say(f"Step 3. Saturated {kinds} deleted: {listing(names) or 'none'}.")
    if not len(added):
        say(f"  No shortest path costs less than τ^{i + 1}.")
        say(f"Step 4. S^{i + 1} is empty.")
        say(f"Step 5. The equilibrium flow is f^{i + 1}.")
        return
    say(f"  S^{i + 1} holds the shortest paths that cost less than τ^{i + 1}:")
    columns = ["origin", "destination", "arcs", "cost", "tau"]
    say_table(added[columns].rename(columns=tau), rest=rest)
    say(f"Step 4. H^{i + 1} is H^{i} with S^{i + 1}: {counted(len(flows) + len(added), 'path')}.")


def _events(trace: pd.DataFrame, iteration: int, event: str) -> pd.DataFrame:
    return trace[(trace["iteration"] == iteration) & (trace["event"] == event)]
