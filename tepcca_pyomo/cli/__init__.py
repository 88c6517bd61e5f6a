"""The command `tepcca`: options in, text out."""

from __future__ import annotations

import signal
from collections.abc import Sequence

from tepcca_pyomo.core.budget import on_ctrl_c


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command, and exit with its code."""
    # There is nothing to save yet, and an exception inside an import would print a traceback.
    with on_ctrl_c(signal.SIG_DFL):
        from tepcca_pyomo.cli.app import app
        from tepcca_pyomo.cli.printing import survive_any_encoding

    survive_any_encoding()
    app(arguments, prog_name="tepcca")
