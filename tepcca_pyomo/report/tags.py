"""Labels beside arcs, placed so that none covers another. One that finds no room is left out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.text import Text

from tepcca_pyomo.core.arrays import Bools, Floats
from tepcca_pyomo.report.style import INK, MUTED

# Where a tag may stand: which of the arc's 17 points, which way from its right, and how far.
_SPOTS = np.array(
    [
        (point, turn, gap)
        for gap in (3, 14, 28, 46, 70, 100)
        for point in (range(3, 14) if gap == 3 else (8, 6, 10, 4, 12))
        for turn in ((0, 4) if gap == 3 else range(8))
    ]
)
_PAD = 3.0  # points of a badge around its text


@dataclass(frozen=True)
class Tag:
    arc: int
    text: str
    fill: str = ""  # a badge's colour; without one, the tag is small print that yields to all else
    ink: str = "white"
    at_head: bool = False  # it is about the junction that the arc leads to


class TagPlacer:
    def __init__(self, ax: Axes, tags: list[Tag]) -> None:
        self.ax, self.tags = ax, tags
        self.texts = [self._text(tag) for tag in tags]
        self.leaders = LineCollection([], colors=INK, linewidths=0.6, zorder=4.5)
        self.pins = Line2D([], [], ls="", marker="o", ms=2.6, mew=0, color=INK, zorder=4.5)
        ax.add_artist(self.pins).set_in_layout(False)
        ax.add_collection(self.leaders, autolim=False)

    def _text(self, tag: Tag) -> Text:
        badge = {"boxstyle": "round,pad=0.28", "fc": tag.fill, "ec": "white", "lw": 0.7}
        text = self.ax.text(
            0,
            0,
            tag.text,
            ha="center",
            va="center",
            fontsize=8.5 if tag.fill else 7.5,
            fontweight="bold" if tag.fill else "normal",
            color=tag.ink if tag.fill else MUTED,
            bbox=badge if tag.fill else None,
            zorder=5,
            parse_math=False,
            gid="tag",
        )
        text.set_in_layout(False)
        return text

    def place(
        self,
        lines: Any,
        right: Any,
        width: Floats,
        marked: Bools,
        two_way: Bools,
        nodes: Any,
        node_half: Any,
        renderer: Any,
    ) -> None:
        """Positions are complex, in points. `lines` has 17 along each arc."""
        per_point, to_data = self.ax.figure.dpi / 72, self.ax.transData.inverted()
        low, high = self.ax.bbox.get_points() @ (1, 1j) / per_point
        taken, taken_half = nodes, node_half
        dense = _with_midpoints(_with_midpoints(lines)) if len(nodes) else lines
        points, owner = dense.ravel(), np.repeat(np.arange(len(lines)), dense.shape[1])
        # A long leader is better than a hidden bottleneck.
        weight = np.where(marked, 70.0, 3.0 if len(nodes) else 0.1)[owner] * 17 / dense.shape[1]
        thick = width[owner] / 2 * (1 + 1j)
        point, turn, gap = _SPOTS.T
        leaders = []

        def in_data(spot: complex) -> Any:
            return to_data.transform((spot.real * per_point, spot.imag * per_point))

        for tag, text in zip(self.tags, self.texts, strict=True):
            text.set_visible(True)
            size = complex(*text.get_window_extent(renderer).size) / per_point
            half = size / 2 + (_PAD if tag.fill else 1) * (1 + 1j)
            anchor = lines[tag.arc, np.full_like(point, -1) if tag.at_head else point]
            way = (right[tag.arc] or 1) * np.exp(0.25j * np.pi * turn)
            extent = np.abs(way.real) * half.real + np.abs(way.imag) * half.imag
            spot = anchor + way * (width[tag.arc] / 2 + gap + extent)
            free = _within(spot - (low + high) / 2, (high - low) / 2 - half)
            free &= _within(anchor - (low + high) / 2, (high - low) / 2)
            free &= ~_within(spot[:, None] - taken, taken_half + half).any(axis=1)
            near = np.abs(points - anchor[0]) < np.abs(spot - anchor[0]).max() + abs(half)
            covered = _within(spot[:, None] - points[near], half + thick[near]) @ weight[near]
            doubt = np.zeros(len(spot))
            if not tag.fill:
                # Small print has no leader, so it must cover no arc and stand nearest to its own.
                free &= (gap == gap.min()) & (covered == 0)
                doubt[free] = _own_over_other(spot[free], points, owner == tag.arc)
                free &= doubt <= 1
            text.set_visible(bool(free.any()))
            if not free.any():
                continue
            leader = anchor[:, None] + (way * gap)[:, None] * np.linspace(0.1, 1, 12)
            crosses = _within(leader[:, :, None] - taken, taken_half).any(axis=(1, 2))
            astray = (turn != 0) + 8 * (two_way[tag.arc] & (turn > 1) & (turn < 7))
            cost = covered + 0.35 * gap + 0.3 * np.abs(point - 8) + astray + 40 * crosses
            best = np.argmin(np.where(free, cost + 8 * doubt, np.inf))
            text.set_position(in_data(spot[best]))
            taken, taken_half = np.append(taken, spot[best]), np.append(taken_half, half)
            if tag.fill:
                leaders.append([in_data(anchor[best]), in_data(spot[best])])
                taken = np.append(taken, leader[best])
                taken_half = np.append(taken_half, np.full(leader.shape[1], 0.5 + 0.5j))
        self.leaders.set_segments(leaders)
        self.pins.set_data(*np.reshape([anchor for anchor, _ in leaders], (-1, 2)).T)


def _own_over_other(spots: Any, points: Any, own: Bools) -> Floats:
    """How far each spot is from its own arc, as a share of how far from any other."""
    away = np.abs(spots[:, None] - points)
    return away[:, own].min(axis=1) / away[:, ~own].min(axis=1, initial=np.inf)


def _with_midpoints(lines: Any) -> Any:
    twice = np.repeat(lines, 2, axis=1)
    return (twice[:, 1:] + twice[:, :-1]) / 2


def _within(offset: Any, half: Any) -> Any:
    return (np.abs(offset.real) < half.real) & (np.abs(offset.imag) < half.imag)
