"""How a run ends: the status that its certificate earns, and the reason in words."""

from __future__ import annotations

import math

import pandas as pd

from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.certificate.certificate import Certificate
from tepcca_pyomo.certificate.convexity import explain_jumps
from tepcca_pyomo.result.result import ITERATION_COLUMNS, Result, Summary


def conclude(run: Run, stopped_by: str | None = None) -> Result:
    certificate = run.incumbent.certificate()
    status = _status(run, certificate, stopped_by)
    jumps = [] if status == "optimal" else explain_jumps(run.problem, run.instance)
    summary = Summary.of(
        certificate,
        status=status,
        method=run.method,
        seconds=run.history.seconds,
        tolerance=run.tolerance,
        objective_kind=run.options.objective,
        stopped_by=stopped_by if status == "stopped" else None,
        notes=(*_explain(run, status, certificate, stopped_by), *jumps, *run.notes),
    )
    certificate.detach()
    iterations = pd.DataFrame(run.history.rows, columns=list(ITERATION_COLUMNS))
    made = {"iterations": iterations, **run.tables}
    return Result.of(run.problem, certificate, summary, made, run.model)


def _status(run: Run, certificate: Certificate, stopped_by: str | None) -> str:
    tolerance, loose = run.tolerance, math.sqrt(run.tolerance)
    if certificate.solves_q(tolerance) and not run.uncovered:
        return "optimal"
    if stopped_by:
        return "stopped"
    if run.uncovered or not run.may_end_at_equilibrium:
        return "uncertified"
    # A flow that only just misses Q is no example of the difference between the two claims.
    judged_at = loose if certificate.error > loose else tolerance
    meets = certificate.infeasibility <= tolerance and certificate.equilibrium_gap <= judged_at
    return "equilibrium" if meets else "uncertified"


def _explain(run: Run, status: str, certificate: Certificate, stopped_by: str | None) -> list[str]:
    missed = (
        f"The gap is {certificate.gap:.2g} and the violation {certificate.violation:.2g}, "
        f"where {run.tolerance:g} was asked for."
    )
    if status == "stopped":
        cause = {"time": "The time limit", "iterations": "The iteration limit"}
        ended = cause.get(str(stopped_by), "An interrupt")
        return [f"{ended} ended the run; this is the best flow so far. {missed}"]
    if status == "equilibrium":
        return [
            "This flow is an equilibrium (Definition 2.2), but it does not solve Q: no "
            "multipliers fit it, so Q's optimum is lower than its z of "
            f"{certificate.objective:.10g}. The method column-generation finds that optimum."
        ]
    if run.uncovered:
        changes = "; ".join(dict.fromkeys(run.uncovered))
        return [f"The certificate cannot cover {changes}. So the result is not called optimal."]
    return [f"The certificate does not hold. {missed}"] if status == "uncertified" else []
