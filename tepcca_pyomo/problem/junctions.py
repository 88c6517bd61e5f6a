"""Every pair of arcs that meet, numbered so that a path's turns are found without a search."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from tepcca_pyomo.core.arrays import Bools, Floats, Ints, offsets, ranges, sums
from tepcca_pyomo.graph.paths import PathFlow, PathSet
from tepcca_pyomo.problem.arcs import Topology


class Junctions:
    """The turns at the nodes that paths may cross, in the order of `from_arc`, then `to_arc`."""

    def __init__(self, topology: Topology, through: Bools) -> None:
        self._tail, self._head = tail, head = topology.tail, topology.head
        leaving, n_leaving = np.argsort(tail, kind="stable"), np.bincount(tail, None, len(through))
        first_leaving = offsets(n_leaving)
        self._rank = np.empty(len(tail), dtype=np.int64)  # among the arcs that leave its tail
        self._rank[leaving] = np.arange(len(tail)) - first_leaving[tail[leaving]]
        n_exits = np.where(through, n_leaving, 0)[head]
        self._first_turn = offsets(n_exits)
        self.from_arc = np.repeat(np.arange(len(tail)), n_exits)
        self.to_arc = leaving[ranges(first_leaving[head], n_exits)]

    def __len__(self) -> int:
        return len(self.from_arc)

    @cached_property
    def is_u_turn(self) -> Bools:
        return self._head[self.to_arc] == self._tail[self.from_arc]

    def find(self, from_arc: Ints, to_arc: Ints) -> Ints:
        """The number of each turn. Its arcs must meet at a node that paths may cross."""
        return self._first_turn[from_arc] + self._rank[to_arc]

    def along(self, paths: PathSet) -> tuple[Ints, Ints]:
        """For paths of arcs: the steps that follow another, and the turn that leads to each."""
        steps = np.delete(np.arange(len(paths.links)), paths.start[:-1])
        return steps, self.find(paths.links[steps - 1], paths.links[steps])

    def volumes(self, flow: PathFlow) -> Floats:
        """What a flow on paths of arcs puts on each turn."""
        volume = np.zeros(len(self))
        for place, paths in flow.paths.slices():
            carried = np.repeat(flow.flow[place], paths.lengths - 1)
            volume += sums(self.along(paths)[1], carried, len(self))
        return volume
