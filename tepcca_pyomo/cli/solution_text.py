"""A solution as a person reads it: the verdict first, then the prices, then the proof."""

from __future__ import annotations

import pandas as pd

from tepcca_pyomo.api.solution import Solution
from tepcca_pyomo.cli.printing import (
    number,
    precise,
    say,
    say_figures,
    say_table,
    seconds,
    small,
)
from tepcca_pyomo.core.errors import counted

_FULL = 0.999  # of the limit


def say_solution(solution: Solution, rest: str = "--out DIR saves them all") -> None:
    """`rest` says where to find the rows that are cut from long tables."""
    say_headline(solution)
    arcs = solution.arcs
    if solution.status != "optimal":
        say("\nThe prices below are not certified, so do not read them as shadow prices.")
        # Such a price can mark an arc as saturated well short of its limit.
        arcs["saturated"] &= arcs["flow"] + arcs.get("background", 0) >= _FULL * arcs["limit"]
    say_saturated_arcs(arcs, rest, solution.violation > solution.summary()["tolerance"])
    if (groups := solution.groups) is not None:
        say_table(_dearest_first(groups), "Group limits, by price", rest=rest)
    _say_classes(solution)
    _say_pairs(solution.pairs, rest)
    say_conditions(solution.kkt())


def say_headline(solution: Solution) -> None:
    summary, pairs, rounds = solution.summary(), solution.pairs, len(solution.iterations)
    system = summary["objective_kind"] == "system"
    figures = {
        "status": solution.status,
        "method": f"{solution.method}, {counted(rounds, 'iteration')}, "
        f"{seconds(solution.seconds)} s",
        "z": precise(solution.objective) + (" (the system objective)" if system else ""),
        "total cost": precise(solution.total_cost),
        "gap": f"{small(solution.gap)} (tolerance {summary['tolerance']:g})",
        "violation": small(solution.violation),
    }
    if "unserved" in pairs:
        unserved, demand = pairs["unserved"].sum(), pairs["demand"].sum()
        figures["unserved"] = f"{number(unserved)} of {number(demand)} trips"
    say_figures(figures)
    for note in solution.notes:
        say(f"\n{note}")


def say_saturated_arcs(arcs: pd.DataFrame, rest: str, overloaded: bool = False) -> None:
    full = arcs[arcs["saturated"]].drop(columns="saturated")
    title = "Arcs at or over their limits" if overloaded else "Saturated arcs"
    if not len(full):
        say("\nNo arc is saturated.")
    elif "shadow_price" in full:
        full = _dearest_first(full).rename(columns={"shadow_price": "shadow_price λ"})
        say_table(full, f"{title}, by price ({len(full):,} of {len(arcs):,})", rest=rest)
    else:
        say_table(full, f"{title} ({len(full):,} of {len(arcs):,})", rest=rest)


def say_conditions(conditions: pd.DataFrame) -> None:
    say_table(
        conditions[["condition", "verdict", "residual", "statement"]],
        "The KKT conditions of Theorem 3.1, and its conclusion",
        most=None,
        formats={"residual": small},
    )


def _say_pairs(pairs: pd.DataFrame, rest: str) -> None:
    order = [column for column in ("unserved", "demand") if column in pairs]
    pairs = pairs.sort_values(order, ascending=False, kind="stable")
    headings = {"shadow_price": "shadow_price ρ", "max_cost": "max_cost τ"}
    title = "Pairs, by unserved demand" if "unserved" in pairs else "Pairs, by demand"
    say_table(pairs.rename(columns=headings), title, rest=rest)


def _say_classes(solution: Solution) -> None:
    classes, pairs = solution.problem.classes, solution.pairs
    if classes is not None:
        amounts = [column for column in ("demand", "unserved") if column in pairs]
        totals = pairs.groupby("class", sort=False)[amounts].sum()
        say_table(classes[["class", "pce"]].join(totals, on="class"), "Classes", most=None)


def _dearest_first(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values("shadow_price", ascending=False, kind="stable")
