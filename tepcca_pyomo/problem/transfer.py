"""Flows and prices carried from one problem to a changed one, by the users' labels."""

from __future__ import annotations

import numpy as np

from tepcca_pyomo.arrays import Floats, Ints
from tepcca_pyomo.graph.paths import PathFlow, PathSet
from tepcca_pyomo.problem.labels import Labels
from tepcca_pyomo.problem.problem import Problem


def transfer_flow(flow: PathFlow, old: Problem, new: Problem) -> PathFlow:
    """The paths that are still open paths of a pair with demand, with their flows unchanged."""
    network, paths = new._instance.network, flow.paths
    if old is not new:
        pair = _same_pairs(old, new)
        link = np.concatenate([_same_arcs(old, new), _same_homes(old, new, pair)]).astype(np.int32)
        unmoved = np.array_equal(link, np.arange(len(link)))
        paths = PathSet(
            pair[paths.pair], paths.start, paths.links if unmoved else link[paths.links]
        )
        flow = PathFlow(paths, flow.flow)
        lost = (
            np.zeros(len(paths))
            if unmoved
            else paths.total_of_steps(np.where(paths.links < 0, 1.0, 0.0))
        )
        flow = _only(flow, (paths.pair >= 0) & (lost == 0))
        flow = _only(flow, ~_crosses_a_zone(flow.paths, new, old))
    if not np.isfinite(network.fixed).all():
        flow = _only(flow, np.isfinite(network.fixed_costs(flow.paths)))
    return flow if (np.diff(flow.paths.pair) >= 0).all() else PathFlow.join(flow)


def transfer_prices(prices: Floats, old: Problem, new: Problem) -> Floats:
    limits = new._instance.limits
    group = _same(old._group_labels, new._group_labels)
    row = np.concatenate([_same_arcs(old, new), np.where(group < 0, -1, group + limits.n_arcs)])
    moved = np.zeros(len(limits))
    moved[row[row >= 0]] = prices[row >= 0]
    return np.where(limits.binding, np.maximum(moved, 0), 0.0)


def _only(flow: PathFlow, kept: np.ndarray) -> PathFlow:
    return flow if kept.all() else flow.take(kept)


def _same(old: Labels, new: Labels) -> Ints:
    """Each old label's new position, or -1."""
    return np.arange(len(old)) if old.index.equals(new.index) else new.find(old.texts)


def _same_arcs(old: Problem, new: Problem) -> Ints:
    """An arc is the same only if it still joins the same nodes."""
    before, after = old._parts.topology, new._parts.topology
    arc, node = _same(before.arcs, after.arcs), _same(before.nodes, after.nodes)
    kept = (after.tail[arc] == node[before.tail]) & (after.head[arc] == node[before.head])
    return np.where(kept, arc, -1)


def _same_pairs(old: Problem, new: Problem) -> Ints:
    pairs, node = old._parts.pairs, _same(old._node_labels, new._node_labels)
    before, after = old._parts.class_labels, new._parts.class_labels
    if before is None or after is None:
        layer = pairs.layer if before is after else np.full(len(pairs.layer), -1)
    else:
        layer = _same(before, after)[pairs.layer]
    return new._find_pairs(node[pairs.origin], node[pairs.destination], layer)


def _same_homes(old: Problem, new: Problem, pair: Ints) -> Ints:
    elastic = pair[old._instance.network.home >= 0]
    return np.where(elastic >= 0, new._instance.network.home[elastic], -1)


def _crosses_a_zone(paths: PathSet, new: Problem, old: Problem) -> np.ndarray:
    through = new._parts.nodes["through"].to_numpy()
    if through.all() or old._parts.nodes[["node", "through"]].equals(
        new._parts.nodes[["node", "through"]]
    ):
        return np.zeros(len(paths), dtype=bool)
    closed_tail = np.zeros(new._instance.n_links)
    closed_tail[: new._instance.n_arcs] = ~through[new._parts.topology.tail]
    return paths.total(closed_tail) > closed_tail[paths.links[paths.start[:-1]]]
