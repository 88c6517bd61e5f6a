"""What a GMNS network means where its links do not say: by `config.csv`, else by its dialect."""

from __future__ import annotations

from functools import cache, partial

import numpy as np
import pandas as pd

from tepcca_pyomo.core.arrays import Floats
from tepcca_pyomo.io.gis import crs as systems
from tepcca_pyomo.io.tables.reading import Reading
from tepcca_pyomo.problem.headers import LENGTHS, SPEEDS, Units, named_unit
from tepcca_pyomo.problem.links.rules import Habits, UsualUnit
from tepcca_pyomo.problem.table import Table


def setting(config: Table | None, column: str) -> str | None:
    if config is None or not len(config) or config.blank(column)[0]:
        return None
    return str(config.texts(column)[0])


def find_habits(
    links: Table, nodes: Table | None, config: Table | None, groups: Table | None, reading: Reading
) -> Habits:
    """Both dialects that can be recognised, osm2gmns and GMNS Plus, are metric."""
    is_plus = "vdf_length_mi" in links or "vdf_free_speed_mph" in links
    dialect = "GMNS Plus" if is_plus else "osm2gmns" if "osm_way_id" in links else None
    reason = f"as {dialect} writes them" if dialect else "by default"
    length = (
        None if reading.length_unit else _stated(config, "long_length", LENGTHS, "--length-unit")
    )
    speed = None if reading.speed_unit else _stated(config, "speed", SPEEDS, "--speed-unit")
    if speed and speed.unit == "km/h" and not (length or dialect):
        length = UsualUnit("km", "with the length to match")
    use_groups = {}
    if groups is not None:
        groups.require("use_group", "uses")
        use_groups = dict(zip(groups.texts("use_group"), groups.texts("uses"), strict=True))
    is_total = dialect == "osm2gmns"
    return Habits(
        gmns=True,
        per_lane=not is_total,
        capacity_reason=f"as in {'osm2gmns' if is_total else 'the GMNS specification'}",
        length=length or UsualUnit("m" if dialect else "mi", reason),
        speed=speed or UsualUnit("km/h" if dialect else "mph", reason),
        use_groups=use_groups,
        listed_back="never",
        measure=None if nodes is None else cache(partial(_as_the_crow_flies, links, nodes)),
    )


def _stated(config: Table | None, column: str, units: Units, option: str) -> UsualUnit | None:
    word = setting(config, column)
    if config is None or word is None:
        return None
    place = f"{config.source}, {config.place(0, column)} (or {option})"
    return UsualUnit(named_unit(word, units, place), f"as {config.source} says", True)


def _as_the_crow_flies(links: Table, nodes: Table) -> Floats:
    """Metres between each link's nodes, if their coordinates can be longitudes and latitudes."""
    places = nodes.frame.reindex(columns=["x", "y"]).apply(pd.to_numeric, errors="coerce")
    points = places.to_numpy(dtype=float)
    # A sketch has small whole numbers for coordinates.
    if not np.isfinite(points).all() or not systems.fit_lon_lat(points) or not (points % 0.5).any():
        return np.full(len(links), np.nan)
    flat, ids = systems.in_metres(points, systems.LON_LAT, points), pd.Index(nodes.texts("node"))
    tail, head = (flat[ids.get_indexer(links.texts(end))] for end in ("tail", "head"))
    return np.hypot(*(head - tail).T)
