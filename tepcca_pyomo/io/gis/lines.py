"""The lines of a road layer: their ends, their lengths, and their text."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tepcca_pyomo.core.arrays import Bools, Floats, Ints, offsets
from tepcca_pyomo.core.extras import require
from tepcca_pyomo.io.gis.crs import distances
from tepcca_pyomo.problem.table import Table

_NONE, _LINE, _MULTILINE = -1, 1, 5  # shapely's type ids


def parsed_shapes(table: Table, column: str) -> Any:
    """The shapes in a column of WKT."""
    shapely = require("shapely", "gis")
    texts = pd.Series(table.texts(column)).str.replace(r"(?i)^SRID=\d+;", "", regex=True)
    shapes = shapely.from_wkt(texts.to_numpy(dtype=object), on_invalid="ignore")
    table.fault(shapely.is_missing(shapes) & (texts != "").to_numpy(), column, "'{}' is not WKT")
    table.raise_faults()
    return shapes


@dataclass(frozen=True)
class Lines:
    shapes: Any
    points: Floats  # of all lines, one after another
    start: Ints  # of each line among the points, and the end of the last
    broken: Bools  # lines in several parts that do not meet

    @classmethod
    def of(cls, shapes: Any, table: Table) -> Lines:
        shapely = require("shapely", "gis")
        kind = shapely.get_type_id(shapes)
        strange = ~np.isin(kind, (_NONE, _LINE, _MULTILINE))
        table.fault(strange, "geometry", lambda row: f"a {shapes[row].geom_type} is not a line")
        table.raise_faults()
        broken = kind == _MULTILINE
        if broken.any():
            broken[broken] = shapely.get_num_geometries(shapes[broken]) > 1
            shapes = shapes.copy()
            shapes[broken] = shapely.line_merge(shapes[broken], directed=True)
            broken &= shapely.get_num_geometries(shapes) > 1
        counts = shapely.get_num_coordinates(shapes).astype(np.int64)
        return cls(shapes, shapely.get_coordinates(shapes), offsets(counts), broken)

    @cached_property
    def drawn(self) -> Bools:
        return np.diff(self.start) > 0

    @cached_property
    def ends(self) -> Floats:
        """The first point of every line, and then the last of every line."""
        at = np.concatenate([self.start[:-1], self.start[1:] - 1])
        padded = np.vstack([self.points, [[np.nan, np.nan]]])
        return padded.take(np.where(np.tile(self.drawn, 2), at, -1), axis=0)

    def metres(self, crs: str) -> Floats:
        if not len(self.points):
            return np.full(len(self.drawn), np.nan)
        steps = np.append(distances(self.points[:-1], self.points[1:], crs), 0)
        steps[self.start[1:][self.drawn] - 1] = 0  # from one line to the next
        lengths = np.full(len(self.drawn), np.nan)
        lengths[self.drawn] = np.add.reduceat(steps, self.start[:-1][self.drawn])
        for row in np.flatnonzero(self.broken):
            parts = [np.array(part.coords)[:, :2] for part in self.shapes[row].geoms]
            lengths[row] = sum(distances(part[:-1], part[1:], crs).sum() for part in parts)
        return lengths

    def texts(self) -> pd.Series:
        """WKT, exact to the last bit. Arrow joins it several times as fast as shapely writes it."""
        arrow, compute = require("pyarrow", "gis"), require("pyarrow.compute", "gis")
        x, y = (arrow.array(axis).cast(arrow.large_string()) for axis in self.points.T)
        nothing, space, comma, opening, closing = (
            arrow.scalar(text, arrow.large_string())
            for text in ("", " ", ", ", "LINESTRING (", ")")
        )
        points = compute.binary_join_element_wise(x, y, space)
        lines = arrow.LargeListArray.from_arrays(self.start, points, mask=arrow.array(~self.drawn))
        joined = compute.binary_join(lines, comma)
        texts = compute.binary_join_element_wise(opening, joined, closing, nothing).to_pandas()
        if self.broken.any():
            shapes = self.shapes[self.broken]
            texts[self.broken] = require("shapely", "gis").to_wkt(shapes, -1, output_dimension=2)
        return texts
