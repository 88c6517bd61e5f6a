"""What the paths in use say about the prices: those of one pair must all cost the same."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from tepcca_pyomo.certificate.certificate import Certificate
from tepcca_pyomo.core.arrays import Bools, Floats, Ints, sums

_NEVER_FULL_BEYOND = 1e-4  # of the limit, for a row that is not marked as saturated


def full_rows(certificate: Certificate) -> Ints:
    """The limits that may carry a price.

    A solver puts a price on one of two full arcs in series, and may stop just short of both. So
    a row also counts if it is as nearly full as those that are marked.
    """
    binding, slack = certificate.instance.limits.priceable, certificate.slack
    marked = binding & certificate.saturated
    within = min(1.01 * slack[marked].max(initial=0), _NEVER_FULL_BEYOND)
    return np.flatnonzero(marked | (binding & (slack <= within)))


class Equalities:
    """`weights` is what each link pays for one unit of each price.

    Attributes:
        anchors: What each pair's busiest path pays.
        matrix: What another used path pays beyond its anchor. Valid shifts leave this at zero.
    """

    def __init__(self, certificate: Certificate, weights: csr_array) -> None:
        flow, instance = certificate.flow, certificate.instance
        pair = flow.paths.pair
        pays = flow.paths.incidence(instance.n_links) @ weights
        by_flow = np.lexsort((-flow.flow, pair))
        self.anchors = pays[by_flow[np.diff(pair[by_flow], prepend=-1) > 0]]

        used = used_paths(certificate)
        choices, kind = distinct_rows(pays[used] - self.anchors[pair[used]])
        carried = sums(kind, flow.flow[used], choices.shape[0])
        self.matrix = choices[carried > stray_flow(certificate)]

    def loose(self) -> Ints:
        """The prices that the equalities do not pin. In doubt, a price counts as loose."""
        loose: Bools = np.ones(self.matrix.shape[1], dtype=bool)
        pattern = (self.matrix != 0).astype(float)
        while (alone := pattern @ loose == 1).any():
            loose &= alone @ pattern == 0
        tied = np.flatnonzero(loose & (pattern.sum(axis=0) > 0))
        rest = self.matrix[:, tied]
        strength, directions = np.linalg.eigh((rest.T @ rest).toarray())
        unseen = directions[:, strength < 1e-9 * strength.max(initial=1)]
        loose[tied] = np.linalg.norm(unseen, axis=1) > 1e-8
        return np.flatnonzero(loose)


def used_paths(certificate: Certificate) -> Bools:
    """An interior point leaves crumbs on dearer paths. Those carry less than they cost extra."""
    flow = certificate.flow
    share = flow.flow / certificate.instance.demand[flow.paths.pair]
    return share > np.maximum(certificate.reduced_cost / certificate.mean_trip_cost, 1e-9)


def stray_flow(certificate: Certificate) -> float:
    """The most that a path may carry and yet be empty at the exact optimum.

    Where a price can move, flow that strays onto such a path is what the full arcs miss their
    limits by.
    """
    limits, rows = certificate.instance.limits, full_rows(certificate)
    missed = np.abs(certificate.slack * limits.scale / limits.heaviest)[rows]
    return 4 * float(missed.max(initial=0)) + 1e-10 * float(certificate.instance.demand.mean())


def distinct_rows(matrix: csr_array) -> tuple[csr_array, Ints]:
    """Each different row once, in order, and which of them each row is."""
    matrix = csr_array(matrix)
    matrix.data[np.abs(matrix.data) < 1e-12] = 0
    matrix.eliminate_zeros()
    matrix.sort_indices()
    tokens: Floats = np.random.default_rng(0).random((matrix.shape[1], 2))
    marks = matrix @ tokens
    kind = pd.factorize(marks[:, 0] + 1j * marks[:, 1])[0]
    return matrix[np.unique(kind, return_index=True)[1]], kind
