"""The list of commands."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated

import typer

from tepcca_pyomo import __version__
from tepcca_pyomo.cli import (
    check,
    compare,
    examples,
    feasibility,
    files,
    prices,
    report,
    solve,
    sweep,
    trips,
    what_if,
)
from tepcca_pyomo.cli.outcomes import with_exit_codes

# In the order of --help. A command takes its function's name.
COMMANDS: list[Callable[..., None]] = [
    solve.solve,
    compare.compare,
    check.check,
    feasibility.feasibility,
    prices.prices,
    sweep.sweep,
    what_if.difference,
    what_if.anarchy,
    what_if.equilibria,
    trips.skims,
    trips.select_link,
    report.report,
    examples.examples,
    files.convert,
    files.export,
    files.fetch,
]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Try: tepcca solve lin2015",
)
for command in COMMANDS:
    app.command()(with_exit_codes(command))


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"tepcca {__version__}")
        raise typer.Exit


@app.callback()
def tepcca(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Traffic equilibrium with hard limits on arc flows, and the price of every full road."""
