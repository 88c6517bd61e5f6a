"""A table from a GIS layer, read by GDAL through pyogrio, or from a GeoDataFrame."""

from __future__ import annotations

import sqlite3
import zipfile
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.core.extras import require
from tepcca_pyomo.io.tables import bounds
from tepcca_pyomo.io.tables.columns import FILE_NAMES, Schema
from tepcca_pyomo.io.tables.naming import named_table, own_headers
from tepcca_pyomo.io.tables.reading import Reading, foreign_errors
from tepcca_pyomo.io.tables.spellings import respell
from tepcca_pyomo.io.tables.text import opening, read_bytes
from tepcca_pyomo.problem.table import Table

ENDINGS = (".gpkg", ".shp", ".geojson", ".sqlite", ".fgb")
_SIGNATURES = (b"SQLite format 3", b"\0\0\x27\x0a", b"fgb\x03")
_SHAPES = {"arcs": ("Line", "Curve"), "nodes": ("Point",), "zones": ("Polygon", "Point")}


@dataclass
class LayerTable(Table):
    shapes: Any = None  # an array of shapely's, one for each row as it was read
    crs: str | None = None

    def place(self, row: int, column: str) -> str:
        return f"feature {self.row_number(row)}, column {self.headers.get(column, column)}"


def is_layer(path: Path) -> bool:
    start, ending = read_bytes(path, 16), path.suffix.lower()
    if start.startswith(_SIGNATURES) or ending in (".gpkg", ".shp", ".dbf"):
        return True
    if ending == ".zip" and zipfile.is_zipfile(path):
        with foreign_errors(path, "a zip file"), zipfile.ZipFile(path) as archive:
            return any(name.lower().endswith(".shp") for name in archive.namelist())
    return ending in (".geojson", ".json") and opening(path).lstrip("\ufeff \t\r\n").startswith("{")


def has_shapes(frame: pd.DataFrame) -> bool:
    return any(str(dtype) == "geometry" for dtype in frame.dtypes)


def layers_in(path: Path) -> dict[str, str]:
    """The kind of geometry in each layer, or "" for a plain table."""
    pyogrio = require("pyogrio", "gis")
    with foreign_errors(path, "a GIS file"):
        return {name: kind or "" for name, kind in pyogrio.list_layers(path.resolve())}


def named_layer(layers: dict[str, str], table: str) -> str | None:
    names = (*FILE_NAMES.get(table, (table,)), table.removesuffix("s"))
    return next((layer for name in names for layer in layers if layer.lower() == name), None)


def _choose_layer(path: Path, table: str, reading: Reading) -> str:
    layers = layers_in(path)
    if table == "arcs" and reading.layer is not None:
        reading.heeded.add("layer")
        if reading.layer not in layers:
            raise InputError(
                f"{path.name} has no layer '{reading.layer}'. It has: {listing(layers, 30)}."
            )
        return reading.layer
    if named := named_layer(layers, table):
        return named
    for word in (*_SHAPES.get(table, ()), ""):
        fitting = [name for name, kind in layers.items() if word in kind]
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            break
    remedy = "Name it with --layer (layer=)" if table == "arcs" else f"Call it {table}"
    raise InputError(
        f"{path.name}: which layer holds the {table}: {listing(fitting, 30)}? {remedy}."
    )


def read_layer(
    path: Path, schema: Schema, reading: Reading, layer: str | None = None
) -> LayerTable:
    pyogrio, shapely = require("pyogrio", "gis"), require("shapely", "gis")
    require("pyarrow", "gis")
    layer = layer or _choose_layer(path, schema.name, reading)
    source = path.name if layer == path.stem else f"{path.name}, layer {layer}"
    # Only a shapefile leaves its encoding open.
    encoding = reading.encoding if path.suffix.lower() in (".shp", ".dbf", ".zip") else None
    is_sqlite = _is_plain_sqlite(path)
    with foreign_errors(path, "a GIS layer"):
        options: dict[str, Any] = {
            "columns": [] if is_sqlite else None,
            "encoding": encoding,
            "return_fids": True,
        }
        facts, cells = pyogrio.read_arrow(path.resolve(), layer=layer, **options)
        bounds.check_shape(cells.num_rows, cells.num_columns, source)
        shapes, where = None, facts["geometry_name"] or "wkb_geometry"
        if facts["geometry_type"] is not None:
            wkb = cells[where].to_numpy(zero_copy_only=False)
            shapes = shapely.from_wkb(wkb, on_invalid="ignore")
        if is_sqlite:
            frame = _sqlite_cells(path, layer, cells[0].to_numpy()).drop(
                columns=where, errors="ignore"
            )
        else:  # a GeoPackage may keep the user's own id as its key
            frame = cells.select(
                list(dict.fromkeys([cells.column_names[0], *facts["fields"]]))
            ).to_pandas()
        frame = frame.drop(
            columns=[n for n in frame.columns[:1] if n.lower() in ("fid", "ogc_fid")]
        )
    table = _layer_table(frame, list(frame.columns), source, schema, reading)
    table.shapes, table.crs, table.text_ids = shapes, facts["crs"], True
    return table


def _is_plain_sqlite(path: Path) -> bool:
    start = read_bytes(path, 72)
    return start.startswith(_SIGNATURES[0]) and start[68:70] != b"GP"


def _sqlite_cells(path: Path, layer: str, rows: np.ndarray) -> pd.DataFrame:
    """GDAL would cut SQLite's integers down to 32 bits, and so merge OpenStreetMap's long ids."""
    quoted = layer.replace('"', '""')
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        found = database.execute(f'SELECT rowid, * FROM "{quoted}" ORDER BY rowid')
        cells = pd.DataFrame(found.fetchall(), columns=[name for name, *_ in found.description])
    order = pd.Index(cells.iloc[:, 0]).get_indexer(rows)
    return cells.iloc[order if (order >= 0).all() else slice(None), 1:].reset_index(drop=True)


def frame_layer(given: pd.DataFrame, schema: Schema, reading: Reading) -> LayerTable:
    kinds = [name for name, dtype in given.dtypes.items() if str(dtype) == "geometry"]
    shapes = given[getattr(given, "active_geometry_name", None) or kinds[0]].array
    rest = pd.DataFrame(given.drop(columns=kinds))
    plain = Table.of(rest, schema.name)
    table = _layer_table(plain.frame, own_headers(rest, plain.frame), plain.source, schema, reading)
    table.shapes, table.crs = np.asarray(shapes), shapes.crs and shapes.crs.to_string()
    return table


def _layer_table(
    frame: pd.DataFrame, headers: list[str], source: str, schema: Schema, reading: Reading
) -> LayerTable:
    named = named_table(frame, headers, source, schema, reading)
    table = LayerTable(named.frame, source, headers=named.headers)
    respell(table, list(schema.numbers), list(schema.formulas), reading.decimal, ".")
    for name in schema.ids:  # a shapefile's whole numbers are often stored as reals
        if name in table and (cells := table.frame[name]).dtype.kind in "if":
            values = cells.to_numpy(dtype=float, na_value=np.nan)
            if (values % 1 == 0).all() and (np.abs(values) < 2**63).all():
                table.frame[name] = cells.astype(np.int64)
    return table
