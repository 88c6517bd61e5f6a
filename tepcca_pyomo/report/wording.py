"""The explanations and labels whose truth depends on the kind of result.

The page's script makes no such claim of its own: it picks from these.
"""

from __future__ import annotations

from typing import Any

from tepcca_pyomo.report import verdict
from tepcca_pyomo.report.style import KINDS, WITH_ROOM, Kind
from tepcca_pyomo.report.view import View

_WHO_BEARS = {
    "arc": "Each trip that crosses it bears this price, as a queue or a toll.",
    "turn": "Each trip that takes it bears this price, as a queue or a toll.",
    "group": "Each member bears this price times its weight.",
}
GROUP_KEYS = {Kind.FULL: "in a full group", Kind.OVER: "in a group over its limit"}


def for_panels(view: View) -> dict[str, Any]:
    """An empty text means that there is nothing true to say."""
    plain = view.certified and not view.changed
    return {
        "caution": verdict.caution(view),
        "price": verdict.price_noun(view),
        "objective": verdict.objective_name(view),
        "overview": _overview_title(view),
        "priceMeaning": _price_meaning(view),
        "otherPrices": "Other prices may fit the same flow; tepcca prices gives their ranges."
        * plain,
        "states": {noun: _states(view, noun) for noun in _WHO_BEARS},
        "junctionKey": junction_key(view),
        "groupKeys": GROUP_KEYS,
        "rho": _rho(view),
        "pathSums": _path_sums(view),
        "whyHome": "Trips stay home where travel would cost at least as much." * plain,
        "demand": "Most trips there can be" if view.trips.elastic else "Demand",
        "homeCost": "Staying home costs" + ", at the margin" * view.trips.elastic,
        "lost": lost_trips(view),
    }


def lost_trips(view: View) -> str:
    if view.trips.base is not None:
        return "trips lost"
    return "trips not made" if view.trips.elastic else "unserved trips"


def junction_key(view: View) -> str:
    over = (view.kinds_by_noun["turn"] == Kind.OVER).any()
    return f"junction with a turn {'at or over its limit' if over else 'that is full'}"


def legend(view: View, kind: Kind) -> tuple[str, str]:
    """The colour and the words of a kind of arc."""
    colour, words = KINDS[kind]
    return colour, f"{words}, with its {verdict.price_noun(view)} λ" if kind == Kind.FULL else words


def _overview_title(view: View) -> str:
    if verdict.overload(view):
        return "At or over their limits"
    if any((kinds == Kind.FULL).any() for kinds in view.kinds_by_noun.values()):
        return "Bottlenecks"
    return "No limit is reached" if verdict.limited_nouns(view) else "Overview"


def _price_meaning(view: View) -> str:
    if not view.certified:
        return ""
    if view.changed:
        return "The price λ is a limit's multiplier, in the units of the changed model's objective."
    return "The price λ is the queue or toll that holds flow to a limit."


def _states(view: View, noun: str) -> list[tuple[str, str]]:
    """For each kind, how it stands to its limit: without a price, and with one."""
    bears = f" {_WHO_BEARS[noun]}" * (view.certified and not view.changed)
    room = "It has room to spare."
    stray = room if view.certified else "It has room to spare, which a true price would not leave."
    fixed = {
        Kind.OVER: "Over its limit.",
        Kind.CLOSED: f"{'Banned' if noun == 'turn' else 'Closed'}, by a limit of 0.",
    }
    states = dict.fromkeys(Kind, ("It has no limit of its own.",) * 2)
    states |= {kind: (words, words) for kind, words in fixed.items()}
    states |= dict.fromkeys(WITH_ROOM, (room, stray))
    passed = ("It has no limit of its own, so flow may pass its capacity.",) * 2
    states |= dict.fromkeys((Kind.BEYOND_CAPACITY, Kind.FAR_BEYOND_CAPACITY), passed)
    states[Kind.FULL] = ("Full, but with no price.", f"Full.{bears}")
    return list(states.values())


def _charges(view: View) -> list[str]:
    return ["prices"] + ["tolls"] * view.system + ["changes"] * ("model_price" in view.arcs)


def _rho(view: View) -> str:
    if view.changed:
        return "What one more trip of this pair would cost in the changed model, at the margin."
    charges = " and ".join(_charges(view))
    counted = f"{charges} included" if view.certified else f"under these {charges}"
    home = ", or the cost of staying home if that is less" * view.trips.optional
    return f"The least that a trip can cost, {counted}{home}."


def _path_sums(view: View) -> str:
    terms = " + ".join(["cost", *_charges(view)])
    if view.changed:
        return (
            "The last term is what the model's changes charge on the path's arcs. What they charge "
            "a single path or class is not in these sums."
        )
    if view.certified:
        return f"On every used path, {terms} = ρ, within the tolerance."
    return f"Only at an optimum must {terms} be ρ on every used path."


def about_checks(view: View) -> str:
    if view.changed:
        return "The Kuhn–Tucker (KKT) conditions of the changed model. Each residual is relative."
    return (
        "The Kuhn–Tucker (KKT) conditions of Theorem 3.1 in Lin (2015), then its conclusion. Each "
        "residual is relative, and is tested against shortest paths on the whole network. "
        f"{cost_in_checks(view)}"
    ).strip()


def cost_in_checks(view: View) -> str:
    return "In these conditions, a cost includes the marginal toll x t′." * (
        view.system and not view.changed
    )


def about_convergence(view: View) -> str:
    if view.changed:
        gap = "its other KKT conditions are from holding"
        violation = "miss of any constraint of the changed model"
    else:
        gap = "travellers are from their best routes and prices from their limits"
        violation = "excess over a limit"
    return (
        f"The violation is the largest {violation}. The gap measures how far {gap}. A result is "
        "optimal only if both are within the tolerance."
    )
