"""The data that the page's script reads: columns by position, with the users' labels as text."""

from __future__ import annotations

from typing import Any

import numpy as np

from tepcca_pyomo.core.arrays import Floats
from tepcca_pyomo.report import wording
from tepcca_pyomo.report.junctions import HeldTurns
from tepcca_pyomo.report.model_tables import model_tables
from tepcca_pyomo.report.packing import numbers, packed_arcs, packed_nodes, texts
from tepcca_pyomo.report.roads import Roads
from tepcca_pyomo.report.routes import Routes
from tepcca_pyomo.report.steps import steps
from tepcca_pyomo.report.style import Kind, peak
from tepcca_pyomo.report.view import View, outlined, without_dust


def payload(view: View) -> tuple[dict[str, Any], list[str]]:
    """The data, and in words whatever was left out of it."""
    roads, routes, turns = Roads.of(view.problem), Routes(view), HeldTurns(view)
    iterations, steps_left_out = steps(view)
    lost = roads.at_nodes(view.pairs["origin"], view.trips.lost)
    terms = _path_terms(view, routes)
    history = view.result.table("iterations")
    figures = ("iteration", "objective", "lower_bound", "gap", "violation", "paths", "added")
    data = {
        "status": view.summary.status,
        "tolerance": view.summary.tolerance,
        "kinds": [_kind(view, kind) for kind in Kind],
        "words": wording.for_panels(view),
        "peak": peak(view.flow),
        "layoutNote": roads.places.note,
        "nodes": packed_nodes(roads) | ({"discs": numbers(lost)} if lost.any() else {}),
        "arcs": _arcs(view, roads, routes),
        "full": view.full.tolist(),
        "pairs": _pairs(view, routes, terms),
        "pairCount": len(view.pairs),
        "paths": _paths(view, routes, terms),
        "turns": turns.columns,
        "fullTurns": turns.places(view.full_turns.index.to_numpy()),
        "groups": _groups(view, turns),
        "fullGroups": view.full_groups.index.tolist(),
        "classes": _classes(view),
        "iterations": {name: numbers(history[name], 10) for name in (*figures, "seconds")}
        | {"method": texts(history["method"])},
        "steps": iterations,
        **model_tables(view.result),
    }
    return data, routes.left_out + turns.left_out + steps_left_out


def _kind(view: View, kind: Kind) -> dict[str, Any]:
    colour, words = wording.legend(view, kind)
    look = {"hot": kind >= Kind.FULL, "dashed": kind == Kind.CLOSED}
    return {"name": kind.name, "colour": colour, "words": words, **look}


def _arcs(view: View, roads: Roads, routes: Routes) -> dict[str, Any]:
    given = view.problem.arcs
    columns = packed_arcs(roads) | {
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
        "model_price": without_dust(view.column("model_price"), view.trip_cost),
    }
    if view.capacity is not None:
        columns["capacity"] = numbers(view.capacity)
        columns["overCapacity"] = numbers(view.over_capacity(view.flow))
    columns |= {name: numbers(values) for name, values in optional.items() if name in view.arcs}
    for column, name in (("name", "street"), ("delay", "delay")):
        if column in given and given[column].notna().any():
            columns[name] = texts(given[column])
    return columns


def _pairs(view: View, routes: Routes, terms: dict[str, Floats]) -> dict[str, Any]:
    held, trips = view.pairs.iloc[routes.pairs], view.trips

    def dearest_used(path_cost: Floats) -> Floats:
        """Not the table's `max_cost`, which counts staying home as a path."""
        used, dearest = routes.flow.flow > 0, np.full(len(held), np.nan)
        pair = np.searchsorted(routes.pairs, routes.flow.paths.pair[used])
        np.fmax.at(dearest, pair, path_cost[used])
        return dearest

    figures = {
        "demand": held["demand"],
        "made": trips.made[routes.pairs],
        "price": held["shadow_price"],
        "maxCost": dearest_used(terms["cost"]),
    }
    if "tolls" in terms:
        figures["maxTolled"] = dearest_used(terms["cost"] + terms["tolls"])
    if trips.optional:
        figures |= {"lost": trips.lost[routes.pairs], "homeCost": trips.home_cost(routes.pairs)}
    if trips.base is not None:
        figures["base"] = trips.base[routes.pairs]
    if "class" in held:
        figures["pce"] = view.problem.instance.pce[routes.pairs]
    labels = {
        name: texts(held[name]) for name in ("origin", "destination", "class") if name in held
    }
    return labels | {name: numbers(values) for name, values in figures.items()}


def _path_terms(view: View, routes: Routes) -> dict[str, Floats]:
    """The terms that add up to ρ + β along each path."""
    paths = routes.flow.paths
    terms = {
        "cost": view.problem.instance.network.path_costs(paths, view.on_links("cost")),
        "prices": paths.total(
            without_dust(view.on_links("shadow_price", "group_price"), view.trip_cost)
        ),
    }
    further = {"tolls": "marginal_toll", "changes": "model_price"}
    return terms | {
        name: paths.total(view.on_links(column))
        for name, column in further.items()
        if column in view.arcs
    }


def _paths(view: View, routes: Routes, terms: dict[str, Floats]) -> dict[str, Any]:
    paths = view.problem.expansion.paths_of_arcs(routes.flow.paths)
    rho = view.pairs["shadow_price"].to_numpy(dtype=float)[paths.pair]
    beta = sum(terms.values()) - rho
    return {
        "pair": np.searchsorted(routes.pairs, paths.pair).tolist(),
        "start": paths.start.tolist(),
        "arcs": paths.links.tolist(),
        "flow": numbers(routes.flow.flow / view.problem.instance.pce[paths.pair]),
        "excess": numbers(np.where(np.abs(beta) < 5e-7 * np.abs(rho), 0, beta)),  # below the digits
        **{name: numbers(values) for name, values in terms.items()},
    }


def _groups(view: View, turns: HeldTurns) -> dict[str, Any]:
    groups = view.groups
    return {
        "name": texts(groups["group"]),
        "limit": numbers(groups["limit"]),
        "load": numbers(groups["load"]),
        "price": numbers(groups["shadow_price"]),
        "kind": groups["kind"].tolist(),
        "arcs": [members.tolist() for members in groups["arcs"]],
        "weights": [numbers(weights) for weights in groups["arc_weights"]],
        "turns": [turns.places(rows) for rows in groups["turns"]],
        "turnWeights": [numbers(weights) for weights in groups["turn_weights"]],
        "outlined": [outlined(members, len(view.arcs)) for members in groups["arcs"]],
    }


def _classes(view: View) -> list[dict[str, Any]]:
    classes = view.problem.classes
    if classes is None:
        return []
    flows = view.result.table("class_flows")["flow"].to_numpy(dtype=float).reshape(len(classes), -1)
    barred = np.isinf(view.problem.instance.network.fixed[:, : len(view.arcs)]) & ~view.closed
    return [
        {
            "name": name,
            "flow": numbers(without_dust(flow, view.flow.max())),
            "barred": np.flatnonzero(shut).tolist(),
        }
        for name, flow, shut in zip(texts(classes["class"]), flows, barred, strict=True)
    ]
