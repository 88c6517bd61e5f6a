"""The one way to Ipopt, through either back end."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo

from tepcca_pyomo.core.budget import Budget, Stop
from tepcca_pyomo.core.errors import InputError, SolverError
from tepcca_pyomo.solvers import backends
from tepcca_pyomo.solvers.settings import Ipopt

# Ipopt ends with these at the limit of its arithmetic. The certificate says what that is worth.
_FINISHED = (
    "Solve_Succeeded",
    "Feasible_Point_Found",
    "Solved_To_Acceptable_Level",
    "Search_Direction_Becomes_Too_Small",
)
_QUICK = {
    "mu_strategy": "adaptive",
    "mumps_pivtol": 1e-10,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
}
_CAREFUL = {"mu_strategy": "monotone"}
_USUAL_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Accuracy:
    """The certificate's tolerance, and the sizes that turn it into Ipopt's absolute ones."""

    tolerance: float
    trip_cost: float
    total_cost: float
    least_flow: float  # the smallest limit or demand
    most_flow: float
    overload: float = 0.0  # the share by which Step 1's best flow passes its limits
    sharp: bool = False  # go on toward exact complementarity, as far as the arithmetic allows

    def options(self, n_variables: int) -> dict[str, Any]:
        share = max(0.01 * min(self.tolerance, _USUAL_TOLERANCE), 1e-14)
        room = max(share * min(1.0, self.least_flow), 2 * self.overload)
        tight = {
            "dual_inf_tol": share * self.trip_cost,
            "constr_viol_tol": max(share, room) * self.most_flow,
            "compl_inf_tol": 0.1 * share * self.total_cost / n_variables,
        }
        leeway = 1 if self.sharp else 1000
        acceptable = {f"acceptable_{name}": leeway * value for name, value in tight.items()}
        if self.sharp:
            tight["compl_inf_tol"] *= 1e-9
        return {
            **tight,
            **acceptable,
            "tol": 1e-6,
            "acceptable_iter": 30 if self.sharp else 4,
            "mu_min": 0.1 * tight["compl_inf_tol"] / self.trip_cost,
            "obj_scaling_factor": 1 / self.trip_cost,
            "nlp_scaling_method": "none",
            # Without a little room, the duals of a problem with no interior blow up.
            "bound_relax_factor": room,
            "honor_original_bounds": "no",
        }


def solve(
    model: Any,
    ipopt: Ipopt,
    accuracy: Accuracy,
    budget: Budget,
    most_iterations: int | None = None,
    careful: bool = False,
) -> None:
    """Load the solution and `model.dual`, or raise `SolverError` and leave the model as it was.

    If the budget or the iterations run out, the model holds the last iterate, where there is one,
    and `Stop` is raised.
    """
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"The model needs one active objective, and has {len(objectives)}.")
    n_variables = sum(len(variable) for variable in model.component_objects(pyo.Var))
    options: dict[str, Any] = {
        "print_level": 5 if ipopt.log else 0,
        "sb": "yes",
        "max_iter": most_iterations or 1000,
        **accuracy.options(n_variables),
    }
    with _kept_positive(model, options["bound_relax_factor"]):
        backend = backends.prepare(ipopt, model, objectives[0], budget)
        for strategy in (_CAREFUL,) if careful else (_QUICK, _CAREFUL):
            point = backend.run(options | strategy | dict(ipopt.options))
            if point.message in _FINISHED:
                backend.load(point)
                return
            cut_short = most_iterations is not None and "Iterations" in point.message
            if (budget.spent or cut_short) and len(point.values):
                backend.load(point)
            budget.check()
            if cut_short:
                raise Stop("iterations")
    if "option" in point.message.lower():
        given = ", ".join(f"{name}={value}" for name, value in ipopt.options.items())
        raise InputError(f"Ipopt does not accept one of these options: {given}.")
    if accuracy.tolerance < _USUAL_TOLERANCE:
        # A problem with no interior may need more room. The certificate keeps the user's tolerance.
        usual = replace(accuracy, tolerance=_USUAL_TOLERANCE)
        solve(model, ipopt, usual, budget, most_iterations, careful)
        return
    raise SolverError(
        f"Ipopt failed on {model.name}: {point.message.replace('_', ' ')}. "
        "--ipopt-log (ipopt_log=True) shows its log."
    )


@contextmanager
def _kept_positive(model: Any, relaxation: float) -> Iterator[None]:
    """Ipopt relaxes each bound, but a cost such as x^1.5 has no value below zero."""
    flows = [*model.arc_flow.values(), *getattr(model, "unserved", {}).values()]
    raised = [(flow, flow.lower) for flow in flows if flow.lb == 0 and flow.ub != 0]
    for flow, _ in raised:
        flow.setlb(relaxation)
    try:
        yield
    finally:
        for flow, bound in raised:
            flow.setlb(bound)
