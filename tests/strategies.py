"""Random small problems that are feasible by construction.

Each pair is first sent along a random path. The limits are then set at or above that flow, so
that some are slack, some bind, and some are exactly filled and leave no interior.
"""

import networkx as nx
import numpy as np
import pandas as pd
from hypothesis import strategies as st

import tepcca_pyomo as tp

FEATURES = ("unserved", "groups", "classes", "background", "delays")
seeds = st.integers(0, 10**6)


def problems(features=(), **options):
    """Problems that use any subset of `features`. A failure prints the call that rebuilds it."""
    subsets = st.sets(st.sampled_from(features), min_size=1) if features else st.just(())
    fixed = {name: st.just(value) for name, value in options.items()}
    return st.builds(random_problem, seeds, subsets.map(sorted), **fixed)


def random_problem(seed, features=(), strict=False):
    """With `strict`, every cost rises and the limits leave some room."""
    random = np.random.default_rng(seed)
    n = int(random.integers(3, 7))
    ring = [(node, (node + 1) % n) for node in range(n)]
    ends = ring + random.integers(0, n, (random.integers(2, 9), 2)).tolist()  # loops, parallels
    arcs = pd.DataFrame(
        {"arc": f"a{i}", "tail": tail, "head": head, **_cost(random, features, strict)}
        for i, (tail, head) in enumerate(ends)
    )
    trips = [random.choice(n, 2, replace=False).tolist() for _ in range(random.integers(1, 5))]
    demand = pd.DataFrame(trips, columns=["origin", "destination"])
    tables, barred = {}, {}
    if "classes" in features:
        demand["class"] = random.choice(["car", "truck"], len(demand))
        barred = {"truck": [arc for arc in arcs["arc"][n:] if random.random() < 0.3]}
        arcs["toll"], arcs["length"] = random.integers(0, 5, (2, len(arcs)))
        tables["classes"] = pd.DataFrame(
            [("car", 1.0, 1.0, 0.0, ""), ("truck", 2.5, 0.5, 0.3, ";".join(barred["truck"]))],
            columns=["class", "pce", "toll_factor", "distance_factor", "barred"],
        )
    demand = demand.drop_duplicates(ignore_index=True)
    demand["demand"] = random.integers(1, 21, len(demand)).astype(float)

    load = _some_flow(random, arcs, demand, barred)
    if "background" in features:
        arcs["background"] = random.choice([0.0, 1.0, 4.0], len(arcs))
        load += arcs["background"].to_numpy()
    room = random.choice([0.7, 2.3, 6.1, np.nan] + ([] if strict else [0, 0]), len(arcs))
    arcs["limit"] = load + room
    if "groups" in features:
        tables |= _groups(random, arcs, load, strict)
    if "unserved" in features:
        choices = ["5 + 2*x", "30 + 0.5*x", None] + ([] if strict else ["15", "60"])
        demand["unserved_cost"] = [
            choices[i] for i in random.integers(0, len(choices), len(demand))
        ]
        demand.loc[demand["unserved_cost"].notna(), "demand"] *= 2
    return tp.Problem(arcs, demand, name=f"random-{seed}", **tables)


def _cost(random, features, strict):
    time, slope = int(random.integers(0, 15)), round(random.uniform(0.05, 2), 2)
    size = float(random.integers(4, 25))
    kinds = [
        {"cost": f"{time} + {slope}*x"},
        {"cost": f"{time} + {slope / 10:.3f}*x^2"},
        {"cost": f"{time} + {slope}*x^{random.choice([0.5, 1.5, 2.5])}"},
        {"free_flow_time": time + 1, "capacity": size, "b": 0.15, "power": 4},
    ]
    if not strict:
        kinds += [{"cost": str(time)}] * 2
    if "delays" in features:
        base = {"free_flow_time": time + 1, "capacity": size}
        bends = f"0:{time}; {size}:{time + 1}; {2 * size}:{time + 30}; {3 * size}:{time + 40}"
        kinds += [
            {"delay": "conical", "alpha": 4, **base},
            {"delay": "akcelik", "j": 0.4, "duration": 1, "time_scale": 60, **base},
            {"delay": "piecewise", "points": bends},
        ] * 2
    return kinds[random.integers(len(kinds))]


def _some_flow(random, arcs, demand, barred):
    load = np.zeros(len(arcs))
    for pair in demand.to_dict("records"):
        graph, kind = nx.MultiDiGraph(), pair.get("class")
        for row in arcs.itertuples():
            if row.arc not in barred.get(kind, ()):
                graph.add_edge(row.tail, row.head, row.Index)
        paths = list(nx.all_simple_edge_paths(graph, pair["origin"], pair["destination"]))
        for half in random.integers(0, len(paths), 2):
            cars = pair["demand"] / 2 * (2.5 if kind == "truck" else 1)
            load[[arc for *_, arc in paths[half]]] += cars
    return load


def _groups(random, arcs, load, strict):
    limits, members = [], []
    for name in ("g", "h")[: random.integers(1, 3)]:
        chosen = random.choice(len(arcs), 3, replace=False)
        weights = random.choice([0.5, 1.0, 2.0], 3)
        limits.append((name, weights @ load[chosen] + random.choice([0.9, 0.9 if strict else 0])))
        members += zip([name] * 3, arcs["arc"][chosen], weights, strict=True)
    return {
        "groups": pd.DataFrame(limits, columns=["group", "limit"]),
        "group_arcs": pd.DataFrame(members, columns=["group", "arc", "weight"]),
    }
