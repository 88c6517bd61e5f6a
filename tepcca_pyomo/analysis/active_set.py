"""Which cycles stay in balance, and which limits stay full, when a limit moves a little.

A solver returns one optimum of many. So a tied cycle may carry flow at another optimal flow, and
a full limit with no price may have one among other valid prices. Two linear programs settle both.
What stays in doubt after them, a tie or an unpriced full limit, is where rates have kinks.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack
from scipy.sparse.linalg import lsqr

from tepcca_pyomo.analysis.cycles import Cycles
from tepcca_pyomo.analysis.price_equalities import full_rows
from tepcca_pyomo.certificate.certificate import Certificate
from tepcca_pyomo.core.arrays import Bools, Floats, Ints
from tepcca_pyomo.solvers.highs import LinearProgram


@dataclass(frozen=True, eq=False)
class ActiveSet:
    """`held` and `touching` are positions in `full`."""

    full: Ints  # rows of the limits
    weights: csr_array  # by full row and link; each row's heaviest is 1
    held: Ints  # these have a price, or may have
    touching: Ints  # these are full at every optimum, and never have a price
    balanced: csr_array  # cycles whose two sides stay equal in cost
    tied: csr_array  # cycles whose sides cost the same, but one is empty at every optimum
    dearer: Floats  # what the empty side of each costs more; the solution may err by as much

    @classmethod
    def of(cls, certificate: Certificate) -> ActiveSet:
        instance, limits = certificate.instance, certificate.instance.limits
        noise = max(np.sqrt(certificate.error) / 10, 1e-7)  # in mean trip costs
        cycles = Cycles.of(certificate, noise * certificate.mean_trip_cost)
        full = full_rows(certificate)
        weights = csr_array(limits.matrix[full].multiply(1 / limits.heaviest[full, None]))
        weights.resize(len(full), instance.n_links)
        held = certificate.relative_prices[full] > noise
        used, ties = cycles.used, _independent(cycles, instance.n_arcs)

        moves = csr_array(free_moves(weights @ used.T))
        rises = _can_be_positive(vstack([moves[~held], cycles.tied[ties] @ weights.T @ moves]))
        ties = ties[~rises[np.count_nonzero(~held) :]]
        tied = cycles.tied[ties]
        held[~held] = rises[: np.count_nonzero(~held)]

        touching, flow = np.flatnonzero(~held), certificate.link_flow
        rising = instance.costs.value(1.01 * flow + instance.demand.mean()) > certificate.link_cost
        fixed = vstack([eye_array(instance.n_links, format="csr")[rising], weights[held]])
        # A cycle with a rising cost of staying home cannot move, since no other offsets it.
        movable = used[abs(used[:, instance.n_arcs :]) @ rising[instance.n_arcs :] == 0]
        every = vstack([tied, movable]).T
        own = eye_array(tied.shape[0], every.shape[1], format="csr")
        eases = _can_be_positive(vstack([own, -weights[touching] @ every]), fixed @ every)
        usable, relieved = np.split(eases, [tied.shape[0]])
        balanced = csr_array(vstack([used, tied[usable]]))
        left = tied[~usable], cycles.dearer[ties[~usable]]
        return cls(full, weights, np.flatnonzero(held), touching[~relieved], balanced, *left)


def free_moves(crossing: csr_array) -> Floats:
    """An orthonormal basis of the changes of price that no cycle feels; `crossing` is by price."""
    strength, directions = np.linalg.eigh((crossing @ crossing.T).toarray())
    moves = directions[:, strength < 1e-11 * strength.max(initial=1)]
    return np.where(np.abs(moves) < 1e-9, 0, moves)


def _independent(cycles: Cycles, n_arcs: int) -> Ints:
    """The tied cycles that are no sum of used ones. The others stay tied whatever happens."""
    if not cycles.tied.shape[0]:
        return np.arange(0)
    on_roads = cycles.used[abs(cycles.used[:, n_arcs:]).sum(axis=1) == 0].T
    costs = np.random.default_rng(0).normal(size=cycles.tied.shape[1])
    if on_roads.shape[1]:  # leave only the part of these costs that no used cycle feels
        costs -= on_roads @ lsqr(on_roads, costs, atol=1e-13, btol=1e-13, iter_lim=20_000)[0]
    return np.flatnonzero(np.abs(cycles.tied @ costs) > 1e-7)


def _can_be_positive(signed: csr_array, zero: csr_array | None = None) -> Bools:
    """Which entries of `signed` v can be above 0, while none is below and `zero` v = 0."""
    n, size = signed.shape
    signed = csr_array(signed.multiply(abs(signed) > 1e-8))
    if not signed.nnz:
        return np.zeros(n, dtype=bool)
    program = LinearProgram()
    program.add_columns(np.zeros(size), -np.inf, np.inf)
    if zero is not None:
        zero = csr_array(zero)
        program.add_rows(zero[np.diff(zero.indptr) > 0], 0, 0)
    program.add_columns(-np.ones(n), 0, 1)
    program.add_rows(hstack([signed, -eye_array(n)]), 0, np.inf)
    return program.optimum().values[size:] > 0.5
