"""Which solver to use, and how. Importing this loads none."""

from __future__ import annotations

import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tepcca_pyomo.core.errors import InputError

BUNDLED = ("casadi", "tepcca_ipopt")


@dataclass(frozen=True)
class Settings:
    backend: Any = "casadi"  # or "ipopt", the path of an ipopt program, or any Pyomo solver
    options: Mapping[str, Any] = field(default_factory=dict)  # for Ipopt
    log: bool = False

    @property
    def is_bundled(self) -> bool:
        return isinstance(self.backend, str) and self.backend in BUNDLED

    @property
    def is_default(self) -> bool:
        return self.is_bundled and not self.options and not self.log

    def check(self) -> None:
        """Raise `InputError` before any work, if the solver is not there."""
        if not self.is_bundled and self.program() is None:
            from tepcca_pyomo.solvers.pyomo_solvers import solver_for

            solver_for(self.backend)
            if self.options:
                raise InputError(
                    "ipopt_options are for our own ways to Ipopt. To give options to another "
                    "solver, set them on a Pyomo solver object, and pass that as the backend."
                )

    def program(self) -> str | None:
        """The ipopt program to run, if the back end is one."""
        if self.is_bundled or not isinstance(self.backend, str | Path):
            return None
        idaes = Path(os.environ.get("IDAES_DATA") or _idaes_home()) / "bin"
        found = shutil.which(self.backend) or shutil.which(self.backend, path=idaes)
        if found and "ipopt" in Path(found).name.lower():
            return str(found)
        if self.backend == "ipopt":
            raise InputError(
                "There is no ipopt program on the PATH or in IDAES's bin folder. Install one with "
                "`conda install -c conda-forge ipopt`, or use the default back end, casadi."
            )
        return None


def _idaes_home() -> Path:
    local = os.environ.get("LOCALAPPDATA")
    return Path(local) / "idaes" if local else Path.home() / ".idaes"
