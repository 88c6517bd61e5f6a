"""The way in to the plots, which loads matplotlib only when one is asked for."""

from __future__ import annotations

import importlib
from numbers import Integral
from typing import Any

from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.core.extras import require


def maps() -> Any:
    require("matplotlib", "plot")
    return importlib.import_module("tepcca_pyomo.report.maps")


def charts() -> Any:
    require("matplotlib", "plot")
    return importlib.import_module("tepcca_pyomo.report.charts")


def how_many(given: Any, name: str) -> int:
    if not isinstance(given, Integral) or isinstance(given, bool) or given < 0:
        raise InputError(f"{name} must be a whole number, 0 or more; not {given!r:.60}.")
    return int(given)
