"""The one reader of links. Every format hands it a table, and what that format assumes."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tepcca_pyomo.core.arrays import Bools, Ints
from tepcca_pyomo.core.errors import InputError, counted
from tepcca_pyomo.problem.delays import DELAYS
from tepcca_pyomo.problem.links import doubts
from tepcca_pyomo.problem.links.capacities import make_capacities
from tepcca_pyomo.problem.links.columns import Links
from tepcca_pyomo.problem.links.defaults import add_defaults
from tepcca_pyomo.problem.links.delays import delay_names, make_parameters, settle_costs
from tepcca_pyomo.problem.links.directions import BACKWARD, BOTH, FORWARD, find_ways
from tepcca_pyomo.problem.links.modes import keep_car_arcs, keep_car_links
from tepcca_pyomo.problem.links.names import meaning
from tepcca_pyomo.problem.links.rules import Habits, LinkOptions
from tepcca_pyomo.problem.links.times import make_lengths, make_times
from tepcca_pyomo.problem.source import BACKWARD_ONLY, LINK_ID, REVERSE
from tepcca_pyomo.problem.table import Table

_OWN_HABITS = Habits()
_DEFAULTS = "--defaults FILE fills blanks by road type; --defaults osm does so for OpenStreetMap."


@dataclass(frozen=True)
class Arcs:
    table: Table  # a row for each arc, which means the same if it is read again
    links: pd.DataFrame | None  # see `Source`
    used: set[str]  # the columns, beyond our own, that had a say


def read_links(
    given: Table,
    options: LinkOptions,
    habits: Habits = _OWN_HABITS,
    classes: Collection[str] = (),
) -> Arcs:
    """Arcs with plain costs. A table that has those already comes back as it is."""
    try:
        return _read(given, options, habits, classes)
    except InputError as error:
        if options.are_offered or not re.search(r"\s--\w", str(error)):
            raise
        raise InputError(
            f"{error}\nHere, rename or drop the column, or give the option to tp.read, as in "
            'tp.read(arcs, demand=demand, columns={"direction": None}).'
        ) from None


def _read(given: Table, options: LinkOptions, habits: Habits, classes: Collection[str]) -> Arcs:
    given.require("tail", "head")
    if not len(given):
        raise InputError(f"{given.source} has no arcs.")
    links = Links(given, options, habits)
    advice = None if options.defaults is None else add_defaults(links, options.defaults)
    doubts.refuse_near_names(links, ("direction", "modes"))
    doubts.refuse_other_limits(links)
    keep_car_links(links, classes)
    _split(links, find_ways(links))
    keep_car_arcs(links, classes)
    doubts.refuse_unmodelled(links)
    _make_costs(links)
    if any("blank, but a number" in line for line in links.table.fault_lines()):
        links.table.raise_faults(*filter(None, [advice() if advice else _DEFAULTS]))
    links.table.raise_faults()
    return _arcs(given, links)


def habits_of_changed(new: Table, old: pd.DataFrame) -> Habits:
    """A column that a problem's arcs held to no effect has none still, unless it says more now."""

    def values(cells: pd.Series) -> set[str]:
        return set(map(str, cells.dropna().unique()))

    ours = ("cost", "delay", "free_flow_time", "capacity", "b", "power", "limit", "toll", "length")
    kept = [name for name in new.frame if name in old and name not in (*ours, "background")]
    idle = columns_that_reshape(old)
    same = [
        n for n in kept if (n in idle or "cost" in old) and values(new.frame[n]) <= values(old[n])
    ]
    return Habits(inert=frozenset(same))


def class_names(demand: Table) -> list[str]:
    return list(map(str, demand.ids("class", needed=False).distinct)) if "class" in demand else []


def columns_that_reshape(arcs: pd.DataFrame) -> list[str]:
    """Those that could turn an arc round, add one or remove one, if the table were read again."""
    found = {name: meaning(name) for name in arcs}
    reshaping = ("direction", "modes", "open")
    return [name for name, m in found.items() if m and (m.side or m.role in reshaping)]


