"""tepcca check"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from tepcca_pyomo.analysis.check import SECONDS
from tepcca_pyomo.analysis.verdict import Verdict
from tepcca_pyomo.api import solving
from tepcca_pyomo.cli.outcomes import Code
from tepcca_pyomo.cli.printing import precise, say, say_figures, say_json, say_table, small
from tepcca_pyomo.cli.problem_options import ProblemSource, with_problem
from tepcca_pyomo.cli.solution_text import say_conditions, say_saturated_arcs
from tepcca_pyomo.cli.solver_options import GAP, AsJson, Gap, Objective, read_flows
from tepcca_pyomo.io.store.manifest import FORMAT_VERSION

_ANSWERS = {True: "yes", False: "no", None: "not decided"}


@with_problem
def check(
    source: ProblemSource,
    flows: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="Path flows, arc flows, a saved result, or an example's own file of flows.",
        ),
    ],
    gap: Gap = GAP,
    objective: Objective = "user",
    time_limit: Annotated[
        float, typer.Option(metavar="S", help="Seconds to search for paths that make arc flows.")
    ] = SECONDS,
    as_json: AsJson = False,
) -> None:
    """Judge anyone's flow: is it feasible, an equilibrium, a solution of Q?"""
    problem = source.read()
    verdict = solving.check(
        problem, read_flows(source, flows), gap, objective=objective, time_limit=time_limit
    )
    if as_json:
        say_json({"format_version": FORMAT_VERSION, "problem": problem.name, **verdict.summary()})
    else:
        _say_verdict(verdict)
    if verdict.feasible is None or verdict.solves_q is None:
        raise typer.Exit(Code.UNCERTIFIED.value)


def _say_verdict(verdict: Verdict) -> None:
    misses = f"violation {small(verdict.violation)}, demand error {small(verdict.demand_error)}"
    apart = "" if verdict.equilibrium_gap is None else f", gap {small(verdict.equilibrium_gap)}"
    why = f"Definition 2.2{apart}" if verdict.feasible is not False else "it is not feasible"
    why_q = f"gap {small(verdict.gap)}" if verdict.feasible is not False else why
    say_figures(
        {
            "feasible": f"{_ANSWERS[verdict.feasible]} ({misses})",
            "equilibrium": f"{_ANSWERS[verdict.equilibrium]} ({why})",
            "solves Q": f"{_ANSWERS[verdict.solves_q]} ({why_q})",
            "tolerance": f"{verdict.tolerance:g}",
            "z": precise(verdict.objective),
            "total cost": precise(verdict.total_cost),
        }
    )
    for note in verdict.notes:
        say(f"\n{note}")
    # Prices that do not certify the flow are not its multipliers.
    arcs = verdict.arcs if verdict.solves_q else verdict.arcs.drop(columns="shadow_price")
    say_saturated_arcs(arcs, "tp.check gives them all", verdict.violation > verdict.tolerance)
    if verdict.turns is not None:
        turns = verdict.turns if verdict.solves_q else verdict.turns.drop(columns="shadow_price")
        full = turns[turns["saturated"] & ((turns["limit"] > 0) | (turns["flow"] > 0))]
        if len(full):
            title = "Turns at or over their limits"
            say_table(full.drop(columns="saturated"), title, rest="tp.check gives them all")
    if verdict.conditions is not None:
        say_conditions(verdict.conditions)
