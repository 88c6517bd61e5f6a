"""tepcca feasibility"""

from __future__ import annotations

import typer

from tepcca_pyomo.api import solving
from tepcca_pyomo.cli.outcomes import Code, proof_summary
from tepcca_pyomo.cli.printing import say, say_json, say_table
from tepcca_pyomo.cli.problem_options import ProblemSource, with_problem
from tepcca_pyomo.cli.progress import showing_progress
from tepcca_pyomo.cli.solver_options import AsJson, TimeLimit

_CODES = {"feasible": Code.OK, "stopped": Code.UNCERTIFIED, "infeasible": Code.INFEASIBLE}


@with_problem
def feasibility(
    source: ProblemSource, time_limit: TimeLimit = None, as_json: AsJson = False
) -> None:
    """Say whether the demand fits, where it is tightest, and the least factor on the limits."""
    problem = source.read()
    with showing_progress():
        proof = solving.feasibility(problem, time_limit=time_limit)
    if as_json:
        say_json(proof_summary(proof))
    else:
        say(str(proof))
        for title, table, order in (
            ("The arcs in the proof", proof.arcs, "weight"),
            ("The turns in the proof", proof.turns, "weight"),
            ("The groups in the proof", proof.groups, "weight"),
            ("The pairs that need them, and the least weight each crosses", proof.pairs, "demand"),
        ):
            if len(table):
                table = table.sort_values(order, ascending=False, kind="stable")
                say_table(table, title, rest="tp.feasibility gives them all")
    raise typer.Exit(_CODES[proof.status].value)
