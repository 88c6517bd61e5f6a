"""The command `tepcca`: options in, text out."""

from __future__ import annotations

from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command, and exit with its code."""
    from tepcca_pyomo.cli.app import app
    from tepcca_pyomo.cli.printing import survive_any_encoding

    survive_any_encoding()
    app(arguments, prog_name="tepcca")
