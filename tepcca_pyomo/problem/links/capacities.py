"""Each arc's capacity, as a total over its lanes."""

from __future__ import annotations

import re

import numpy as np

from tepcca_pyomo.core.arrays import Bools, Floats
from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.problem.links.columns import Column, Links
from tepcca_pyomo.problem.links.directions import is_osm
from tepcca_pyomo.problem.links.times import plain_osm_numbers

PER_LANE = re.compile(r"(per.|/ ?)(lane|ln)|phpl", re.IGNORECASE)


def make_capacities(links: Links, rising: Bools) -> None:
    """Give the arcs a `capacity`, unless they have theirs under that name already."""
    columns, habits = links.columns, links.habits
    if columns["capacity"] or columns["lane_capacity"]:
        links.options.heeded.add("capacity")
    by_lane = [column for column in columns["capacity"] if _is_per_lane(links, column)]
    others = by_lane or columns["total_capacity"] or columns["lane_capacity"]
    if not habits.gmns and columns["capacity"] and not by_lane:
        _refuse_if_like_one_lanes(links)
    if links.is_plain("capacity") and not others and not habits.gmns:
        return
    order = ("total_capacity", "capacity") if habits.gmns else ("capacity", "total_capacity")
    sources = [(role, False) for role in (*order, "lane_capacity")]
    capacity, rest = np.full(len(links), np.nan), np.ones(len(links), dtype=bool)
    taken: list[str] = []
    for role, defaults in sources + [(role, True) for role, _ in sources]:
        for column, here in links.sources(role, rest):
            if column.is_default == defaults:
                values = links.values(column, here, infinite=True)
                if role == "lane_capacity" or column in by_lane:
                    with np.errstate(all="ignore"):
                        values = values * _lanes(links, column, here, rising)
                    taken.append(f"{column.header} × lanes")
                else:
                    _note_total(links, column, role)
                    taken.append(column.header)
                capacity[here], rest = values[here], rest & ~here
    present = [role for role in ("capacity", "lane_capacity", *order) if columns[role]]
    needed = rest & (rising | (not columns["limit"]))
    if not present and needed.any():
        links.table.require("capacity")
    links.fault(needed, [*present, "capacity"][0], "blank, but a number is needed")
    links.made["capacity"] = capacity
    links.capacity_from = listing(taken)


def _is_per_lane(links: Links, column: Column) -> bool:
    if links.options.capacity:
        return links.options.capacity == "per-lane"
    return links.habits.per_lane or bool(PER_LANE.search(column.header))


def _reason(links: Links) -> str:
    return "as asked" if links.options.capacity else links.habits.capacity_reason


def _note_total(links: Links, column: Column, role: str) -> None:
    if role == "total_capacity":
        links.note(f"capacities are totals, from {column.header}.")
    elif _reason(links):
        links.note(f"{column.header} is the link's total, {_reason(links)}; see --capacity.")


def _lanes(links: Links, column: Column, wanted: Bools, rising: Bools) -> Floats:
    if not links.columns["lanes"] and not links.habits.gmns:
        raise InputError(
            f"{links.table.source}: {column.header} is per lane, but there is no column lanes. "
            "Name it with --column lanes=NAME, or take each capacity as it stands with "
            "--column capacity=NAME --capacity total."
        )
    plain_osm_numbers(links, "lanes")

    def share(lanes: Column, _: Bools) -> Floats | float:
        """OpenStreetMap counts the lanes of both directions together."""
        if lanes.side or lanes.is_default or links.habits.gmns or not is_osm(links):
            return 1.0
        links.note("the lanes of a two-way street are halved, as OpenStreetMap counts both ways.")
        count = links.table.frame[lanes.name].to_numpy(dtype=float, na_value=np.nan)
        return np.where(links.two_way & (count > 1), 0.5, 1.0)

    lanes = links.numbers("lanes", wanted, share)
    cause = "with 0 lanes a link has no capacity; leave cars out of its modes (allowed_uses)"
    links.fault(wanted & rising & (lanes == 0), "lanes", cause)
    blank = wanted & np.isnan(lanes)
    is_capacity = column in links.columns["capacity"]
    reason = f", {_reason(links)}," if is_capacity and _reason(links) else ""
    links.note(
        f"{column.header} is per lane{reason} and was multiplied by lanes"
        f"{' (1 where blank)' if blank.any() else ''}{'; see --capacity' if is_capacity else ''}."
    )
    return np.where(blank, 1.0, lanes)


def _refuse_if_like_one_lanes(links: Links) -> None:
    """Outside GMNS a capacity is a total, but not if wide roads have no more than narrow ones."""
    if links.options.capacity or not links.columns["lanes"] or is_osm(links):
        return
    if not links.table.headers:  # a program that gives tp.Problem a capacity means ours
        return
    cells = [links.table.frame[links.columns[role][0].name] for role in ("lanes", "capacity")]
    if any(column.dtype.kind not in "if" for column in cells):
        return
    lanes, capacity = cells
    wide, narrow = capacity[lanes >= 2].dropna(), capacity[lanes == 1].dropna()
    if len(wide) and len(narrow) and 500 <= wide.median() <= min(2500, 1.2 * narrow.median()):
        raise InputError(
            f"{links.table.source}: links with several lanes have about the same "
            f"{links.header('capacity')} as those with one, so it may be per lane. Say which with "
            "--capacity per-lane or --capacity total."
        )
