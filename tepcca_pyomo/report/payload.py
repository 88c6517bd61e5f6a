"""The data that the page's script reads: columns by position, with the users' labels as text."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tepcca_pyomo.core.arrays import sums
from tepcca_pyomo.report import style
from tepcca_pyomo.report.packing import numbers
from tepcca_pyomo.report.roads import Roads
from tepcca_pyomo.report.routes import Routes
from tepcca_pyomo.report.steps import steps
from tepcca_pyomo.report.view import View, outlined, without_dust


def payload(view: View) -> tuple[dict[str, Any], list[str]]:
    """The data, and in words whatever was left out of it."""
    roads, routes = Roads.of(view.problem), Routes(view)
    iterations, steps_left_out = steps(view)
    history = view.result.table("iterations")
    figures = ("iteration", "objective", "lower_bound", "gap", "violation", "paths", "added")
    data = {
        "status": view.summary.status,
        "tolerance": view.summary.tolerance,
        "kinds": [
            {"name": kind.name, "colour": colour, "words": words}
            for kind, (colour, words) in style.KINDS.items()
        ],
        "layoutNote": roads.places.note,
        "nodes": _nodes(view, roads),
        "arcs": _arcs(view, roads, routes),
        "full": view.full.tolist(),
        "pairs": _pairs(view, routes),
        "pairCount": len(view.pairs),
        "paths": _paths(view, routes),
        "groups": _groups(view),
        "classes": _classes(view),
        "iterations": {name: numbers(history[name], 10) for name in (*figures, "seconds")},
        "steps": iterations,
    }
    return data, routes.left_out + steps_left_out


def _texts(labels: pd.Series) -> list[str]:
    return labels.astype(str).tolist()


def _nodes(view: View, roads: Roads) -> dict[str, Any]:
    """The longer side of the network is 1, and y runs down as on a screen."""
    xy = roads.places.xy * (1, -roads.places.aspect)
    xy = (xy - xy.min(axis=0)) / (np.ptp(xy, axis=0).max() or 1)
    origin = roads.find_nodes(view.pairs["origin"])
    unserved = sums(origin[origin >= 0], view.unserved[origin >= 0], len(xy))
    x, y = np.round(xy, 7).T.tolist()
    return {"name": roads.nodes, "x": x, "y": y, "unserved": numbers(unserved)}


def _arcs(view: View, roads: Roads, routes: Routes) -> dict[str, Any]:
    given = view.problem.arcs
    columns = {
        "name": roads.arcs,
        "tail": roads.tail.tolist(),
        "head": roads.head.tolist(),
        "twoWay": roads.two_way.astype(int).tolist(),
        "bend": numbers(roads.bend),
        "kind": view.kind.tolist(),
        "users": routes.users.tolist(),
        "flow": numbers(view.flow),
        "limit": numbers(view.column("limit")),
        "load": numbers(view.load(view.flow)),
        "cost": numbers(view.column("cost")),
        "price": numbers(view.price),
    }
    optional = {
        "background": view.column("background"),
        "group_price": view.group_price,
        "marginal_toll": without_dust(view.column("marginal_toll"), view.trip_cost),
    }
    columns |= {name: numbers(values) for name, values in optional.items() if name in view.arcs}
    for column, name in (("name", "street"), ("delay", "delay")):
        if column in given and given[column].notna().any():
            columns[name] = ["" if pd.isna(cell) else str(cell) for cell in given[column]]
    return columns


def _pairs(view: View, routes: Routes) -> dict[str, Any]:
    held = view.pairs.iloc[routes.pairs]
    columns: dict[str, Any] = {
        name: _texts(held[name]) for name in ("origin", "destination", "class") if name in held
    }
    columns |= {
        "demand": numbers(held["demand"]),
        "price": numbers(held["shadow_price"]),
        "maxCost": numbers(held["max_cost"]),
    }
    if "unserved" in held:
        columns["unserved"] = numbers(view.unserved[routes.pairs])
    if "class" in held:
        columns["pce"] = numbers(view.problem.instance.pce[routes.pairs])
    return columns


def _paths(view: View, routes: Routes) -> dict[str, Any]:
    """cost + prices + toll = ρ + β, where the toll is that of a system optimum."""
    instance, paths = view.problem.instance, routes.flow.paths
    cost = instance.network.path_costs(paths, view.column("cost"))
    prices = paths.total(view.price + view.group_price)
    toll = paths.total(view.column("marginal_toll"))
    rho = view.pairs["shadow_price"].to_numpy(dtype=float)[paths.pair]
    beta = cost + prices + toll - rho
    columns = {
        "pair": np.searchsorted(routes.pairs, paths.pair).tolist(),
        "start": paths.start.tolist(),
        "arcs": paths.links.tolist(),
        "flow": numbers(routes.flow.flow / instance.pce[paths.pair]),
        "cost": numbers(cost),
        "prices": numbers(prices),
        "excess": numbers(np.where(np.abs(beta) < 5e-7 * np.abs(rho), 0, beta)),  # below the digits
    }
    return columns | ({"toll": numbers(toll)} if "marginal_toll" in view.arcs else {})


def _groups(view: View) -> dict[str, Any]:
    groups = view.groups
    price = groups["shadow_price"].to_numpy(dtype=float)
    return {
        "name": _texts(groups["group"]),
        "limit": numbers(groups["limit"]),
        "load": numbers(groups["load"]),
        "price": numbers(np.where(groups["full"], price, 0)),
        "full": groups["full"].tolist(),
        "arcs": [members.tolist() for members in groups["members"]],
        "outlined": [outlined(members, len(view.arcs)) for members in groups["members"]],
    }


def _classes(view: View) -> list[dict[str, Any]]:
    classes = view.problem.classes
    if classes is None:
        return []
    flows = view.result.table("class_flows")["flow"].to_numpy(dtype=float).reshape(len(classes), -1)
    barred = np.isinf(view.problem.instance.network.fixed) & ~view.limits.closed_arcs
    return [
        {
            "name": name,
            "flow": numbers(without_dust(flow, view.flow.max())),
            "barred": np.flatnonzero(shut).tolist(),
        }
        for name, flow, shut in zip(_texts(classes["class"]), flows, barred, strict=True)
    ]
