"""The real networks, or generated grids where they are absent."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import tepcca_pyomo as tp
from tepcca_pyomo.core.facade import inner
from tepcca_pyomo.problem.problem import public

_STAND_INS = {  # the arguments of `grid_city`
    "SiouxFalls": (5, 20),
    "EMA": (9, 30),
    "Anaheim": (15, 38),
    "ChicagoSketch": (26, 200),
    "ChicagoCapped": (26, 200, 1),
    "Austin": (40, 300),
}


@dataclass(frozen=True)
class Networks:
    """`shared` holds `networks/tntp` and `limits`."""

    shared: Path

    @property
    def real(self) -> bool:
        return (self.shared / "networks" / "tntp").is_dir()

    def name(self, network: str) -> str:
        return network if self.real else "grid {}×{}".format(*_STAND_INS[network][:2])

    def net_file(self, network: str) -> Path:
        return self.shared / "networks" / "tntp" / f"{network}_net.tntp"

    def with_limits(self, network: str) -> tp.Problem:
        """Tight limits that the demand fits."""
        if not self.real:
            return tp.grid_city(*_STAND_INS[network])
        limits = self.shared / "limits" / f"{network}.csv"
        special: dict[str, dict[str, Any]] = {
            "SiouxFalls": {"limit_factor": 2},
            "ChicagoCapped": {"demand": trips_file(self.net_file("ChicagoSketch"))},
            "ChicagoSketch": {"limits": limits, "toll_factor": 0.02, "distance_factor": 0.04},
        }
        return tp.read(self.net_file(network), **special.get(network, {"limits": limits}))

    def without_limits(self, network: str) -> tp.Problem:
        if self.real:
            return tp.read(self.net_file(network), limits=False)
        grid = self.with_limits(network)
        return tp.Problem(grid.arcs.assign(limit=np.nan), grid.demand)

    def overloaded(self, network: str, unserved_cost: float | None = None) -> tp.Problem:
        """Limits that the demand does not fit: on a real network, its nominal capacities."""
        problem = self.with_limits(network)
        arcs, demand = problem.arcs, problem.demand
        limit = arcs["capacity"] if self.real else 0.5 * arcs["limit"]
        if unserved_cost is not None:
            demand = demand.assign(unserved_cost=unserved_cost)
        factors = {"toll_factor": problem.toll_factor, "distance_factor": problem.distance_factor}
        return tp.Problem(arcs.assign(limit=limit), demand, problem.nodes, **factors)


def with_less_demand(problem: tp.Problem, seed: int) -> tp.Problem:
    """Each pair's demand, cut by up to 5%."""
    demand = problem.demand
    cut = 0.05 * np.random.default_rng(seed).random(len(demand))
    return public(
        inner(problem).with_tables(demand=demand.assign(demand=demand["demand"] * (1 - cut)))
    )


def trips_file(net: Path) -> Path:
    return net.with_name(net.name.replace("_net", "_trips"))
