"""A restricted problem over bundles in place of pairs, and the way back to its paths."""

from __future__ import annotations

import numpy as np

from tepcca_pyomo.algorithms.presolve.bundles import Bundles
from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.formulation.building import build
from tepcca_pyomo.formulation.data import PathData
from tepcca_pyomo.formulation.readback import load_flow, read_flow
from tepcca_pyomo.graph.paths import PathFlow


class Reduced:
    """Its pairs are the bundles, and its paths their segments. The arcs and λ stay as they are."""

    def __init__(self, run: Run, flow: PathFlow) -> None:
        self._instance = instance = run.instance
        self._bundles = bundles = Bundles.of(flow, instance.network)
        segments = bundles.segments
        data = PathData(
            run.problem, run.options.objective, "restricted", run.budget, paths=segments.paths
        )
        leaders = segments.paths.pair[bundles.first[:-1]]
        trips = bundles.demand / instance.pce[leaders]
        data.demand = dict(zip(data.pair_keys(leaders), trips.tolist(), strict=True))
        self.model = model = build(data)
        settled = np.maximum(bundles.settled_load(instance.n_links), 0).tolist()
        for row, load in zip(model.load_arc.values(), settled, strict=False):
            row.set_value(row.body == load)
        load_flow(model, segments, flow.load(instance.n_links))

    def read_flow(self) -> PathFlow:
        return self._bundles.spread(read_flow(self.model).flow + 1e-300, self._instance.demand)
