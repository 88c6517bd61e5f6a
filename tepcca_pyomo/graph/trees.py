"""A pricing pass: one shortest-path tree per origin, compiled, on all cores.

Each tree is grown by one thread from its own data, so the threads never change the result.
"""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from tepcca_pyomo.core.arrays import Bools, Floats, Ints, offsets
from tepcca_pyomo.graph.network import Network
from tepcca_pyomo.graph.paths import PathFlow, PathSet
from tepcca_pyomo.graph.tree_kernels import merge_paths, price_trees

_WORK_PER_THREAD = 200_000  # arcs to scan; less is not worth waking a thread for


@dataclass(frozen=True)
class Pricing:
    least: Floats  # by pair
    cheapest_known: Floats  # by pair
    path_cost: Floats  # of the known paths
    new: PathSet  # a shortest path of each pair whose known paths all cost more


class Pricer:
    """It remembers the order in which each tree reached its vertices, which speeds the next."""

    def __init__(self, network: Network, threads: int | None = None) -> None:
        self.network = network
        self._arc = np.argsort(network.tail, kind="stable").astype(np.int32)
        self._leaving = offsets(np.bincount(network.tail, minlength=network.n_vertices))
        tree_class, sources, tree = network.trees
        self._graph = (
            self._leaving.astype(np.uint32),
            network.head[self._arc].astype(np.uint32),
            network.tail[self._arc].astype(np.uint32),
            self._arc,
        )
        self._trees = np.column_stack([tree_class, sources, np.zeros_like(tree_class)]).astype(
            np.int64
        )
        self._order = np.empty((len(sources), network.n_vertices), dtype=np.uint32)
        pairs = np.argsort(tree, kind="stable")
        self._first_pair = offsets(np.bincount(tree))
        self._pairs = np.column_stack([pairs, network.target[pairs], network.unserved_link[pairs]])
        useful = max(1, len(sources) * network.n_arcs // _WORK_PER_THREAD)
        self._threads = min(threads or _cores(), useful, len(sources))

    def price(self, link_cost: Floats, known: PathSet | None = None, margin: float = 0) -> Pricing:
        """`known` is in the order of its pairs. A new path must beat it by more than `margin`.

        A cost below zero counts as zero. Without `known`, no path is traced.
        """
        network = self.network
        cost = np.maximum(link_cost + network.fixed_by_link, 0)
        weight = np.ascontiguousarray(cost[:, self._arc])
        paths = PathSet.join() if known is None else known
        first_path = self._first_paths(paths)
        least, cheapest = np.empty(network.n_pairs), np.empty(network.n_pairs)
        path_cost = np.empty(len(paths))

        def grow(trees: Ints) -> PathSet:
            found = price_trees(
                trees,
                *self._graph,
                weight,
                cost,
                self._trees,
                self._order,
                self._first_pair,
                self._pairs,
                first_path,
                paths.start,
                paths.links,
                np.inf if known is None else float(margin),
                least,
                cheapest,
                path_cost,
            )
            return PathSet(*found)

        trees = np.arange(len(self._trees))
        if self._threads == 1:
            return Pricing(least, cheapest, path_cost, grow(trees))
        with ThreadPoolExecutor(self._threads) as pool:
            parts = list(pool.map(grow, np.array_split(trees, 4 * self._threads)))
        return Pricing(least, cheapest, path_cost, PathSet.join(*parts))

    def all_or_nothing(self, link_cost: Floats, demand: Floats) -> PathFlow:
        nothing = PathFlow(PathSet.join(), np.zeros(0))
        paths = self.renewed(
            nothing, nothing.flow > 0, self.price(link_cost, nothing.paths).new
        ).paths
        return PathFlow(paths, demand[paths.pair])

    def renewed(self, flow: PathFlow, kept: Bools, new: PathSet) -> PathFlow:
        """The kept paths, each pair's followed by its new one, which carries nothing yet."""
        old, new_path = flow.paths, np.full(self.network.n_pairs, -1)
        new_path[new.pair] = np.arange(len(new))
        pair, start, links, carried = merge_paths(
            self._first_paths(old),
            old.start,
            old.links,
            flow.flow,
            kept,
            new_path,
            new.start,
            new.links,
        )
        return PathFlow(PathSet(pair, start, links), carried)

    def _first_paths(self, paths: PathSet) -> Ints:
        return offsets(np.bincount(paths.pair, minlength=self.network.n_pairs))


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
