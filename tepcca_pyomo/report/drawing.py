"""Draws roads on matplotlib axes. The maps differ only in their strokes and tags."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.text import Text

from tepcca_pyomo.core.arrays import Bools, Floats
from tepcca_pyomo.report.frame import axes, heading, key, legend_below
from tepcca_pyomo.report.roads import Roads
from tepcca_pyomo.report.style import INK, MUTED, UNSERVED, number, peak, short
from tepcca_pyomo.report.tags import Tag, TagPlacer

_NAMED_UP_TO = 60  # nodes
_ALONG = np.linspace(0, 1, 17)


@dataclass
class Strokes:
    """How to draw each arc."""

    size: Floats  # what the width stands for
    colour: Any
    order: Floats  # higher is on top
    halo: Any  # a colour, or "" for none
    dashed: Bools
    size_name: str = ""
    full_size: float = 0.0  # the size of the widest stroke, if not the largest there is
    discs: Floats | None = None  # at each node, what the area of its disc stands for
    rings: dict[int, str] = field(default_factory=dict)  # a colour around each of these nodes
    tags: list[Tag] = field(default_factory=list)  # the most important first
    legend: list[Line2D] = field(default_factory=list)


def draw(ax: Axes | None, roads: Roads, strokes: Strokes, title: str, subtitle: str) -> Axes:
    xy = roads.places.xy
    wide, tall = np.ptp(xy * (1, roads.places.aspect), axis=0)
    span, side = max(wide, tall) or 1.0, 6.5 if len(roads.arcs) <= 12 else 8.0
    ax = axes(ax, max(side * wide / span, 6.5), max(side * tall / span, 2) + 1.6, bare=True)
    margin = (0.07 if len(xy) <= _NAMED_UP_TO else 0.03) * span / np.array([1, roads.places.aspect])
    ax.update_datalim([xy.min(axis=0) - margin, xy.max(axis=0) + margin])
    ax.margins(0)
    ax.set_aspect(roads.places.aspect, adjustable="datalim")
    ax.autoscale_view()
    ax.set_axis_off()
    heading(ax, title, " ".join(filter(None, [subtitle, roads.places.note])))
    if strokes.discs is not None and strokes.discs.any():
        _draw_discs(ax, xy, strokes.discs)
    if strokes.rings:
        x, y = xy[list(strokes.rings)].T
        look: dict[str, Any] = {"facecolors": "none", "linewidths": 2, "zorder": 3, "gid": "rings"}
        area = 620 if len(xy) <= _NAMED_UP_TO else 45  # clear of a node's name
        ax.scatter(x, y, area, edgecolors=list(strokes.rings.values()), **look)
    ax.add_artist(_Map(ax, roads, strokes))
    return ax


def _draw_discs(ax: Axes, xy: Floats, amount: Floats) -> None:
    least, most = (330, 700) if len(xy) <= _NAMED_UP_TO else (0, 200)  # clear of a node's name
    area = least + most * amount[amount > 0] / amount.max()
    x, y = xy[amount > 0].T
    fill = [(UNSERVED, 0.16)]
    ax.scatter(x, y, area, facecolors=fill, edgecolors=UNSERVED, linewidths=0.7, zorder=1.5)


class _Map(Artist):
    """Lays the arcs out anew before each draw, since lanes and tags are measured in points.

    So they stay apart at any figure size or zoom.
    """

    def __init__(self, ax: Axes, roads: Roads, strokes: Strokes) -> None:
        super().__init__()
        self.set_zorder(-1)
        self.set_in_layout(False)
        self.ax, self.roads, self.strokes = ax, roads, strokes
        order = np.lexsort([strokes.size, strokes.order])
        self.order = order[~roads.hidden[order]]
        self.haloed = self.order[strokes.halo[self.order] != ""]
        colours = list(strokes.colour[self.order])
        dashes: Any = [(0, (2, 2)) if dashed else "solid" for dashed in strokes.dashed[self.order]]
        halos = list(strokes.halo[self.haloed])
        self.halos = LineCollection([], colors=halos, capstyle="round", zorder=1, gid="halos")
        self.shafts = LineCollection([], colors=colours, capstyle="butt", zorder=2, gid="arcs")
        self.shafts.set_linestyle(dashes if strokes.dashed.any() else "solid")
        self.heads = PolyCollection([], facecolors=colours, linewidths=0, zorder=2.1)
        for collection in (self.halos, self.shafts, self.heads):
            ax.add_collection(collection, autolim=False)
        self.names = self._name_nodes() if len(roads.nodes) <= _NAMED_UP_TO else []
        self.tags = TagPlacer(ax, strokes.tags)
        self.width_key = self._add_legend()
        ax.apply_aspect()
        self.lay_out()

    def _name_nodes(self) -> list[Text]:
        return [
            self.ax.text(
                x,
                y,
                short(name, 12),
                ha="center",
                va="center_baseline",
                color=INK,
                zorder=4,
                clip_on=True,
                parse_math=False,
                bbox={"boxstyle": "round,pad=0.3", "fc": "white", "ec": MUTED, "lw": 0.7}
                | ({"boxstyle": f"circle,pad={0.62 - 0.2 * len(name)}"} if len(name) < 3 else {}),
            )
            for name, (x, y) in zip(self.roads.nodes, self.roads.places.xy, strict=True)
        ]

    def _add_legend(self) -> Line2D | None:
        strokes, most = self.strokes, self.strokes.size.max()
        sized = bool(strokes.size_name and most > 0)
        width = [key(MUTED, f"{strokes.size_name} of {number(most)}")] if sized else []
        legend = legend_below(self.ax, strokes.legend + width, 2)
        return legend.get_lines()[-1] if sized else None

    def draw(self, renderer: Any) -> None:
        self.lay_out(renderer)

    def lay_out(self, renderer: Any = None) -> None:
        """Points on the page are complex numbers here, so that a right turn is a product."""
        roads, strokes, per_point = self.roads, self.strokes, self.ax.figure.dpi / 72
        nodes = self.ax.transData.transform(roads.places.xy) @ (1, 1j) / per_point
        start, reach = nodes[roads.tail], nodes[roads.head] - nodes[roads.tail]
        length = np.maximum(np.abs(reach), 1e-9)
        right, usual = -1j * reach / length, float(np.median(length))

        widest = float(np.clip(0.13 * usual, min(max(1.7 * peak(strokes.size), 2.6), 6), 8))
        width = np.maximum(
            widest * strokes.size / (strokes.full_size or strokes.size.max() or 1),
            0.8 if len(roads.nodes) <= _NAMED_UP_TO else 0.25,
        )
        width = np.where(strokes.halo != "", np.maximum(width, 1.8), width)
        half = self._size_names(nodes, usual, renderer)
        leaves, enters = (_to_edge(half[end], reach / length) for end in (roads.tail, roads.head))
        side = np.where(roads.two_way, width / 2 + widest / 8, 0)
        bow = roads.bend * np.maximum(0.13 * length, 1.5 * widest)

        def at(share: Floats) -> Any:
            aside = side[:, None] + 4 * share * (1 - share) * bow[:, None]
            return start[:, None] + share * reach[:, None] + aside * right[:, None]

        has_head = (length - leaves - enters > 14 + width) & (width >= 0.8)
        barb = np.where(has_head, 1.5 + 0.5 * width, 0)
        first = np.minimum(leaves / length, 0.45)[:, None]
        tip = 1 - np.minimum(enters / length, 0.45)[:, None]
        neck = np.maximum(tip - ((barb > 0) * (3.5 + 1.3 * width) / length)[:, None], 0.5)
        along = _ALONG if roads.bend.any() else _ALONG[[0, -1]]
        shafts = at(first + along * (neck + 0.02 * (tip - neck) - first))
        base, point = at(neck)[:, 0], at(tip)[:, 0]
        across = -1j * np.exp(1j * np.angle(point - base))
        outer = base + across * (width / 2 + barb)
        # Beside an opposite arc there is room for only half an arrowhead.
        inner = base - across * (width / 2 + barb * ~roads.two_way)
        heads = np.column_stack([inner, outer, point - across * width / 2 * roads.two_way])
        heads[barb == 0] = point[barb == 0, None]

        def in_data(points: Any) -> Any:
            pixels = np.stack([points.real, points.imag], axis=-1) * per_point
            return (
                self.ax.transData.inverted().transform(pixels.reshape(-1, 2)).reshape(pixels.shape)
            )

        whole = at(first + _ALONG * (tip - first))
        self.shafts.set_segments(list(in_data(shafts[self.order])))
        self.shafts.set_linewidth(list(width[self.order]))
        self.heads.set_verts(in_data(heads[self.order]))
        self.halos.set_segments(list(in_data(whole[self.haloed])))
        self.halos.set_linewidth(list(width[self.haloed] + np.clip(0.2 * usual, 4.2, 9)))
        if self.width_key is not None:
            self.width_key.set_linewidth(widest)
        named = half != 0
        marked = strokes.halo != ""
        self.tags.place(
            whole, right, width, marked, roads.two_way, nodes[named], half[named], renderer
        )

    def _size_names(self, nodes: Any, usual: float, renderer: Any) -> Any:
        """Fit each node's name to the room that it has. Returns half of each one's box."""
        if not self.names:
            return np.zeros(len(nodes), dtype=complex)
        apart = np.abs(nodes[:, None] - nodes) + np.diag(np.full(len(nodes), np.inf))
        sizes = np.minimum(min(usual / 5.5, 9), 0.4 * apart.min(axis=1))
        sizes[self.roads.hidden_nodes] = 0
        for name, size in zip(self.names, sizes, strict=True):
            name.set(fontsize=max(size, 1), visible=size >= 4)
        wide = np.array([name.get_window_extent(renderer).width for name in self.names])
        across = np.maximum(36 * wide / self.ax.figure.dpi + 0.3 * sizes, sizes)
        return np.where(sizes >= 4, across + 1 + 1j * (sizes + 1), 0)


def _to_edge(half: Any, way: Any) -> Floats:
    """From a node's centre to the edge of its name, which is a circle drawn out sideways."""
    radius, straight = half.imag, half.real - half.imag
    to_side = radius / np.maximum(np.abs(way.imag), 1e-9)
    return np.minimum(radius + straight * np.abs(way.real), to_side)
