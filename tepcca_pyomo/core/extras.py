"""Imports of optional packages, which name their install command when they are missing."""

from __future__ import annotations

import importlib
from typing import Any

from tepcca_pyomo.core.errors import InputError


def require(module: str, extra: str) -> Any:
    """Import `module`, which the optional dependency group `extra` provides."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs the package {module.split('.')[0]}, which is not installed. "
            f'In a clone of tepcca-pyomo, run: pip install ".[{extra}]"'
        ) from error
