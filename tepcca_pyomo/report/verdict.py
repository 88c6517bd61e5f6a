"""A result in plain words and a few figures, for the page, the plots and notebooks."""

from __future__ import annotations

from html import escape

import numpy as np

from tepcca_pyomo.core.errors import counted
from tepcca_pyomo.report.style import Kind, number, short
from tepcca_pyomo.report.view import View

_OPENINGS = {
    "optimal": "Solved and certified.",
    "equilibrium": "An equilibrium, but not the optimum.",
    "uncertified": "Not certified.",
    "stopped": "Stopped early, and not certified.",
}


def opening(view: View) -> str:
    return _OPENINGS[view.summary.status]


def headline(view: View) -> str:
    return f"{opening(view)} {fullness(view)}"


def fullness(view: View) -> str:
    """How many limits are reached."""
    full, groups = len(view.full), len(view.full_groups)
    if not full and not groups:
        limited = np.isfinite(view.limits.limit).any()
        return "No arc is full." if limited else "No arc has a limit."
    parts = [f"{full:,} of {counted(len(view.arcs), 'arc')}"] if full else []
    parts += [counted(groups, "group")] if groups else []
    over = np.count_nonzero(view.kind == Kind.OVER)
    beyond = f", {over:,} over the limit" if over else ""
    return f"{' and '.join(parts)} {'is' if full + groups == 1 else 'are'} full{beyond}."


def findings(view: View) -> list[str]:
    """Where it is full, what that costs, and who is turned away."""
    lines = []
    if view.summary.objective_kind == "system":
        lines.append("The aim is the system optimum: the least total cost.")
    # Only a certified price is a rate at which z changes.
    so_far = "" if view.summary.status == "optimal" else "uncertified "
    if len(view.full) and view.price[view.full[0]] > 0:
        arc = view.full[0]
        name, tail, head = (short(view.arcs[c].iloc[arc], 60) for c in ("arc", "tail", "head"))
        which = "The dearest arc is" if len(view.full) > 1 else "The full arc is"
        which = "The bottleneck is arc" if len(view.full) + len(view.full_groups) == 1 else which
        lines.append(
            f"{which} {name} ({tail} → {head}): its {so_far}price adds "
            f"{number(view.price[arc])} to each trip on it. The mean trip costs "
            f"{number(_mean_trip(view))}."
        )
    if len(view.full_groups):
        group = view.full_groups.iloc[0]
        lines.append(
            f"The group {short(group['group'], 60)} is at its limit, and its {so_far}price is "
            f"{number(group['shadow_price'])} for each unit of load."
        )
    if unserved := view.unserved.sum():
        total = view.demand.sum()
        lines.append(
            f"Of {number(total)} trips, {number(unserved)} ({number(100 * unserved / total)}%) "
            "are not made."
        )
    return lines


def grounds(view: View) -> list[str]:
    """Why the result can be trusted, or why not."""
    summary = view.summary
    if summary.status != "optimal":
        return list(summary.notes)
    claim = (
        "No flow within the limits has a lower total cost"
        if summary.objective_kind == "system"
        else "Every limit holds, and nobody has a cheaper route once prices are counted"
    )
    checked = f"checked on the whole network to {number(summary.tolerance)}"
    return [f"{claim}: {checked}.", *summary.notes]


def figures(view: View) -> dict[str, str]:
    summary = view.summary
    return {
        "Objective z": number(summary.objective, 7),
        "Total cost": number(summary.total_cost, 7),
        "Gap": number(summary.gap, 2),
        "Violation": number(summary.violation, 2),
        "Method": summary.method,
    }


def notebook_html(view: View) -> str:
    """The verdict, the figures and the five dearest arcs. The notebook's own theme styles them."""
    shown = figures(view)
    parts = [
        f"<p><strong>{escape(headline(view))}</strong><br>",
        escape(" ".join([*findings(view), *grounds(view)])) + "</p>",
        _table(["Status", *shown], [[view.summary.status, *shown.values()]]),
    ]
    rows = [
        [str(view.arcs[column].iloc[arc]) for column in ("arc", "tail", "head")]
        + [number(values[arc], 6) for values in (view.column("limit"), view.price)]
        for arc in view.full[:5]
    ]
    if rows:
        parts.append(_table(["Full arc", "Tail", "Head", "Limit", "Price λ"], rows))
    if len(view.full) > len(rows):
        parts.append(f"<p>And {len(view.full) - len(rows):,} more in <code>.arcs</code>.</p>")
    return f"<div>{''.join(parts)}</div>"


def _mean_trip(view: View) -> float:
    made = (view.demand - view.unserved) @ view.problem.instance.pce
    return view.summary.total_cost / made if made > 0 else 0.0


def _table(header: list[str], rows: list[list[str]]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
