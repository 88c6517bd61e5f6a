"""The rows of `solution.trace`: what each iteration of the paper's algorithm found."""

from __future__ import annotations

import pandas as pd

from tepcca_pyomo.algorithms.pricing import cheapest_known
from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.certificate.certificate import Certificate
from tepcca_pyomo.graph.paths import PathSet
from tepcca_pyomo.problem.path_table import path_texts

_COLUMNS = "iteration event origin destination arcs flow cost tau shadow_price".split()  # noqa: SIM905


def extend_trace(run: Run, solved: Certificate, new: PathSet) -> None:
    problem, flow, arcs = run.problem, solved.flow, slice(len(run.problem.arcs))

    def listed(paths: PathSet) -> pd.DataFrame:
        cost, tau = paths.total(solved.link_cost), solved.max_cost[paths.pair]
        return problem.pair_columns(paths.pair).assign(
            arcs=path_texts(problem, paths), cost=cost, tau=tau
        )

    rho = cheapest_known(solved, flow)[flow.paths.pair]
    deleted = (
        problem.arcs[["tail", "head"]]
        .set_axis(["origin", "destination"], axis=1)
        .assign(
            arcs=problem.arc_labels.texts,
            flow=solved.link_flow[arcs],
            cost=solved.link_cost[arcs],
            shadow_price=solved.link_price[arcs],
        )
    )
    events = {
        "flow": listed(flow.paths).assign(flow=flow.flow, shadow_price=rho),
        "deleted": deleted[solved.blocked_links(solved.saturated)[arcs]],
        "added": listed(new),
    }
    iteration = len(run.history.rows)
    rows = [t.assign(iteration=iteration, event=event) for event, t in events.items() if len(t)]
    trace = pd.concat([run.tables.get("trace"), *rows], ignore_index=True)
    run.tables["trace"] = trace.reindex(columns=_COLUMNS)
