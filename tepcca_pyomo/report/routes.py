"""The pairs and paths that the page holds. A city has more than fit, so some are chosen.

A region's paths are gone through in blocks, so choosing takes little memory beside them.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from tepcca_pyomo.certificate.certificate import USED_ABOVE
from tepcca_pyomo.core.arrays import Floats, Ints, sums
from tepcca_pyomo.graph.paths import PathFlow
from tepcca_pyomo.report.style import Kind, number
from tepcca_pyomo.report.view import View

MOST_PAIRS = 20_000
MOST_STEPS = 600_000  # arcs, counted along every path
BLOCK_STEPS = 2_000_000
_USERS_OF_FULL, _USERS_OF_OTHER = 20, 3  # the pairs kept for each arc before any others
_MOST_TURNED_AWAY = 2_000


class Routes:
    """A pair is held with all its used paths, or not at all.

    Attributes:
        pairs: The positions of the pairs held.
        flow: Their paths on the searched graph, with flows in car equivalents.
        users: For each arc, how many of all the pairs use it.
        left_out: What is not held, in words.
    """

    def __init__(self, view: View) -> None:
        instance, every = view.problem.instance, view.result.flow
        pair, lengths = every.paths.pair, every.paths.lengths
        travels = every.paths.links[every.paths.start[:-1]] < instance.n_arcs
        used = travels & (every.flow > USED_ABOVE * instance.demand[pair])
        heaviest = _HeaviestUsers(view)
        for block in _blocks(every, np.flatnonzero(used)):
            heaviest.add(PathFlow(view.problem.expansion.paths_of_arcs(block.paths), block.flow))
        self.users = heaviest.count
        self.pairs: Ints = np.arange(instance.n_pairs)
        self.left_out: list[str] = []
        if instance.n_pairs <= MOST_PAIRS and lengths[travels].sum() <= MOST_STEPS:
            self.flow = PathFlow(every.paths, np.where(used, every.flow, 0.0)).take(travels)
            return

        order = _by_interest(view, heaviest)[:MOST_PAIRS]
        steps = sums(pair[used], lengths[used].astype(float), instance.n_pairs)[order].cumsum()
        self.pairs = np.sort(order[steps <= MOST_STEPS])
        self.flow = every.take(np.flatnonzero(used & np.isin(pair, self.pairs)))
        if len(self.pairs) < instance.n_pairs:
            made = view.trips.made
            share = 100 * made[self.pairs].sum() / (made.sum() or 1)
            self.left_out.append(
                f"To stay small, this page holds {len(self.pairs):,} of the {instance.n_pairs:,} "
                f"pairs, with {number(min(share, 99.9))}% of the trips made: the arcs' heaviest "
                "users, then the largest pairs. Every arc is here, and the totals count every pair."
            )
        if unused := np.count_nonzero(travels & ~used):
            self.left_out.append(f"Paths that carry no flow ({unused:,}) are left out.")


def _blocks(every: PathFlow, chosen: Ints) -> Iterator[PathFlow]:
    """The chosen paths, about `BLOCK_STEPS` at a time, with no pair split between blocks."""
    chosen = chosen[np.argsort(every.paths.pair[chosen], kind="stable")]
    pair, steps = every.paths.pair[chosen], every.paths.lengths[chosen].cumsum()
    marks = np.searchsorted(steps, np.arange(BLOCK_STEPS, steps.max(initial=0), BLOCK_STEPS))
    for block in np.split(chosen, np.searchsorted(pair, pair[marks])):
        if len(block):
            yield every.take(block)


class _HeaviestUsers:
    """Each arc's few heaviest pairs so far, by arc and then by rank."""

    def __init__(self, view: View) -> None:
        self.room = np.where(view.kind >= Kind.FULL, _USERS_OF_FULL, _USERS_OF_OTHER)
        self.count = np.zeros(len(self.room), dtype=np.int64)
        self.arc = self.pair = self.rank = np.zeros(0, dtype=np.int64)
        self.flow: Floats = np.zeros(0)

    def add(self, block: PathFlow) -> None:
        paths, n_arcs = block.paths, len(self.room)
        pairs, row = np.unique(paths.pair, return_inverse=True)
        by_pair = csr_array((block.flow, (row, np.arange(len(paths)))))
        uses = (by_pair @ paths.incidence(n_arcs)).tocoo()
        self.count += np.bincount(uses.col, minlength=n_arcs)

        to_beat, is_last = np.zeros(n_arcs), self.rank == self.room[self.arc] - 1
        to_beat[self.arc[is_last]] = self.flow[is_last]
        new = uses.data > to_beat[uses.col]
        arc = np.append(self.arc, uses.col[new])
        pair, flow = (
            np.append(self.pair, pairs[uses.row[new]]),
            np.append(self.flow, uses.data[new]),
        )
        order = np.lexsort([-flow, arc])
        rank = np.arange(len(order)) - np.searchsorted(arc[order], arc[order])
        fits = rank < self.room[arc[order]]
        kept = order[fits]
        self.arc, self.pair, self.flow, self.rank = arc[kept], pair[kept], flow[kept], rank[fits]


def _by_interest(view: View, heaviest: _HeaviestUsers) -> Ints:
    """The pairs in rounds: each arc's heaviest user, then its second, and so on; then by size."""
    lost = view.trips.lost
    round_of = np.full(len(lost), np.inf)
    np.minimum.at(round_of, heaviest.pair, heaviest.rank / heaviest.room[heaviest.arc])
    turned_away = np.argsort(-lost, kind="stable")[:_MOST_TURNED_AWAY]
    turned_away = turned_away[lost[turned_away] > 0]
    round_of[turned_away] = np.minimum(round_of[turned_away], 0.5)
    return np.lexsort([-(view.trips.made + lost), round_of])
