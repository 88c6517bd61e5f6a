"""The bundled Ipopt as `SolverFactory("tepcca_ipopt")`, for any Pyomo model."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.opt import SolverFactory, SolverResults, SolverStatus, TerminationCondition

from tepcca_pyomo.core.budget import Budget
from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.solvers.components import (
    objective_of,
    refuse_integers,
    refuse_other_components,
    variables_of,
)
from tepcca_pyomo.solvers.settings import Settings

# Ipopt's own tolerances would leave a flow just short of the certificate's.
_DEFAULTS = {"sb": "yes", "tol": 1e-9, "bound_relax_factor": 1e-10}
_WORTH_ANOTHER_TRY = (
    "Solved_To_Acceptable_Level",
    "Search_Direction_Becomes_Too_Small",
    "Restoration_Failed",
)
_OK, _WARNING, _ENDED = SolverStatus.ok, SolverStatus.warning, TerminationCondition
_ENDINGS = {
    "Solve_Succeeded": (_OK, _ENDED.optimal),
    "Feasible_Point_Found": (_OK, _ENDED.optimal),  # of a square system
    "Solved_To_Acceptable_Level": (_WARNING, _ENDED.feasible),
    "Search_Direction_Becomes_Too_Small": (_WARNING, _ENDED.minStepLength),
    "Infeasible_Problem_Detected": (_WARNING, _ENDED.infeasible),
    "Diverging_Iterates": (_WARNING, _ENDED.unbounded),
    "Maximum_Iterations_Exceeded": (_WARNING, _ENDED.maxIterations),
    "Maximum_CpuTime_Exceeded": (_WARNING, _ENDED.maxTimeLimit),
    "User_Requested_Stop": (_WARNING, _ENDED.maxTimeLimit),
}


@SolverFactory.register("tepcca_ipopt", doc="The Ipopt inside casadi's wheel")
class BundledIpopt:
    """It loads a point only where Ipopt converged, and duals into a `dual` suffix."""

    name = "tepcca_ipopt"

    def __init__(self, options: Mapping[str, Any] | None = None) -> None:
        self.options = Bunch(**(options or {}))

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        """That of casadi."""
        return tuple(int(part) for part in version("casadi").split(".") if part.isdigit())

    def __enter__(self) -> BundledIpopt:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        timelimit: float | None = None,
        load_solutions: bool = True,
    ) -> SolverResults:
        from tepcca_pyomo.solvers import backends, ipopt

        if not load_solutions:
            raise InputError("tepcca_ipopt loads its answer itself; leave load_solutions out.")
        refuse_other_components(model)
        refuse_integers(variables_of(model))
        own = {**self.options, **(options or {})}
        chosen = _DEFAULTS | own
        with ipopt.kept_positive(model, float(chosen["bound_relax_factor"])):  # type: ignore[arg-type]
            settings = Settings(options=own, log=tee)
            backend = backends.prepare(settings, model, objective_of(model), Budget(timelimit))
            point = backend.run(chosen)
            if point.message in _WORTH_ANOTHER_TRY and "mu_strategy" not in own:
                again = backend.run(chosen | {"mu_strategy": "adaptive"})
                point = again if again.message == "Solve_Succeeded" else point
        ipopt.refuse_bad_options(point, settings)
        status, ending = _ENDINGS.get(point.message, (SolverStatus.error, _ENDED.error))
        if point.message in ipopt.FINISHED:
            backend.load(point)
        results = SolverResults()
        results.solver.name, results.solver.message = self.name, point.message.replace("_", " ")
        results.solver.status, results.solver.termination_condition = status, ending
        return results
