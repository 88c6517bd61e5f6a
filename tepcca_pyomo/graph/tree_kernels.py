"""The loops behind `Pricer`.

Edges are the arcs in the order of their tails: vertex v's run from `leaving[v]` to
`leaving[v + 1]`. Indices are unsigned where that spares numba its test for negative ones.
"""

from __future__ import annotations

import numpy as np

from tepcca_pyomo.core.arrays import Bools, Floats, Ints
from tepcca_pyomo.core.kernels import kernel, part


@part
def _dijkstra(
    source: int, leaving: Ints, head: Ints, weight: Floats, cost: Floats, via: Ints, order: Ints
) -> int:
    """Fill `cost` and `via`, and `order` with the vertices as reached. Returns how many."""
    keys, vertices = np.empty(len(head) + 2), np.empty(len(head) + 2, np.uint32)
    cost[:] = np.inf
    cost[source] = 0.0
    keys[1], vertices[1] = 0.0, source
    size, reached = 1, 0
    while size:
        key, vertex = keys[1], vertices[1]
        size -= 1
        _sift_down(keys, vertices, size)
        if key > cost[vertex]:
            continue
        order[reached] = vertex
        reached += 1
        for edge in range(leaving[vertex], leaving[vertex + 1]):
            to, offer = head[edge], key + weight[edge]
            if offer < cost[to]:
                cost[to], via[to] = offer, edge
                size += 1
                at = size
                while at > 1 and keys[at >> 1] > offer:
                    keys[at], vertices[at] = keys[at >> 1], vertices[at >> 1]
                    at >>= 1
                keys[at], vertices[at] = offer, to
    return reached


@part
def _sift_down(keys: Floats, vertices: Ints, size: int) -> None:
    """Put the entry just past the heap's end in place of its top."""
    key, vertex = keys[size + 1], vertices[size + 1]
    at, child = 1, 2
    while child <= size:
        child += keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[at], vertices[at] = keys[child], vertices[child]
        at, child = child, 2 * child
    keys[at], vertices[at] = key, vertex


