"""tepcca compare"""

from __future__ import annotations

from typing import Annotated, Any

import pandas as pd
import typer

from tepcca_pyomo.api import solving as api
from tepcca_pyomo.cli.outcomes import Code
from tepcca_pyomo.cli.printing import precise, say, say_json, say_table, seconds, small
from tepcca_pyomo.cli.problem_options import ProblemSource, with_problem
from tepcca_pyomo.cli.progress import showing_progress
from tepcca_pyomo.cli.solver_options import AsJson, read_flows, with_options_of

_EFFORT = {
    "variables": "variables",
    "constraints": "constraints",
    "ipopt_iterations": "Ipopt",
    "build_seconds": "building",
    "solve_seconds": "solving",
    "pricing_seconds": "pricing",
}
_DIFFERENCES = {
    "flow_difference": "arc flows",
    "arc_price_difference": "λ",
    "pair_price_difference": "ρ",
}


@with_problem
@with_options_of(api.compare)
def compare(
    source: ProblemSource,
    solving: dict[str, Any],
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            metavar="M",
            help="A method to run. May be repeated. By default, all that suit the problem.",
            rich_help_panel="Solving",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Solve the full Q and run the iterative methods beside it."""
    problem = source.read()
    with showing_progress():
        solving["start"] = read_flows(source, solving["start"])
        table = api.compare(problem, methods or None, **solving)
    if as_json:
        say_json(table)
    else:
        _say_comparison(table)
    if not table["status"].isin(["optimal", "equilibrium"]).any():
        raise typer.Exit(Code.UNCERTIFIED.value)


def _say_comparison(table: pd.DataFrame) -> None:
    figures = table[["method", "status", "objective", "gap", "paths", "iterations", "seconds"]]
    started = table["head_start"].fillna(False).to_numpy(dtype=bool)
    figures = figures.assign(method=table["method"].mask(started, table["method"] + " *"))
    formats = {"z": precise, "gap": small, "seconds": seconds}
    say_table(figures.rename(columns={"objective": "z"}), most=None, formats=formats)
    if started.any():
        say("\n* projection ran first, and did most of the work. --no-head-start goes without.")
    if len(models := table[table["variables"].notna()]):
        say_table(
            models[["method", *_EFFORT]].rename(columns=_EFFORT),
            "The last Pyomo model, Ipopt's iterations in all, and the seconds spent",
            most=None,
            formats=dict.fromkeys(["building", "solving", "pricing"], seconds),
        )
    others = table[table["reference"].notna() & (table["method"] != table["reference"])]
    if len(others):
        say_table(
            others[["method", *_DIFFERENCES]].rename(columns=_DIFFERENCES),
            f"The largest difference from {others['reference'].iloc[0]}",
            most=None,
            formats=dict.fromkeys(_DIFFERENCES.values(), small),
        )
        say("\nWhere flows or multipliers are not unique, two optimal results may differ in them.")
    for method, note in zip(table["method"], table["note"].fillna(""), strict=True):
        if note:
            say(f"\n{method}: {note}")
