"""How an optimum responds to its limits, while the same cycles balance and the same rows are full.

With Z the cycles, D the slopes of the costs and A the full rows, a change dc of the limits gives

    dx = Z u        Zᵀ (D dx + Aᵀ dλ) = 0        A dx = dc

The system is symmetric. So for any figure that changes by g·dx + h·dλ, one solve with Zᵀg and h
on the right gives its rate for every limit at once.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csc_array, csr_array, diags_array, vstack
from scipy.sparse.linalg import splu

from tepcca_pyomo.analysis.active_set import free_moves
from tepcca_pyomo.core.arrays import Floats
from tepcca_pyomo.core.errors import SolverError

_DAMPING = 1e-5  # in typical slopes
_MOST_REFINEMENTS = 200
_DENSE_ABOVE = 0.02  # the share of entries from which a dense factor is the quicker


class Response:
    """Cycles repeat one another, and rows may too, so the system is singular.

    A damped copy is factored, and refinement takes the damping out again. Where prices are not
    unique, dλ is the least change that will do.

    Attributes:
        slope: A typical slope of a cycle's cost.
        loose: The rows whose prices the cycles do not pin, and which cannot move alone.
    """

    def __init__(self, cycles: csr_array, slopes: Floats, rows: csr_array, n_arcs: int) -> None:
        curvature = abs(cycles) @ slopes
        on_roads = abs(cycles[:, :n_arcs]) @ slopes[:n_arcs]
        typical = on_roads if on_roads.any() else curvature
        self.slope = float(np.median(typical[typical > 0])) if typical.any() else 1.0
        self._cycles, self._crossing = cycles, csr_array(rows @ cycles.T)
        self._moves = free_moves(self._crossing)
        self.loose = np.linalg.norm(self._moves, axis=1) > 1e-7

        # Staying home lies on one cycle only, so it is that cycle's own slope.
        self._own = abs(cycles[:, n_arcs:]) @ slopes[n_arcs:] / self.slope
        arcs = np.flatnonzero((slopes * abs(cycles).sum(axis=0))[:n_arcs] > 0)
        self._roads = csr_array(cycles[:, arcs].multiply(np.sqrt(slopes[arcs] / self.slope)).T)
        self._both = csr_array(vstack([self._roads, self._crossing]))
        self._give = 1 / (self._own + _DAMPING)
        damping = np.concatenate([np.ones(len(arcs)), np.full(rows.shape[0], _DAMPING)])
        by_link = self._both.multiply(self._give) @ self._both.T + diags_array(damping)
        self._solve = _factored(csc_array(by_link))

    def rates(self, per_flow: Floats, per_price: Floats) -> Floats:
        """By row, the rate of a figure that changes by `per_flow`·dx + `per_price`·dλ."""
        if not len(per_price):
            return per_price
        push, load = self._cycles @ per_flow / self.slope, self._pinned(per_price)
        shift, rate = np.zeros(len(push)), np.zeros(len(load))
        size = max(np.abs(push).max(initial=0), np.abs(load).max())
        for _ in range(_MOST_REFINEMENTS):
            felt = self._own * shift + self._roads.T @ (self._roads @ shift)
            unbalanced = push - felt - self._crossing.T @ rate
            right = self._both @ (self._give * unbalanced)
            right[-len(load) :] -= load - self._crossing @ shift
            found = self._solve(right)
            shift += self._give * (unbalanced - self._both.T @ found)
            rate += (step := self._pinned(found[-len(load) :]))
            if np.abs(step).max() <= 1e-9 * size:
                break
        if np.abs(step).max() > 1e-5 * max(size, np.abs(rate).max()):
            raise SolverError(
                "The rates could not be found: their equations are too near singular."
            )
        return np.where(np.abs(rate) > 1e-8 * size, rate, 0) * self.slope

    def _pinned(self, by_row: Floats) -> Floats:
        return by_row - self._moves @ (self._moves.T @ by_row)


def _factored(matrix: csc_array) -> Callable[[Floats], Floats]:
    n = matrix.shape[0]
    if matrix.nnz >= _DENSE_ABOVE * n * n:
        return partial(
            cho_solve, cho_factor(matrix.toarray(), overwrite_a=True), check_finite=False
        )
    symmetric = {"SymmetricMode": True}
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=symmetric).solve
