"""Solutions that the tests of plots and reports share, each solved once."""

from functools import cache

import numpy as np
import pandas as pd

import tepcca_pyomo as tp
from tepcca_pyomo.io.examples import example_file

from support import group, network, two_roads

MARKUP = "</script><b>x"
NOT_MATHS = r"$\oops{$"


@cache
def example(name="lin2015", **options):
    return tp.solve(tp.example(name), **options)


def paper(name="lin2015", **options):
    return example(name, method="paper", start=example_file(name, "start.csv"), **options)


@cache
def city():
    return tp.solve(tp.grid_city(10), "projection")


@cache
def crowded():
    """Each street in the centre has trips of its own that fill it. The innermost are dearest."""
    grid = tp.grid_city(24, 2)
    place = grid.nodes.set_index("node")[["x", "y"]]
    ends = [place.loc[grid.arcs[end]].to_numpy() for end in ("tail", "head")]
    out = abs(np.hstack(ends) - 11.5).max(axis=1)
    arcs = grid.arcs.assign(limit=100)
    trips = {"origin": arcs["tail"], "destination": arcs["head"], "unserved_cost": 2 - 0.05 * out}
    demand = pd.DataFrame(trips).assign(demand=200)[out < 5]
    return tp.solve(tp.Problem(arcs, demand, grid.nodes), "projection")


@cache
def stopped():
    return tp.solve(tp.grid_city(10), "projection", max_iterations=2)


@cache
def unserved():
    """30 of 100 stay home, and λ is 41 on north and 38 on south."""
    return tp.solve(tp.read("too-much-demand", unserved_cost=50))


@cache
def cordon():
    """Flows of 11 and 9, a price of 8 on the group, and ρ = 37."""
    return tp.solve(two_roads(**group(31, "cordon", a=2, b=1)))


@cache
def trucks():
    """Road a takes the 5 trucks and 2 cars, at λ = 6."""
    classes = pd.DataFrame([{"class": "car"}, {"class": "truck", "pce": 2, "barred": "b"}])
    return tp.solve(
        two_roads(None, {"class": ["car", "truck"], "demand": [10, 5]}, classes=classes)
    )


@cache
def background():
    """Flows of 10 and 10, λ = 8 and ρ = 30."""
    return tp.solve(two_roads({"background": [2, 0]}))


@cache
def system():
    """10 + 2 x_a = 20 + 2 x_b gives 12.5, over the limit. So 12 and 8, λ = 2 and ρ = 36."""
    return tp.solve(two_roads(), objective="system")


@cache
def labelled(label):
    """Two roads, with every name set to this."""
    arcs = [(label, label, "d", "10 + x", 12), ("b", label, "d", "20 + x", None)]
    problem = network(arcs, [(label, "d", 20)], name=label, **group(8, label, b=1))
    return tp.solve(problem)


EVERY_KIND = {
    "lin2015": example,
    "paper": paper,
    "paper stopped": lambda: paper(max_iterations=1),
    "equilibrium": lambda: paper("bottleneck"),
    "no limits": lambda: example("braess"),
    "closed": lambda: tp.solve(two_roads({"limit": [0, None]})),
    "free": lambda: tp.solve(two_roads({"cost": ["0", "0"]})),
    "all at home": lambda: tp.solve(two_roads(unserved_cost=1)),
    "no time": lambda: tp.solve(tp.grid_city(4), "projection", time_limit=1e-9),
    "city": city,
    "stopped": stopped,
    "unserved": unserved,
    "cordon": cordon,
    "trucks": trucks,
    "background": background,
    "system": system,
}
