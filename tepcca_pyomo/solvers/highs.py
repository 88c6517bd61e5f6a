"""Linear programs, by HiGHS."""

from __future__ import annotations

from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse import csc_array, csr_array

from tepcca_pyomo.core.arrays import Floats, Ints
from tepcca_pyomo.core.budget import Budget
from tepcca_pyomo.core.errors import SolverError

_Status = highspy.HighsModelStatus
_VERDICTS = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnbounded: "unbounded",
}


@dataclass(frozen=True)
class Vertex:
    """`duals` are ∂objective/∂bound of each row. All is meaningless unless `status` is optimal."""

    status: str  # optimal, infeasible or unbounded
    objective: float
    values: Floats
    duals: Floats


class LinearProgram:
    """A minimisation that may grow and change between solves. Each starts from the last basis."""

    def __init__(self, budget: Budget | None = None) -> None:
        self._budget = budget = budget or Budget()
        self._highs = highspy.Highs()
        options = {
            "output_flag": False,
            "primal_feasibility_tolerance": 1e-10,
            "dual_feasibility_tolerance": 1e-10,
            "small_matrix_value": 1e-12,
        }
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        self._highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(budget.spent))
        self._highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(budget.spent))

    def add_columns(
        self, cost: Floats, low: Floats | float, high: Floats | float, rows: csc_array | None = None
    ) -> None:
        """`rows` holds the new columns' entries in the rows that exist already."""
        n = len(cost)
        entries = _entries(csc_array((1, n)) if rows is None else csc_array(rows))
        self._highs.addCols(n, cost, np.full(n, low, float), np.full(n, high, float), *entries)

    def add_rows(self, matrix: csr_array, low: Floats | float, high: Floats | float) -> None:
        n = matrix.shape[0]
        bounds = np.full(n, low, float), np.full(n, high, float)
        self._highs.addRows(n, *bounds, *_entries(csr_array(matrix)))

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), cost)

    def give_up_simplex_after(self, pivots: int) -> None:
        """From then on use the interior point method, which also ends at a vertex."""
        self._highs.setOptionValue("simplex_iteration_limit", pivots)

    def solve(self) -> Vertex:
        highs = self._highs
        for _ in range(2):
            highs.run()
            if highs.getModelStatus() == _Status.kIterationLimit:
                highs.clearSolver()
                highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
                highs.setOptionValue("solver", "ipm")
                highs.run()
            self._budget.check()
            status = highs.getModelStatus()
            if status in _VERDICTS:
                found = highs.getSolution()
                values, duals = np.array(found.col_value), np.array(found.row_dual)
                return Vertex(_VERDICTS[status], highs.getObjectiveValue(), values, duals)
            highs.clearSolver()  # an old basis can mislead, and presolve can blur the verdict
            highs.setOptionValue("presolve", "off")
            highs.setOptionValue("solver", "simplex")
        raise SolverError(f"HiGHS failed: {highs.modelStatusToString(status)}.")

    def optimum(self) -> Vertex:
        """For a program that is known to have one."""
        vertex = self.solve()
        if vertex.status != "optimal":
            raise SolverError(f"HiGHS found a linear program {vertex.status} that cannot be so.")
        return vertex


def _entries(matrix: csc_array | csr_array) -> tuple[int, Ints, Ints, Floats]:
    starts, index = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    return matrix.nnz, starts, index, matrix.data.astype(float)
