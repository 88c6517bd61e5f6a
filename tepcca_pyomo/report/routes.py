"""The pairs and paths that the page holds. A city has more than fit, so some are chosen."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array

from tepcca_pyomo.certificate.certificate import USED_ABOVE
from tepcca_pyomo.core.arrays import Bools, Ints, sums
from tepcca_pyomo.graph.paths import PathFlow
from tepcca_pyomo.report.style import Kind, number
from tepcca_pyomo.report.view import View

MOST_PAIRS = 20_000
MOST_STEPS = 600_000  # arcs, counted along every path
_USERS_OF_FULL, _USERS_OF_OTHER = 20, 3  # the pairs kept for each arc before any others
_MOST_TURNED_AWAY = 2_000


class Routes:
    """A pair is held with all its used paths, or not at all.

    Attributes:
        pairs: The positions of the pairs held.
        flow: Their paths, with flows in car equivalents.
        users: For each arc, how many of all the pairs use it.
        left_out: What is not held, in words.
    """

    def __init__(self, view: View) -> None:
        instance, every = view.problem.instance, view.result.flow
        every = every.take(every.paths.links[every.paths.start[:-1]] < instance.n_arcs)
        is_used = every.flow > USED_ABOVE * instance.demand[every.paths.pair]
        used = every.take(is_used)
        lengths = used.paths.lengths
        entries = (
            np.repeat(used.flow, lengths),
            (np.repeat(used.paths.pair, lengths), used.paths.links),
        )
        by_arc = csc_array(entries, shape=(instance.n_pairs, instance.n_arcs))
        self.users = np.diff(by_arc.indptr)
        self.pairs: Ints = np.arange(instance.n_pairs)
        self.left_out: list[str] = []
        if instance.n_pairs <= MOST_PAIRS and len(every.paths.links) <= MOST_STEPS:
            self.flow = _marked_unused(every, is_used)
            return

        order = _by_interest(view, by_arc)[:MOST_PAIRS]
        steps = sums(used.paths.pair, lengths.astype(float), instance.n_pairs)[order].cumsum()
        self.pairs = np.sort(order[steps <= MOST_STEPS])
        self.flow = used.take(np.isin(used.paths.pair, self.pairs))
        if len(self.pairs) < instance.n_pairs:
            share = 100 * view.demand[self.pairs].sum() / view.demand.sum()
            self.left_out.append(
                f"To stay small, this page holds {len(self.pairs):,} of the {instance.n_pairs:,} "
                f"pairs, with {number(min(share, 99.9))}% of the demand: the arcs' heaviest users, "
                "then the largest pairs. Every arc is here, and the totals count every pair."
            )
        if not is_used.all():
            self.left_out.append(f"Paths that carry no flow ({(~is_used).sum():,}) are left out.")


def _marked_unused(flow: PathFlow, is_used: Bools) -> PathFlow:
    return PathFlow(flow.paths, np.where(is_used, flow.flow, 0.0))


def _by_interest(view: View, by_arc: csc_array) -> Ints:
    """The pairs in turns: each arc's heaviest user, then its second, and so on; then by demand."""
    turn = np.full(len(view.demand), np.inf)
    for arc, (low, high) in enumerate(zip(by_arc.indptr[:-1], by_arc.indptr[1:], strict=True)):
        most = _USERS_OF_FULL if view.kind[arc] >= Kind.FULL else _USERS_OF_OTHER
        users = by_arc.indices[low:high][np.argsort(-by_arc.data[low:high], kind="stable")[:most]]
        turn[users] = np.minimum(turn[users], np.arange(len(users)) / most)
    turned_away = np.argsort(-view.unserved, kind="stable")[:_MOST_TURNED_AWAY]
    turned_away = turned_away[view.unserved[turned_away] > 0]
    turn[turned_away] = np.minimum(turn[turned_away], 0.5)
    return np.lexsort([-view.demand, turn])
