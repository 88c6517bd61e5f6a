"""Where the nodes of a road layer are."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from tepcca_pyomo.core.arrays import Floats, Ints
from tepcca_pyomo.io.gis.crs import in_metres
from tepcca_pyomo.io.gis.lines import Lines

TOLERANCE = 0.01  # metres, between ends that meet


def _keys(points: Floats) -> np.ndarray:
    return np.ascontiguousarray(points + 0.0).view(np.complex128).ravel()


def _first_rows(code: Ints) -> Ints:
    """Where each code, as `pd.factorize` gives them, first occurs."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(code), prepend=-1) > 0)


def reach(crs: str | None, points: Floats) -> float:
    """How far apart two ends that meet may be. With no known unit, that is only rounding."""
    return TOLERANCE if crs else 1e-9 * float(np.ptp(points, axis=0).max())


def junctions(lines: Lines, crs: str | None) -> tuple[Ints, Floats]:
    """The junction at each of `lines.ends`, and the place of each junction."""
    code = pd.factorize(_keys(lines.ends))[0]
    places = lines.ends[_first_rows(code)]
    flat = in_metres(places, crs, places)
    tree = KDTree(flat, balanced_tree=False, compact_nodes=False)
    close = tree.query_pairs(reach(crs, flat), output_type="ndarray")
    if not len(close):
        return code, places
    graph = coo_array((np.ones(len(close)), tuple(close.T)), shape=(len(places), len(places)))
    group = pd.factorize(connected_components(graph, directed=False)[1])[0]
    return group[code], places[_first_rows(group)]


def ends_on_bends(lines: Lines, places: Floats) -> Floats:
    """The junctions that are also an inner point of some line, which they do not join."""
    inner = np.ones(len(lines.points), dtype=bool)
    inner[lines.start[:-1]] = inner[lines.start[1:] - 1] = False
    keys = _keys(lines.points)
    inner[1:] &= keys[1:] != keys[:-1]  # a point that is only repeated
    inner[:-1] &= keys[1:] != keys[:-1]
    return places[pd.Index(_keys(places)).isin(keys[inner])]


def node_places(node: Ints, ends: Floats) -> Floats:
    """The place of each node, given the node that each of `ends` is said to be.

    A line may be drawn against its link's direction. So where a node's lines disagree, it lies at
    the point that most of them have at either end.
    """
    known = np.flatnonzero(np.isfinite(ends[:, 0]) & (node >= 0))[::-1]
    places = np.full((node.max() + 1, 2), np.nan)
    places[node[known]] = ends[known]
    torn = known[(places[node[known]] != ends[known]).any(axis=1)]
    if len(torn):
        at = known[np.isin(node[known], node[torn])]
        points = np.vstack([ends[at], ends[(at + len(ends) // 2) % len(ends)]])
        votes = pd.DataFrame(points, columns=["x", "y"]).assign(
            node=np.tile(node[at], 2), weight=np.repeat([1.01, 1.0], len(at))
        )
        tally = votes.groupby(["node", "x", "y"], as_index=False)["weight"].sum()
        best = tally.sort_values("weight").drop_duplicates("node", keep="last")
        places[best["node"].to_numpy()] = best[["x", "y"]].to_numpy()
    return places
