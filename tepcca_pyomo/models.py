"""The public functions that build Pyomo models and solve them. Each loads Pyomo when called."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tepcca_pyomo import arguments
from tepcca_pyomo.algorithms import methods
from tepcca_pyomo.algorithms.run import MOST_PATHS
from tepcca_pyomo.arguments import Flows, instance_of
from tepcca_pyomo.budget import Budget
from tepcca_pyomo.errors import InputError, listing
from tepcca_pyomo.problem.path_table import read_path_flows
from tepcca_pyomo.problem.problem import Problem
from tepcca_pyomo.problem.transfer import transfer_flow
from tepcca_pyomo.result.result import Result
from tepcca_pyomo.solution import Solution


def build_full(problem: Problem, *, objective: str = "user", max_paths: int = MOST_PATHS) -> Any:
    """Q over every path, as a Pyomo `ConcreteModel`.

    Raises:
        InputError: There are more than `max_paths` paths.
    """
    from tepcca_pyomo.algorithms.full import full_model

    most = arguments.count(0 if max_paths is None else max_paths, "limit on paths") or 0
    return full_model(instance_of(problem, Problem), objective, Budget(), most)


def build_restricted(problem: Problem, paths: Flows, *, objective: str = "user") -> Any:
    """The restricted problem Q̄ over some paths, as a Pyomo `ConcreteModel`.

    Args:
        problem: The whole problem.
        paths: A table or file with `origin`, `destination` and `arcs`, or a solution. Each
            pair needs a path.
        objective: `user` or `system`.
    """
    from tepcca_pyomo.algorithms.full import path_model

    given = arguments.flows(paths)
    table = given.table("paths") if isinstance(given, Result) else given
    listed = read_path_flows(instance_of(problem, Problem), table, need_flow=False)
    chosen = transfer_flow(listed, problem, problem).paths
    bare = problem._pair_columns(np.setdiff1d(np.arange(problem._instance.n_pairs), chosen.pair))
    if len(bare):
        routes = bare["origin"].astype(str) + " → " + bare["destination"].astype(str)
        raise InputError(f"The paths include no open one for {listing(routes)}.")
    return path_model(problem, objective, Budget(), chosen, "restricted")


def build_origin(problem: Problem, *, objective: str = "user") -> Any:
    """Q over origin flows, as a Pyomo `ConcreteModel`."""
    from tepcca_pyomo.algorithms.full import origin_model

    return origin_model(instance_of(problem, Problem), objective, Budget())


def solve_model(
    model: Any,
    gap: float = 1e-8,
    *,
    time_limit: float | None = None,
    backend: str | Path = "casadi",
    ipopt_options: Mapping[str, Any] | None = None,
    ipopt_log: bool = False,
) -> Solution:
    """Solve one of our models as it now stands, and certify the result on the whole network.

    Changed values of `model.limit` and `model.demand`, and added linear constraints on
    `model.arc_flow`, become part of the solution's `problem`. After any other change, the
    result is `uncertified` and says why. The model keeps its values and `model.dual`.
    The other arguments are those of `solve`.
    """
    from tepcca_pyomo.formulation.layout import Layout

    layout = Layout.of(model)
    options = arguments.options(
        layout.kind,
        gap,
        objective=layout.objective,
        time_limit=time_limit,
        backend=backend,
        ipopt_options=ipopt_options,
        ipopt_log=ipopt_log,
    )
    return Solution(methods.solve_model(model, layout.problem, options))
