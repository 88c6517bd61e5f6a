"""The plots that are maps: a solution, the difference of two, and a bottleneck."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tepcca_pyomo.core.arrays import Floats, Ints
from tepcca_pyomo.core.errors import counted
from tepcca_pyomo.core.facade import inner
from tepcca_pyomo.problem.data import ProblemData
from tepcca_pyomo.report import style, verdict, wording
from tepcca_pyomo.report.comparison import CHANGES, NEWLY_FULL, Change, Comparison
from tepcca_pyomo.report.drawing import Strokes, draw
from tepcca_pyomo.report.frame import key
from tepcca_pyomo.report.roads import Roads
from tepcca_pyomo.report.style import KINDS, Kind, arc_name, number, short, signed
from tepcca_pyomo.report.tags import Tag
from tepcca_pyomo.report.view import View, outlined
from tepcca_pyomo.result.feasibility import Feasibility, factor_in_words

_NAMED_UP_TO = 30  # arcs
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
        look = _DASHED if shown == Kind.CLOSED else {}
        strokes.legend.append(key(*wording.legend(view, Kind(shown)), **look))
    for group in view.full_groups.head(labels).itertuples():
        text = f"{short(group.group)}: {number(group.shadow_price)}"
        _mark_group(strokes, group.members, text, wording.GROUP_KEYS[Kind(group.kind)])
    for arc in view.full[:labels]:
        name = f"{arc_name(roads.arcs[arc])}: " if len(roads.arcs) <= _NAMED_UP_TO else ""
        strokes.tags.append(Tag(arc, f"{name}λ {number(view.price[arc])}", strokes.colour[arc]))
    if labels:
        _name_the_rest(roads, strokes, [f": {number(flow)}" for flow in view.flow])
    if view.trips.lost.any():
        lost = roads.at_nodes(view.pairs["origin"], view.trips.lost)
        _add_discs(strokes, lost, wording.lost_trips(view))

    notes = verdict.findings(view)
    if len(view.full) > labels > 0:
        notes.append("Only the dearest are labelled.")
    title = verdict.fullness(view) if view.certified else verdict.headline(view)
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


def difference(ax: Axes | None, both: Comparison, labels: int) -> Axes:
    roads, size = both.roads, np.abs(both.change)
    colour = np.array([colour for colour, _ in CHANGES.values()], dtype=object)[both.kind]
    halo = np.where(both.filled, style.HOT_HALO, "").astype(object)
    strokes = Strokes(size, colour, size, halo, both.kind == Change.GONE, "change")
    looks = {Change.SAME: {"linewidth": 1}, Change.GONE: _DASHED}
    for shown in sorted(set(both.kind.tolist()), reverse=True):
        strokes.legend.append(key(*CHANGES[Change(shown)], **looks.get(shown, {})))
    strokes.legend += [key(style.HOT_HALO, NEWLY_FULL, linewidth=8)] * bool(both.filled.any())
    for arc in np.argsort(-size, kind="stable")[: min(labels, int(np.count_nonzero(size)))]:
        name = f"{arc_name(roads.arcs[arc])}: " if len(roads.arcs) <= _NAMED_UP_TO else ""
        strokes.tags.append(Tag(arc, name + signed(both.change[arc]), colour[arc]))
    title = _titled(both.sides["after"].problem, both.headline())
    return draw(ax, roads, strokes, title, " ".join([*both.cautions(), *both.findings()]))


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
        _add_discs(strokes, roads.at_nodes(proof.pairs["origin"], trips), "trips that need it")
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


def _add_discs(strokes: Strokes, trips: Floats, meaning: str) -> None:
    strokes.discs = trips
    look = {"marker": "o", "markersize": 9, "mfc": (style.UNSERVED, 0.16), "mew": 0.7}
    strokes.legend.append(key(style.UNSERVED, f"{meaning}, by origin", linewidth=0, **look))
