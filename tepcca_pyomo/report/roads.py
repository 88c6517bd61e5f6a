"""A network's shape, ready to draw."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tepcca_pyomo.core.arrays import Bools, Floats, Ints, sums
from tepcca_pyomo.problem import connectors
from tepcca_pyomo.problem.data import ProblemData
from tepcca_pyomo.report.layout import Places, place


def hidden_arcs(problem: ProblemData) -> Bools:
    """The made-up connectors, but for those that the user has named in a group or a turn."""
    hidden, listed = connectors.hidden(problem), problem.expansion.listed
    in_groups = problem.instance.limits.groups[:, problem.expansion.arcs].indices
    hidden[np.concatenate([in_groups, listed.from_arc, listed.to_arc])] = False
    return hidden


@dataclass(frozen=True, eq=False)
class Roads:
    """Arcs in the problem's order, between the nodes that some arc touches.

    An arc with an opposite keeps to its right. Parallel arcs bow apart, each by its `bend`.
    A made-up connector keeps its position here, but is `hidden`, as is the zone that it joins.
    """

    arcs: list[str]
    nodes: list[str]
    tail: Ints
    head: Ints
    places: Places
    two_way: Bools
    bend: Floats  # in lanes, to the right
    hidden: Bools

    @property
    def hidden_nodes(self) -> Bools:
        ends = np.append(self.tail[~self.hidden], self.head[~self.hidden])
        return np.bincount(ends, minlength=len(self.nodes)) == 0

    @classmethod
    def of(cls, problem: ProblemData) -> Roads:
        return cls.between(problem.arcs, problem.nodes, hidden_arcs(problem))

    @classmethod
    def between(cls, arcs: pd.DataFrame, nodes: pd.DataFrame, hidden: Bools) -> Roads:
        ends = pd.concat([arcs["tail"], arcs["head"]]).astype(str)
        code, names = pd.factorize(ends)
        tail, head = code.reshape(2, -1)
        given = nodes.set_index(nodes["node"].astype(str))[["x", "y"]]
        xy = given[~given.index.duplicated()].reindex(names).to_numpy(dtype=float)

        way = pd.Series(tail * len(names) + head)
        two_way = np.isin(head * len(names) + tail, way)
        rank = way.groupby(way).cumcount().to_numpy()
        parallel = way.groupby(way).transform("size").to_numpy()
        bend = np.where(two_way, rank, 1.5 * (rank - (parallel - 1) / 2))
        places = place(xy, tail, head, list(names))
        return cls(
            arcs["arc"].astype(str).tolist(), list(names), tail, head, places, two_way, bend, hidden
        )

    def at_nodes(self, labels: pd.Series, amounts: Floats) -> Floats:
        """The amounts, added up by node. A node that no arc touches has no place to show them."""
        some = amounts > 0
        node = pd.Index(self.nodes).get_indexer(labels[some].astype(str))
        return sums(node[node >= 0], amounts[some][node >= 0], len(self.nodes))