def _split(links: Links, way: Ints) -> None:
    """Make a row of each arc. A link's second arc comes right after its first."""
    both, backward = way == BOTH, way == BACKWARD
    links.two_way |= both
    if (way == FORWARD).all():
        return
    if both.any():
        links.note(
            f"{counted(int(both.sum()), 'two-way link')} became an arc each way; the way back of "
            f"link a is a{REVERSE}."
        )
    if backward.any():
        links.note(
            f"{counted(int(backward.sum()), 'link')} turned round, to run from head to tail."
        )
    link = np.repeat(np.arange(len(way)), 1 + both)
    links.keep(link)
    links.backward = backward[link] | _seconds(links.row)


def _seconds(row: Ints) -> Bools:
    return np.diff(row, prepend=-1) == 0


def _make_costs(links: Links) -> None:
    delay = delay_names(links)
    bpr = (delay == "") | (delay == "bpr")
    timed = [name for name, kind in DELAYS.items() if "free_flow_time" in kind.parameters]
    has_formula = settle_costs(links, bpr)
    bpr &= ~has_formula
    make_times(links, bpr | (np.isin(delay, timed) if links.columns["delay"] else False))
    if bpr.any():
        doubts.refuse_near_names(links, ("b", "power"))
    make_parameters(links, bpr)
    rising = bpr.copy()
    for role in ("free_flow_time", "b"):
        if role in links.made:
            rising &= links.made[role] != 0
    make_capacities(links, rising)
    make_lengths(links)
    for role in ("limit", "toll", "background"):
        if not links.is_plain(role):
            links.made[role] = links.numbers(role)


def _arcs(given: Table, links: Links) -> Arcs:
    work = links.table
    sided = {c.name for columns in links.columns.values() for c in columns if c.side}
    dropped = links.spent | sided | links.borrowed
    frame = work.frame.drop(columns=[name for name in work.frame if name in dropped])
    for name, cells in links.made.items():
        frame[name] = cells
    headers = {name: header for name, header in given.headers.items() if name in frame}
    if links.capacity_from:
        headers["capacity"] = links.capacity_from
    arcs = replace(work, frame=frame, headers=headers)
    used = links.used | links.spent | sided
    reshaped = len(links) != len(given) or links.backward.any()
    if not (reshaped or links.habits.gmns or links.habits.is_layer or links.spent or sided):
        return Arcs(arcs, None, used)

    ids = _link_ids(given)
    second = _seconds(links.row)
    _name_arcs(arcs, ids.take(links.row).reset_index(drop=True), second, links.backward)
    first = links.row[~second]
    own = given.frame.drop(columns=[c for c in given.frame if c == "geometry"])
    own = own[[name for name in own if name in given.headers or not given.headers]]
    own = own.rename(columns=dict(given.headers))
    own = own.loc[:, ~own.columns.duplicated()].assign(**{LINK_ID: ids})
    own = own if len(first) == len(own) else own.iloc[first].reset_index(drop=True)
    own[BACKWARD_ONLY] = links.backward[~second]
    return Arcs(arcs, own, used)


def _link_ids(given: Table) -> pd.Series:
    """A link with no id goes by its place in the table, whatever is set aside."""
    if "arc" not in given:
        return pd.Series(np.arange(1, len(given) + 1))
    cells = given.frame["arc"]
    if cells.dtype == np.int64:
        return cells
    ids = given.ids("arc", needed=False)
    return pd.Series(np.array([*ids.distinct, np.nan], dtype=object)[ids.code]).infer_objects()


def _name_arcs(arcs: Table, ids: pd.Series, second: Bools, backward: Bools) -> None:
    frame = arcs.frame
    if second.any():
        texts = ids.astype(str).where(ids.notna())
        ids = texts.mask(second, texts + REVERSE)
    frame["arc"] = ids
    if backward.any():
        tail, head = frame["tail"], frame["head"]
        if tail.dtype != head.dtype:
            tail, head = tail.astype(object), head.astype(object)
        frame["tail"], frame["head"] = tail.mask(backward, head), head.mask(backward, tail)
