"""The command that turns a saved result into a page."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A result that tepcca solve --out saved.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The page to write. By default, report.html in DIR."),
    ] = None,
) -> None:
    """Write a saved result as one HTML page, with a map, that works offline."""
    from tepcca_pyomo.api.solving import load

    typer.echo(load(folder).report(out or folder / "report.html"))
