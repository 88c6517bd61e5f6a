"""tepcca examples"""

from __future__ import annotations

from tepcca_pyomo.cli.printing import say, say_json, say_table
from tepcca_pyomo.cli.solver_options import AsJson
from tepcca_pyomo.io import examples as shipped


def examples(as_json: AsJson = False) -> None:
    """List the small problems that come with the package."""
    table = shipped.examples()
    if as_json:
        say_json(table)
        return
    table["shows"] += table["credit"].map(lambda credit: f"; {credit}" if credit else "")
    say_table(table[["name", "arcs", "pairs", "shows"]], most=None)
    say("\nSolve one:            tepcca solve lin2015")
    say("Copy its tables out:  tepcca convert lin2015 --out my-problem")
