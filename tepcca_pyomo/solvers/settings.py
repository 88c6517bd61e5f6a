"""Which Ipopt to use, and how. Importing this loads no solver."""

from __future__ import annotations

import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tepcca_pyomo.core.errors import InputError


@dataclass(frozen=True)
class Ipopt:
    backend: str = "casadi"  # or "ipopt", or the path of an ipopt program
    options: Mapping[str, Any] = field(default_factory=dict)
    log: bool = False

    def program(self) -> str | None:
        """The program to run, or None for casadi's own Ipopt."""
        if self.backend == "casadi":
            return None
        idaes = Path(os.environ.get("IDAES_DATA") or _idaes_home()) / "bin"
        found = shutil.which(self.backend) or shutil.which(self.backend, path=idaes)
        if found and "ipopt" in Path(found).name.lower():
            return found
        if self.backend == "ipopt":
            raise InputError(
                "There is no ipopt program on the PATH or in IDAES's bin folder. Install one with "
                "`conda install -c conda-forge ipopt`, or use the default back end, casadi."
            )
        raise InputError(
            "The back end must be casadi, ipopt or the path of an ipopt program, "
            f"not '{self.backend}'."
        )


def _idaes_home() -> Path:
    local = os.environ.get("LOCALAPPDATA")
    return Path(local) / "idaes" if local else Path.home() / ".idaes"
