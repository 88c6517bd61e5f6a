"""Gradient projection's inner loop: each bundle in turn moves flow to its cheapest segment.

An *element* is a link or a group limit. It costs t + max(0, p), where t is its cost function taken
as a straight line, and p = λ + r (x − c) is the augmented Lagrangian's price. Both rise with flow.
"""

from __future__ import annotations

import numpy as np

from tepcca_pyomo.core.arrays import Floats, Ints
from tepcca_pyomo.core.kernels import kernel, part

COST, SLOPE, PRICE, PENALTY, CAP = range(5)  # the columns of `state`: t, t′, p, r and the most p


@part
def _difference(
    source: int,
    target: int,
    start: Ints,
    element: Ints,
    weight: Floats,
    change: Floats,
    changed: Ints,
) -> int:
    """What a unit moved from one segment to another adds to each element. Returns their count."""
    for entry in range(start[source], start[source + 1]):
        change[element[entry]] = -weight[entry]
    count = 0
    for entry in range(start[target], start[target + 1]):
        at = element[entry]
        changed[count] = at
        count += change[at] == 0.0
        change[at] += weight[entry]
    for entry in range(start[source], start[source + 1]):
        changed[count] = element[entry]
        count += change[element[entry]] != 0.0
    return count


@part
def _step(gain: float, most: float, state: Floats, change: Floats, changed: Ints) -> float:
    """How much to move, so that the `gain` per unit is used up but not overshot."""
    curvature = 0.0
    for at in changed:
        penalty = state[at, PENALTY] if 0 < state[at, PRICE] <= state[at, CAP] else 0.0
        curvature += change[at] ** 2 * (state[at, SLOPE] + penalty)
    step = most if gain >= most * curvature else gain / curvature
    # A penalty that turns on within the step adds curvature, so Newton's method steps back.
    for _ in range(8):
        left, bend = gain - step * curvature, 0.0
        for at in changed:
            price = state[at, PRICE] + state[at, PENALTY] * change[at] * step
            if state[at, PRICE] <= 0 < price:
                left -= change[at] * price
                bend += change[at] ** 2 * state[at, PENALTY]
            elif price < state[at, CAP] < state[at, PRICE]:
                left -= change[at] * (price - state[at, CAP])
                bend += change[at] ** 2 * state[at, PENALTY]
        if bend == 0.0 or left >= -1e-3 * gain:
            break
        step += left / (curvature + bend)
    return max(step, 0.0)


@kernel("u4[]", "u4[]", "u4[]", "f8[]", "f8[]", "f8[]", "f8[,]", "f8[]", "i8", "f8")
def sweep(
    first: Ints,
    start: Ints,
    element: Ints,
    weight: Floats,
    fixed: Floats,
    flow: Floats,
    state: Floats,
    moved: Floats,
    sweeps: int,
    threshold: float,
) -> float:
    """Change `flow` and `state`, and add each element's change of load to `moved`.

    A bundle whose excess cost is below `threshold` sits out the remaining sweeps. Returns the
    excess cost that the first sweep met.
    """
    cost, change = np.empty(len(flow)), np.zeros(len(state))
    changed = np.empty(len(state) + 1, np.uint32)
    active, n_active, first_excess = np.arange(len(first) - 1), len(first) - 1, 0.0
    for turn in range(sweeps):
        waiting, n_active = n_active, 0
        for bundle in active[:waiting]:
            low, high = np.int64(first[bundle]), np.int64(first[bundle + 1])
            best = int(low)
            for segment in range(low, high):
                total = fixed[segment]
                for entry in range(start[segment], start[segment + 1]):
                    at = element[entry]
                    total += weight[entry] * (
                        state[at, COST] + min(max(state[at, PRICE], 0.0), state[at, CAP])
                    )
                cost[segment] = total
                if total < cost[best]:
                    best = segment
            excess = 0.0
            for segment in range(low, high):
                excess += flow[segment] * (cost[segment] - cost[best])
            first_excess += excess if turn == 0 else 0.0
            if excess <= threshold:
                continue
            active[n_active] = bundle
            n_active += 1
            for segment in range(low, high):
                if flow[segment] == 0.0 or cost[segment] <= cost[best]:
                    continue
                differing = changed[
                    : _difference(segment, best, start, element, weight, change, changed)
                ]
                gain = fixed[segment] - fixed[best]
                for at in differing:
                    gain -= change[at] * (
                        state[at, COST] + min(max(state[at, PRICE], 0.0), state[at, CAP])
                    )
                step = _step(gain, flow[segment], state, change, differing) if gain > 0 else 0.0
                flow[segment] -= step
                flow[best] += step
                for at in differing:
                    shift, change[at] = change[at] * step, 0.0
                    moved[at] += shift
                    state[at, COST] += state[at, SLOPE] * shift
                    state[at, PRICE] += state[at, PENALTY] * shift
    return first_excess
