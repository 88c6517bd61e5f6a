"""A result's arcs as GeoJSON lines, for a GIS."""

from __future__ import annotations

import json
import math
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.result.result import Result

OPENING = '{"type": "FeatureCollection", "generator": "tepcca-pyomo", "features": [\n'
_LINESTRING = re.compile(r"\s*LINESTRING\s*[ZM]{0,2}\s*\(([^()]*)\)\s*", re.IGNORECASE)


def geojson_bytes(result: Result) -> bytes:
    """An arc follows its `geometry` if it has one, and else runs straight between its nodes."""
    parts, table = result.problem, result.table("arcs")
    places = parts.nodes[["x", "y"]].to_numpy(dtype=float)
    shapes = parts.arcs["geometry"].tolist() if "geometry" in parts.arcs else [None] * len(table)
    lines = [
        _line(shape, places[tail], places[head])
        for shape, tail, head in zip(shapes, parts.topology.tail, parts.topology.head, strict=True)
    ]
    drawn = [line for line in lines if line is not None]
    if not drawn:
        raise InputError("GeoJSON needs coordinates. Give the problem's nodes an x and a y.")
    if len(drawn) < len(lines):
        warnings.warn(f"{len(lines) - len(drawn):,} arcs have no coordinates.", stacklevel=4)
    if (np.abs(np.concatenate(drawn)) > (180, 90)).any():
        warnings.warn(
            "The coordinates are not longitudes and latitudes, as GeoJSON assumes. They were "
            "written as they are: set the layer's coordinate system in your GIS.",
            stacklevel=4,
        )
    if "name" in parts.arcs:
        table = table.assign(name=parts.arcs["name"])
    features = [
        {
            "type": "Feature",
            "properties": {name: _plain(value) for name, value in row.items()},
            "geometry": None if line is None else {"type": "LineString", "coordinates": line},
        }
        for row, line in zip(table.to_dict("records"), lines, strict=True)
    ]
    body = ",\n".join(json.dumps(feature, allow_nan=False) for feature in features)
    return f"{OPENING}{body}\n]}}\n".encode()


def _line(shape: Any, tail: np.ndarray, head: np.ndarray) -> list[list[float]] | None:
    points = _points(shape)
    if points is None:
        return [tail.tolist(), head.tolist()] if np.isfinite([tail, head]).all() else None
    # The two arcs of a two-way road share one shape.
    backwards = math.dist(points[-1], tail) < math.dist(points[0], tail)
    return points[::-1] if backwards else points


def _points(shape: Any) -> list[list[float]] | None:
    text = _LINESTRING.fullmatch(shape) if isinstance(shape, str) else None
    if text is None:
        return None
    try:
        points = np.array([point.split()[:2] for point in text[1].split(",")], dtype=float)
    except ValueError:
        return None
    whole = len(points) > 1 and points.shape[1] == 2 and np.isfinite(points).all()
    return points.tolist() if whole else None


def _plain(value: Any) -> Any:
    if pd.isna(value) is True or (isinstance(value, float) and math.isinf(value)):
        return None
    return value if isinstance(value, str | int | float) else str(value)
