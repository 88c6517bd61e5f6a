"""Between the user's network and the graph that is searched. This is where turns live.

The algorithms get an ordinary `Instance`, whose arcs are, in order:

1. the user's arcs;
2. an arc for each listed turn, with its cost and its limit;
3. made-up arcs, free and unlimited, for the other turns and for the ends of trips.

The first two kinds are the *named* links. A problem without turns has only the first.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from tepcca_pyomo.core.arrays import Bools, Floats, Ints, offsets, sums
from tepcca_pyomo.graph.paths import PathFlow, PathSet
from tepcca_pyomo.problem.arcs import Topology
from tepcca_pyomo.problem.junctions import Junctions
from tepcca_pyomo.problem.turns import NO_TURNS, Turns

NO_LINK = -1  # the step needs none, since it stays on one vertex
NO_TURN = -2  # a U-turn that is not listed


class Expansion:
    """The network as it is. Only a node that no path may cross becomes two vertices.

    A *path of arcs* holds the user's arcs alone, or else one unserved link, numbered from `n_arcs`.
    """

    has_turns = False
    repeating = "visits a node twice"  # what no path may do
    shut = "an arc that is closed, or barred to its class"  # what no flow may use

    def __init__(self, topology: Topology, through: Bools) -> None:
        self._topology, self.through = topology, through
        self.listed = NO_TURNS
        self.n_arcs = len(topology.arcs)
        self.n_vertices = len(through) + int(np.count_nonzero(~through))
        # By node, the vertices where its trips begin and end; -1 where it has none.
        self.source: Ints = np.arange(len(through))
        self.target: Ints = np.arange(len(through))
        self.source[~through] = np.arange(len(through), self.n_vertices)
        self.tail, self.head = self.source[topology.tail], topology.head

    @property
    def n_named(self) -> int:
        return self.n_arcs + len(self.listed)

    @property
    def arcs(self) -> slice:
        """The user's arcs, among the links and among the rows of the limits alike."""
        return slice(0, self.n_arcs)

    @property
    def turns(self) -> slice:
        """The listed turns, likewise."""
        return slice(self.n_arcs, self.n_named)

    @property
    def groups(self) -> slice:
        """The groups, among the rows of the limits."""
        return slice(len(self.tail), None)

    @cached_property
    def junctions(self) -> Junctions:
        return Junctions(self._topology, self.through)

    @cached_property
    def listed_at(self) -> Ints:
        """The number that `junctions` gives each listed turn."""
        return self.junctions.find(self.listed.from_arc, self.listed.to_arc)

    def padded(self, values: Floats, fill: float = 0.0) -> Floats:
        """Values for the first of the instance's arcs, with `fill` for the rest."""
        missing = len(self.tail) - values.shape[-1]
        widths = [(0, 0)] * (values.ndim - 1) + [(0, missing)]
        return np.pad(values, widths, constant_values=fill) if missing else values

    def paths_of_arcs(self, paths: PathSet) -> PathSet:
        return paths

    def flow_on_links(self, flow: PathFlow) -> tuple[PathFlow, Bools]:
        """For paths of arcs that follow on: those whose turns exist, and which they are."""
        return flow, np.ones(len(flow.paths), dtype=bool)

    def repeats(self, paths: PathSet) -> Bools:
        """Which paths of arcs visit a node twice."""
        left = self._topology.tail.take(paths.links, mode="clip")
        return _twice(paths, left, len(self.through))

    def open_turns(self, is_open: Bools) -> Ints:
        """The turns that the graph holds, and whose links are all among these."""
        return NO_TURNS.from_arc

    def arcs_of_turns(self, turns: Ints) -> tuple[Ints, Ints]:
        return self.junctions.from_arc[turns], self.junctions.to_arc[turns]

    def link_flow(self, arc_flow: Floats, turns: Ints, turn_flow: Floats) -> Floats:
        """The flow on each of the instance's arcs, from that on the user's arcs and these turns."""
        return arc_flow

    def same_graph(self, other: Expansion) -> bool:
        """Whether the same links mean the same, given the same arcs."""
        return not other.has_turns


