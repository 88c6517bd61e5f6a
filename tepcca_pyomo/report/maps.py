"""The plots that are maps: a solution, the difference of two, and a bottleneck."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tepcca_pyomo.core.arrays import Floats, Ints, sums
from tepcca_pyomo.core.errors import InputError, counted
from tepcca_pyomo.core.facade import inner
from tepcca_pyomo.problem.data import ProblemData
from tepcca_pyomo.report import style, verdict
from tepcca_pyomo.report.drawing import Strokes, draw
from tepcca_pyomo.report.frame import key
from tepcca_pyomo.report.roads import Roads
from tepcca_pyomo.report.style import KINDS, Kind, arc_name, number, short
from tepcca_pyomo.report.tags import Tag
from tepcca_pyomo.report.view import View, outlined
from tepcca_pyomo.result.feasibility import Feasibility, factor_in_words

_NAMED_UP_TO = 30  # arcs
_MOVED_ABOVE = 1e-5  # of the largest flow; two certified solves of one problem differ by less
_DASHED: dict[str, Any] = {"linewidth": 1.2, "linestyle": (0, (2, 2))}


def network(ax: Axes | None, view: View, labels: int) -> Axes:
    roads, kind = Roads.of(view.problem), view.kind
    strokes = Strokes(
        size=view.flow,
        colour=np.array([colour for colour, _ in KINDS.values()], dtype=object)[kind],
        order=kind.astype(float),
        halo=np.where(kind >= Kind.FULL, style.HOT_HALO, "").astype(object),
        dashed=kind == Kind.CLOSED,
        size_name="flow",
    )
    for shown in sorted(set(kind.tolist()), reverse=True):
        strokes.legend.append(key(*KINDS[Kind(shown)], **(_DASHED if shown == Kind.CLOSED else {})))
    for group in view.full_groups.head(labels).itertuples():
        text = f"{short(group.group)}: {number(group.shadow_price)}"
        _mark_group(strokes, group.members, text, "in a full group")
    for arc in view.full[:labels]:
        name = f"{arc_name(roads.arcs[arc])}: " if len(roads.arcs) <= _NAMED_UP_TO else ""
        strokes.tags.append(Tag(arc, f"{name}λ {number(view.price[arc])}", strokes.colour[arc]))
    if labels:
        _name_the_rest(roads, strokes, [f": {number(flow)}" for flow in view.flow])
    if view.unserved.any():
        origins = roads.find_nodes(view.pairs["origin"])
        _add_discs(roads, strokes, origins, view.unserved, "unserved trips")

    notes = verdict.findings(view)
    if len(view.full) > labels > 0:
        notes.append("Only the dearest are labelled.")
    certified = view.summary.status == "optimal"
    title = verdict.fullness(view) if certified else verdict.headline(view)
    return draw(ax, roads, strokes, _titled(view.problem, title), " ".join(notes))


def bare_network(ax: Axes | None, problem: ProblemData, labels: int) -> Axes:
    """A problem, before it has flows."""
    roads, limit = Roads.of(problem), problem.arcs["limit"].to_numpy(dtype=float)
    strokes = _plain(problem)
    strokes.colour[limit > 0] = style.BLUE
    strokes.legend += [key(style.BLUE, "has a limit", linewidth=2)] * bool((limit > 0).any())
    strokes.legend += [key(style.GREY, "no limit", linewidth=2)] * bool(np.isnan(limit).any())
    if labels:
        _name_the_rest(roads, strokes, ["" if np.isnan(c) else f" ≤ {number(c)}" for c in limit])
    size = f"{counted(len(roads.nodes), 'node')} and {counted(len(roads.arcs), 'arc')}."
    return draw(ax, roads, strokes, _titled(problem, size), "")


def difference(ax: Axes | None, before: View, after: View, labels: int) -> Axes:
    """Arcs are matched by their ids and ends, and one that a side lacks has no flow there."""
    ids = ["arc", "tail", "head"]
    old, new = (
        side.arcs[ids].astype(str).assign(flow=side.flow, kind=side.kind).set_index(ids)
        for side in (before, after)
    )
    if not old.index.isin(new.index).any():
        raise InputError("The two solutions have no arc in common.")
    arcs = old.index.append(new.index[~new.index.isin(old.index)])
    old, new = old.reindex(arcs), new.reindex(arcs)
    nodes = pd.concat([side.problem.nodes for side in (before, after)])
    roads = Roads.between(arcs.to_frame(index=False), nodes)

    change = (new["flow"].fillna(0) - old["flow"].fillna(0)).to_numpy(copy=True)
    change[np.abs(change) <= _MOVED_ABOVE * max(before.flow.max(), after.flow.max())] = 0
    gone = (new["kind"].fillna(Kind.CLOSED) == Kind.CLOSED).to_numpy()
    filled = ((new["kind"] >= Kind.FULL) & ~(old["kind"] >= Kind.FULL)).to_numpy()
    colour = np.select([change > 0, change < 0], [style.HOT, style.BLUE], style.GREY).astype(object)
    halo = np.where(filled, style.HOT_HALO, "").astype(object)
    strokes = Strokes(np.abs(change), colour, np.abs(change), halo, gone, "change")
    keys = [
        (change > 0, key(style.HOT, "more flow")),
        (change < 0, key(style.BLUE, "less flow")),
        (change == 0, key(style.GREY, "no change", linewidth=1)),
        (filled, key(style.HOT_HALO, "newly full", linewidth=8)),
        (gone, key(style.BLUE, "closed or removed", **_DASHED)),
    ]
    strokes.legend = [entry for shown, entry in keys if shown.any()]
    moved = np.count_nonzero(change)
    for arc in np.argsort(-np.abs(change), kind="stable")[: min(labels, moved)]:
        name = f"{arc_name(roads.arcs[arc])}: " if len(roads.arcs) <= _NAMED_UP_TO else ""
        strokes.tags.append(
            Tag(arc, f"{name}{'+' * int(change[arc] > 0)}{number(change[arc])}", colour[arc])
        )

    totals = [number(side.summary.total_cost, 6) for side in (before, after)]
    notes = [f"Total cost goes from {totals[0]} to {totals[1]}."] + [
        f"The {which} solution is not certified optimal."
        for which, side in (("first", before), ("second", after))
        if side.summary.status != "optimal"
    ]
    title = f"Flow changes on {moved:,} of {counted(len(change), 'arc')}."
    return draw(ax, roads, strokes, _titled(after.problem, title), " ".join(notes))


def bottleneck(ax: Axes | None, proof: Feasibility, labels: int) -> Axes:
    problem = inner(proof.problem)
    roads, strokes = Roads.of(problem), _plain(problem)
    name = "tightest place" if proof.feasible else "bottleneck"
    arcs = proof.arcs.assign(share=proof.arcs["weight"] * proof.arcs["limit"])
    arcs = arcs.sort_values("share", ascending=False, kind="stable")
    tight = problem.arc_labels.find(arcs["arc"])
    strokes.size[tight], strokes.order[tight] = 4, 1
    strokes.colour[tight], strokes.halo[tight] = style.HOT, style.HOT_HALO
    strokes.legend += [key(style.HOT, f"the {name}, with its limits")] * bool(len(tight))
    weights = problem.instance.limits.groups
    for group in proof.groups.itertuples():
        members = weights[problem.group_labels.find([group.group])].indices
        text = f"{short(group.group)} ≤ {number(group.limit)}"
        _mark_group(strokes, members, text, f"a group in the {name}")
    for arc, limit in zip(tight[:labels], arcs["limit"], strict=False):
        strokes.tags.append(Tag(arc, f"{arc_name(roads.arcs[arc])} ≤ {number(limit)}", style.HOT))
    if labels:
        _name_the_rest(roads, strokes, [""] * len(roads.arcs))
    trips = proof.pairs["demand"].to_numpy(dtype=float)
    notes = [factor_in_words(proof)]
    if len(trips):
        origins = roads.find_nodes(proof.pairs["origin"])
        _add_discs(roads, strokes, origins, trips, "trips that need it")
        notes.insert(0, f"{number(trips.sum())} trips cannot avoid the {name}.")
    return draw(ax, roads, strokes, _titled(problem, str(proof).splitlines()[0]), " ".join(notes))


def _titled(problem: ProblemData, finding: str) -> str:
    return f"{short(problem.name, 40)}: {finding}" if problem.name else finding


def _plain(problem: ProblemData) -> Strokes:
    closed = problem.instance.limits.closed_arcs
    n = len(closed)
    grey, none = np.full(n, style.GREY, dtype=object), np.full(n, "", dtype=object)
    strokes = Strokes(np.ones(n), grey, np.zeros(n), none, closed, full_size=4)
    strokes.legend += [key(style.GREY, "closed", **_DASHED)] * bool(closed.any())
    return strokes


def _mark_group(strokes: Strokes, members: Ints, text: str, meaning: str) -> None:
    if not len(members):
        return
    busiest = int(members[np.argmax(strokes.size[members])])
    strokes.tags.append(Tag(busiest, text, style.GROUP, style.INK))
    if outlined(members, len(strokes.size)):
        strokes.halo[members] = style.GROUP_HALO
        if meaning not in [entry.get_label() for entry in strokes.legend]:
            strokes.legend.append(key(style.GROUP_HALO, meaning, linewidth=8))


def _name_the_rest(roads: Roads, strokes: Strokes, details: list[str]) -> None:
    if len(roads.arcs) <= _NAMED_UP_TO:
        named = {tag.arc for tag in strokes.tags if tag.fill != style.GROUP}
        strokes.tags += [
            Tag(arc, arc_name(name) + details[arc])
            for arc, name in enumerate(roads.arcs)
            if arc not in named
        ]


def _add_discs(roads: Roads, strokes: Strokes, origins: Ints, trips: Floats, meaning: str) -> None:
    strokes.discs = sums(origins[origins >= 0], trips[origins >= 0], len(roads.nodes))
    look = {"marker": "o", "markersize": 9, "mfc": (style.UNSERVED, 0.16), "mew": 0.7}
    strokes.legend.append(key(style.UNSERVED, f"{meaning}, by origin", linewidth=0, **look))
