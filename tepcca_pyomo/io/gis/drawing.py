"""The line of each arc, for an export. It needs no extra, so that GeoJSON needs none."""

from __future__ import annotations

import math
import re
import warnings
from typing import Any

import numpy as np

from tepcca_pyomo.core.arrays import Bools, Floats, Ints
from tepcca_pyomo.core.errors import InputError, counted
from tepcca_pyomo.problem.data import ProblemData

Line = list[Floats]  # its parts, each with a row for each point; none for an arc with no place
_WKT = re.compile(
    r"\s*(?:SRID=\d+\s*;)?\s*(?:MULTI)?LINESTRING\s*[ZM]{0,2}\s*(\(.*\))\s*", re.I | re.S
)
_PART = re.compile(r"\(([^()]*)\)")
_NO_SHAPE = re.compile(r"\s*(nan|null|none|.*empty)?\s*", re.IGNORECASE)


def arc_lines(problem: ProblemData, arcs: Ints, turned: Bools) -> list[Line]:
    """An arc follows its `geometry` if it has one, and else runs straight between its nodes."""
    places, topology = problem.nodes[["x", "y"]].to_numpy(dtype=float), problem.topology
    column = next((name for name in ("geometry", "wkt") if name in problem.arcs), None)
    shapes = problem.arcs[column].iloc[arcs].tolist() if column else [None] * len(arcs)
    tail, head = topology.tail[arcs], topology.head[arcs]
    tail, head = places[np.where(turned, head, tail)], places[np.where(turned, tail, head)]
    lines, unread = [], 0
    for shape, start, end in zip(shapes, tail, head, strict=True):
        text = getattr(shape, "wkt", shape)
        parts = _parts(text)
        unread += not parts and isinstance(text, str) and not _NO_SHAPE.fullmatch(text)
        lines.append(_from_tail(parts, start) if parts else _straight(start, end))
    if not any(lines):
        raise InputError("A GIS layer needs coordinates. Give the problem's nodes an x and a y.")
    if unread:
        _warn(
            f"The geometry of {counted(unread, 'arc')} is no line in WKT, so it is drawn straight."
        )
    if unplaced := sum(not line for line in lines):
        _warn(f"{unplaced:,} arcs have no coordinates.")
    return lines


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=6)


def _straight(start: Floats, end: Floats) -> Line:
    points = np.array([start, end])
    return [points] if np.isfinite(points).all() else []


def _from_tail(parts: Line, tail: Floats) -> Line:
    """The two arcs of a two-way road share one shape."""
    backwards = math.dist(parts[-1][-1], tail) < math.dist(parts[0][0], tail)
    return [part[::-1] for part in parts[::-1]] if backwards else parts


def _parts(shape: Any) -> Line:
    text = _WKT.fullmatch(shape) if isinstance(shape, str) else None
    parts: Line = []
    for part in _PART.findall(text[1]) if text else ():
        try:
            points = np.array([point.split()[:2] for point in part.split(",")], dtype=float)
        except ValueError:
            return []
        if len(points) < 2 or points.shape[1] != 2 or not np.isfinite(points).all():
            return []
        if parts and (parts[-1][-1] == points[0]).all():
            points = np.vstack([parts.pop(), points[1:]])
        parts.append(points)
    return parts