class TurnExpansion(Expansion):
    """Each arc has two vertices of its own, and turns lead from one arc's end to another's start.

    Every junction is expanded, since a U-turn anywhere could dodge a ban. But where a free step is
    the only way out of a vertex, or the only way in, its two vertices are one and it needs no arc.
    """

    has_turns = True
    repeating = "uses an arc twice"
    shut = "a banned turn, or an arc that is closed or barred to its class"

    def __init__(self, topology: Topology, through: Bools, zones: Bools, listed: Turns) -> None:
        super().__init__(topology, through)
        self.listed = listed
        n, n_nodes, junctions = self.n_arcs, len(through), self.junctions
        start, end = np.arange(n), n + np.arange(n)
        source, target = 2 * n + np.arange(2 * n_nodes).reshape(2, -1)

        free = np.setdiff1d(np.flatnonzero(~junctions.is_u_turn), self.listed_at)
        turns = np.concatenate([self.listed_at, free])
        first, last = np.flatnonzero(zones[topology.tail]), np.flatnonzero(zones[topology.head])
        tail = [start, end[junctions.from_arc[turns]], source[topology.tail[first]], end[last]]
        head = [end, start[junctions.to_arc[turns]], start[first], target[topology.head[last]]]
        tails, heads = np.concatenate(tail), np.concatenate(head)

        vertex, kept = _merged(tails, heads, self.n_named, 2 * n + 2 * n_nodes)
        in_use = np.concatenate([tails, heads, source[zones], target[zones]])
        vertices = np.unique(vertex[in_use])
        vertex = np.searchsorted(vertices, vertex)
        self.n_vertices = len(vertices)
        self.tail, self.head = vertex[tails[kept]], vertex[heads[kept]]
        self.source, self.target = (np.where(zones, vertex[at], -1) for at in (source, target))

        link = np.where(kept, np.cumsum(kept) - 1, NO_LINK)
        links = np.split(link, np.cumsum([len(part) for part in tail[:-1]]))
        self.turn_link = np.full(len(junctions), NO_TURN)  # by turn of `junctions`
        self.first_link, self.last_link = np.full((2, n), NO_LINK)  # by a trip's first or last arc
        self.turn_link[turns], self.first_link[first], self.last_link[last] = links[1:]

    def paths_of_arcs(self, paths: PathSet) -> PathSet:
        n_added = len(self.tail) - self.n_arcs
        kept = (paths.links < self.n_arcs) | (paths.links >= len(self.tail))
        links = paths.links[kept]
        links[links >= self.n_arcs] -= n_added
        return PathSet(paths.pair, offsets(kept.view(np.int8))[paths.start], links)

    def flow_on_links(self, flow: PathFlow) -> tuple[PathFlow, Bools]:
        paths, n_added = flow.paths, len(self.tail) - self.n_arcs
        travels = paths.links[paths.start[:-1]] < self.n_arcs
        first, last = paths.start[:-1][travels], paths.start[1:][travels] - 1
        steps, turns = self.junctions.along(paths)
        # For each arc: the link before it, its own, and the link after it.
        links = np.full((len(paths.links), 3), NO_LINK, dtype=np.int32)
        links[first, 0] = self.first_link[paths.links[first]]
        links[steps, 0] = self.turn_link[turns]
        links[:, 1] = paths.links + n_added * (paths.links >= self.n_arcs)
        links[last, 2] = self.last_link[paths.links[last]]
        exists = paths.total_of_steps(1.0 * (links[:, 0] == NO_TURN)) == 0
        start = offsets((links >= 0).sum(axis=1))[paths.start]
        flow = PathFlow(PathSet(paths.pair, start, links[links >= 0]), flow.flow)
        return flow if exists.all() else flow.take(exists), exists

    def repeats(self, paths: PathSet) -> Bools:
        """Which paths of arcs use an arc twice."""
        return _twice(paths, np.minimum(paths.links, self.n_arcs), self.n_arcs + 1)

    def open_turns(self, is_open: Bools) -> Ints:
        link, junctions = self.turn_link, self.junctions
        passable = np.where(link >= 0, is_open[np.maximum(link, 0)], link == NO_LINK)
        return np.flatnonzero(passable & is_open[junctions.from_arc] & is_open[junctions.to_arc])

    def link_flow(self, arc_flow: Floats, turns: Ints, turn_flow: Floats) -> Floats:
        """Whatever flow takes no turn onto an arc begins there, and likewise ends."""
        turned_off, turned_onto = (
            sums(a, turn_flow, self.n_arcs) for a in self.arcs_of_turns(turns)
        )
        link = np.concatenate([self.turn_link[turns], self.first_link, self.last_link])
        flow = np.concatenate([turn_flow, arc_flow - turned_onto, arc_flow - turned_off])
        return self.padded(arc_flow) + sums(link[link >= 0], flow[link >= 0], len(self.tail))

    def same_graph(self, other: Expansion) -> bool:
        steps = ("tail", "head", "turn_link", "first_link", "last_link")
        return (
            isinstance(other, TurnExpansion)
            and all(np.array_equal(getattr(self, name), getattr(other, name)) for name in steps)
            and np.array_equal(self.through, other.through)
        )


def _merged(tail: Ints, head: Ints, n_named: int, n_vertices: int) -> tuple[Ints, Bools]:
    """The vertex that each one becomes, and the links that are still needed.

    A step leads from an arc's end or a source to an arc's start or a target. So the vertex that
    another joins never moves itself, and one pass is enough.
    """
    made_up = np.arange(len(tail)) >= n_named
    only_way_out = made_up & (np.bincount(tail)[tail] == 1)
    only_way_in = made_up & (np.bincount(head)[head] == 1) & ~only_way_out
    vertex = np.arange(n_vertices)
    vertex[tail[only_way_out]] = head[only_way_out]
    vertex[head[only_way_in]] = tail[only_way_in]
    return vertex, ~(only_way_out | only_way_in)


def _twice(paths: PathSet, place: Ints, n_places: int) -> Bools:
    """Which paths have two steps at one place."""
    visit = np.repeat(np.arange(len(paths)), paths.lengths) * n_places + place
    visit.sort()
    twice = np.zeros(len(paths), dtype=bool)
    twice[visit[1:][visit[1:] == visit[:-1]] // n_places] = True
    return twice