@part
def _rescan(
    order: Ints, leaving: Ints, head: Ints, weight: Floats, cost: Floats, via: Ints
) -> bool:
    """Label the vertices in their last order, going back wherever that order no longer holds.

    Near equilibrium it nearly holds, and no heap is needed. Gives up if it has to go back often.
    """
    passed = np.zeros(len(cost), np.bool_)
    again = np.empty(len(order) // 2 + 8, np.uint32)
    cost[:] = np.inf
    cost[order[0]] = 0.0
    queued = done = 0
    for vertex in order:
        while True:
            passed[vertex] = True
            here = cost[vertex]
            for edge in range(leaving[vertex], leaving[vertex + 1]):
                to, offer = head[edge], here + weight[edge]
                if offer < cost[to]:
                    cost[to], via[to] = offer, edge
                    if passed[to]:
                        if queued == len(again):
                            return False
                        passed[to], again[queued] = False, to
                        queued += 1
            if done == queued:
                break
            vertex = again[done]
            done += 1
    missed = False
    for other in range(len(cost)):  # an arc that has reopened may lead somewhere new
        missed |= (cost[other] < np.inf) & (not passed[other])
    return not missed


@part
def _cheapest_path(
    low: int, high: int, start: Ints, links: Ints, link_cost: Floats, path_cost: Floats
) -> float:
    cheapest = np.inf
    for path in range(low, high):
        total = 0.0
        for step in range(np.uint64(start[path]), np.uint64(start[path + 1])):
            total += link_cost[np.uint32(links[step])]
        path_cost[path] = total
        cheapest = min(cheapest, total)
    return cheapest


@kernel(
    *("i8[]", "u4[]", "u4[]", "u4[]", "i4[]", "f8[,]", "f8[,]", "i8[,]", "u4[,]", "i8[]", "i8[,]"),
    *("i8[]", "i8[]", "i4[]", "f8", "f8[]", "f8[]", "f8[]"),
)
def price_trees(
    chosen: Ints,
    leaving: Ints,
    head: Ints,
    tail: Ints,
    arc: Ints,
    edge_cost: Floats,  # by class
    link_cost: Floats,  # by class
    trees: Ints,  # class, source, and the length of the tree's last order
    orders: Ints,
    first_pair: Ints,
    pairs: Ints,  # pair, target and unserved link, in the order of the trees
    first_path: Ints,
    start: Ints,
    links: Ints,
    margin: float,
    least: Floats,
    cheapest: Floats,
    path_cost: Floats,
) -> tuple[Ints, Ints, Ints]:
    """Fill the last three arrays for the chosen trees' pairs. Returns their new paths."""
    n = len(leaving) - 1
    cost, via = np.empty(n), np.empty(n, np.uint32)
    most = first_pair[chosen[-1] + 1] - first_pair[chosen[0]] if len(chosen) else 0
    new_pair, new_start = np.empty(most, np.int64), np.zeros(most + 1, np.int64)
    new_links = np.empty(2 * n + most, np.int32)
    found = size = 0
    for tree in chosen:
        vehicle_class, source, known = trees[tree, 0], trees[tree, 1], trees[tree, 2]
        weight, order, own_cost = edge_cost[vehicle_class], orders[tree], link_cost[vehicle_class]
        if known == 0 or not _rescan(order[:known], leaving, head, weight, cost, via):
            trees[tree, 2] = _dijkstra(source, leaving, head, weight, cost, via, order)
        for row in range(first_pair[tree], first_pair[tree + 1]):
            pair, vertex, unserved_link = pairs[row, 0], pairs[row, 1], pairs[row, 2]
            stays = unserved_link >= 0 and own_cost[unserved_link] < cost[vertex]
            least[pair] = own_cost[unserved_link] if stays else cost[vertex]
            low, high = first_path[pair], first_path[pair + 1]
            cheapest[pair] = _cheapest_path(low, high, start, links, own_cost, path_cost)
            if not least[pair] + margin < cheapest[pair]:
                continue
            if size + n > len(new_links):
                new_links = np.concatenate((new_links, new_links))
            end = size
            if stays:
                new_links[end] = unserved_link
                end += 1
            while not stays and vertex != source:
                new_links[end] = arc[via[vertex]]
                vertex = np.int64(tail[via[vertex]])
                end += 1
            for step in range((end - size) // 2):
                one, other = size + step, end - 1 - step
                new_links[one], new_links[other] = new_links[other], new_links[one]
            new_pair[found], new_start[found + 1] = pair, end
            found, size = found + 1, end
    return new_pair[:found], new_start[: found + 1], new_links[:size]


@part
def _copy(source: Ints, low: int, high: int, target: Ints, at: int) -> int:
    into, out_of = target[at : at + high - low], source[low:high]
    for step in range(len(out_of)):
        into[step] = out_of[step]
    return at + high - low


@kernel("i8[]", "i8[]", "i4[]", "f8[]", "b1[]", "i8[]", "i8[]", "i4[]")
def merge_paths(
    first_path: Ints,
    start: Ints,
    links: Ints,
    flow: Floats,
    kept: Bools,
    new_path: Ints,  # by pair, or -1
    new_start: Ints,
    new_links: Ints,
) -> tuple[Ints, Ints, Ints, Floats]:
    most = len(flow) + len(new_start) - 1
    all_pair, all_start = np.empty(most, np.int64), np.zeros(most + 1, np.int64)
    all_links, all_flow = np.empty(len(links) + len(new_links), np.int32), np.zeros(most)
    count = 0
    for pair in range(len(new_path)):
        for old in range(first_path[pair], first_path[pair + 1]):
            if kept[old]:
                end = _copy(links, start[old], start[old + 1], all_links, all_start[count])
                all_pair[count], all_flow[count], all_start[count + 1] = pair, flow[old], end
                count += 1
        new = new_path[pair]
        if new >= 0:
            end = _copy(new_links, new_start[new], new_start[new + 1], all_links, all_start[count])
            all_pair[count], all_start[count + 1] = pair, end
            count += 1
    return all_pair[:count], all_start[: count + 1], all_links[: all_start[count]], all_flow[:count]
