"""The equilibrium beside the system optimum, both within the limits."""

from __future__ import annotations

import pandas as pd

from tepcca_pyomo.certificate.certificate import Certificate
from tepcca_pyomo.problem.connectors import shown
from tepcca_pyomo.result.result import Result


def social_cost(result: Result) -> float:
    """The total cost with that of staying home, which is what the system optimum minimises."""
    instance = result.problem.instance_for("system")
    return Certificate(instance, result.flow, result.prices).objective


def tolls(system: Result) -> pd.DataFrame:
    """With x t′ + λ added to each arc's cost, the optimum is an equilibrium without limits."""
    arcs = system.table("arcs")
    price = system.certificate.link_price[: len(arcs)]
    table = arcs[["arc", "tail", "head", "flow", "marginal_toll"]]
    return shown(system.problem, table.assign(price=price, toll=arcs["marginal_toll"] + price))
