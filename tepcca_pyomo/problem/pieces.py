"""Why no path joins some pairs: where the network falls apart."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from tepcca_pyomo.core.arrays import Bools, Ints
from tepcca_pyomo.core.errors import counted, listing
from tepcca_pyomo.problem.arcs import Topology


def where_it_breaks(
    topology: Topology, nodes: pd.DataFrame, origin: Ints, destination: Ints
) -> list[str]:
    """Sentences on these pairs, which have no path. None if only closed arcs are to blame."""
    n = len(topology.nodes)
    graph = coo_array((np.ones(len(topology.tail)), (topology.tail, topology.head)), shape=(n, n))
    piece = connected_components(graph, directed=False)[1]
    apart = np.flatnonzero(piece[origin] != piece[destination])
    if len(apart):
        size = np.bincount(piece)
        main = int(size.argmax())
        cut_off = pd.unique(np.concatenate([piece[origin[apart]], piece[destination[apart]]]))
        islands = [k for k in cut_off if k != main]
        parts = [_island(nodes, piece == k, piece == main) for k in islands[:3]]
        more = [f"and {len(islands) - 3:,} more"] * (len(islands) > 3)
        return [
            f"The network falls into {len(size):,} pieces. The largest has "
            f"{counted(int(size[main]), 'node')}, such as {nodes['node'][piece == main].iloc[0]}. "
            f"Cut off from it, with demand: {'; '.join(parts + more)}."
        ]
    start, end = int(origin[0]), int(destination[0])
    ahead = breadth_first_order(graph.tocsr(), start, return_predecessors=False)
    if end in ahead:
        return []
    behind = breadth_first_order(graph.T.tocsr(), end, return_predecessors=False)
    trapped, verb = (ahead, "leaves") if len(ahead) <= len(behind) else (behind, "enters")
    return [
        f"The arcs are joined up, but some run the wrong way: none {verb} the node"
        f"{'s' * (len(trapped) > 1)} {listing(topology.nodes[trapped], 5)}. If the links are "
        "two-way, give them a column direction, or --two-way."
    ]


def _island(nodes: pd.DataFrame, own: Bools, main: Bools) -> str:
    from scipy.spatial import KDTree

    text = f"{counted(int(own.sum()), 'node')} ({listing(nodes['node'][own], 3)})"
    placed = nodes.dropna(subset=["x", "y"])
    placed = placed[placed["through"]]
    here, there = (placed[side[placed.index]] for side in (own, main))
    if not len(here) or not len(there):
        return text
    away, nearest = KDTree(there[["x", "y"]]).query(here[["x", "y"]])
    node, other = here.iloc[away.argmin()], there.iloc[nearest[away.argmin()]]
    return (
        f"{text}, closest to it at node {node['node']} ({node['x']:.9g}, {node['y']:.9g}), which "
        f"is {away.min():.3g} from node {other['node']}"
    )
