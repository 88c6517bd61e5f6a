"""The options that change a problem once it is read: --groups, and --elasticity with --base."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from tepcca_pyomo.api.solving import load
from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.core.facade import inner
from tepcca_pyomo.io.planning import read_groups
from tepcca_pyomo.io.tables.reading import Reading
from tepcca_pyomo.problem.problem import Problem, public


def changed(
    problem: Problem,
    reading: Reading,
    groups: Path | None,
    elasticity: float | None,
    base: Path | None,
) -> Problem:
    if (elasticity is None) != (base is None):
        raise InputError(
            "--elasticity and --base go together: the demand pivots on the saved result in --base."
        )
    notes = list(problem.notes)
    if groups is not None:
        if problem.groups is not None:
            notes.append(f"The groups in {groups.name} take the place of the problem's own.")
        tables = read_groups(groups.expanduser(), inner(problem).limit_factor, reading)
        problem = problem.with_tables(**tables, group_turns=None)
    if elasticity is not None and base is not None:
        problem = problem.with_elastic_demand(load(base.expanduser()), elasticity)
        notes += problem.notes
    return public(replace(inner(problem), notes=(*notes, *reading.notes)))
