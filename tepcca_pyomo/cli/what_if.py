"""tepcca difference, anarchy and equilibria: one flow beside another."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from tepcca_pyomo.api import questions, solving
from tepcca_pyomo.cli import solver_options as options
from tepcca_pyomo.cli.asking import check_table_file, counting, write_table
from tepcca_pyomo.cli.printing import (
    number,
    precise,
    say,
    say_figures,
    say_json,
    say_table,
    small,
    warn,
)
from tepcca_pyomo.cli.problem_options import ProblemSource, with_problem
from tepcca_pyomo.cli.progress import showing_progress
from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.io.store import results as store
from tepcca_pyomo.io.store.manifest import FORMAT_VERSION
from tepcca_pyomo.report import page

_VERSION = {"format_version": FORMAT_VERSION}
_LABELS = ["arc", "tail", "head", "node", "from_arc", "to_arc", "origin", "destination", "class"]
_LABELS += ["group", "present"]


def difference(
    before: Annotated[Path, typer.Argument(metavar="BEFORE", help="A saved result.")],
    after: Annotated[Path, typer.Argument(metavar="AFTER", help="Another saved result.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the arcs' changes to this CSV file.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the changes as one HTML page.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Show what moved between two saved results."""
    check_table_file(out, before, after)
    if report is not None:
        page.check_target(report)
        if out is not None and out.expanduser().resolve() == report.expanduser().resolve():
            raise InputError(f"--out and --report would both write {report}. Rename one.")
    moved = questions.difference(solving.load(before), solving.load(after))
    write_table(moved.arcs, out)
    if report is not None:
        warn(f"Wrote {moved.report(report)}.")
    if as_json:
        tables = {name: table for name, table in vars(moved).items() if table is not None}
        say_json(_VERSION | tables)
        return
    say_table(moved.totals.dropna(subset=["before", "after"], how="all"), most=None)
    _say_changes(moved.arcs, "arcs", ["flow", "shadow_price"])
    if moved.turns is not None:
        _say_changes(moved.turns, "turns", ["flow", "shadow_price"])
    if moved.groups is not None:
        _say_changes(moved.groups, "groups", ["load", "shadow_price"])
    trips = "trips" if "trips_change" in moved.pairs else "demand"
    _say_changes(moved.pairs, "pairs", ["shadow_price", trips])
    for note in moved.notes:
        say(f"\n{note}")


def _say_changes(table: pd.DataFrame, kind: str, figures: list[str]) -> None:
    sides = [f"{figure}_{side}" for figure in figures for side in ("before", "after")]
    changes = table[[f"{figure}_change" for figure in figures]].abs()
    noise = [1e-6 * table[sides[2 * k : 2 * k + 2]].abs().max().max() for k in range(len(figures))]
    moved = (changes > noise).any(axis=1) | (table["present"] != "both")
    if not moved.any():
        say(f"\nNo {kind} moved.")
        return
    order = changes[moved].sort_values(list(changes), ascending=False, kind="stable").index
    shown = table.loc[order].filter([*_LABELS, *sides])
    if (shown["present"] == "both").all():
        shown = shown.drop(columns="present")
    title = f"The {kind} that moved most ({len(shown):,} of {len(table):,} moved)"
    say_table(shown, title, rest="--json gives them all")


@with_problem
def anarchy(
    source: ProblemSource,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every arc's toll to this CSV file.")
    ] = None,
    method: options.Method = "auto",
    gap: options.Gap = options.GAP,
    as_json: options.AsJson = False,
) -> None:
    """Find the price of anarchy within the limits, and the tolls of the system optimum."""
    check_table_file(out, *source.inputs)
    problem = source.read()
    with showing_progress():
        both = questions.price_of_anarchy(problem, method, gap)
    tolls = both.tolls
    write_table(tolls, out)
    if as_json:
        figures = {name: getattr(both, name) for name in ("ratio", "user_cost", "system_cost")}
        say_json(_VERSION | {"problem": problem.name, **figures, "tolls": tolls})
        return
    say_figures(
        {
            "total cost at equilibrium": precise(both.user_cost),
            "at the system optimum": precise(both.system_cost),
            "price of anarchy": number(both.ratio),
        }
    )
    if "unserved" in both.user.pairs:
        say("\nBoth totals count what staying home costs.")
    charged = tolls[tolls["toll"] != 0].sort_values("toll", ascending=False, kind="stable")
    if len(charged):
        say_table(charged, "The tolls that support the optimum", rest="--out FILE saves them all")
    else:
        say("\nThe optimum needs no toll.")


@with_problem
def equilibria(
    source: ProblemSource,
    samples: Annotated[int, typer.Option(metavar="N", help="The most flows to find.")] = 20,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed, the same sample.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save each as a result, in DIR/sample-0 on.")
    ] = None,
    gap: options.Gap = options.GAP,
    as_json: options.AsJson = False,
) -> None:
    """Sample other flows that meet Definition 2.2, beside the one that solves Q."""
    if out is not None:
        out = out.expanduser()
        for folder in {out / "sample-0", *out.glob("sample-*")}:
            store.check_target(folder, source.inputs)
    problem = source.read()
    with counting("equilibria") as progress:
        found = questions.equilibria(problem, samples, seed, gap=gap, progress=progress)
    if out is not None and len(found):
        for position, solution in enumerate(found):
            solution.save(out / f"sample-{position}")
        warn(f"Wrote sample-0 to sample-{len(found) - 1} in {out}.")
    optimum, table = found.optimum, found.table
    if as_json:
        figures = {"objective": optimum.objective, "total_cost": optimum.total_cost}
        say_json(
            _VERSION | {"problem": problem.name, **figures, "note": found.note, "samples": table}
        )
        return
    say_figures(
        {"Q's z": precise(optimum.objective), "Q's total cost": precise(optimum.total_cost)}
    )
    if len(table):
        shown = table[["sample", "objective", "total_cost", "flow_difference", "equilibrium_gap"]]
        formats = {"z": precise, "total_cost": precise, "equilibrium_gap": small}
        shown = shown.rename(columns={"objective": "z"})
        say_table(shown, "Other equilibria, each certified", most=None, formats=formats)
    say(f"\n{found.note}")
