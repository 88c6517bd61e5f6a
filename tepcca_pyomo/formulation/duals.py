"""A solved model's multipliers, as a table."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from tepcca_pyomo.formulation.data import Model

COLUMNS = ["constraint", "index", "value", "bound", "slack", "dual"]


def duals_table(model: Model) -> pd.DataFrame:
    rows = [
        (row.parent_component().name, row.index(), *_standing(row), model.dual.get(row, 0.0))
        for row in model.component_data_objects(pyo.Constraint, active=True)
    ]
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table.assign(index=pd.Series([row[1] for row in rows], dtype=object))


def _standing(row: Any) -> tuple[float, float, float]:
    """The row's value, its nearer bound, and the room left to that."""
    low, body, high = row.to_bounded_expression(evaluate_bounds=True)
    try:
        value = float(pyo.value(body, exception=False))
    except (ArithmeticError, ValueError, TypeError):
        value = math.nan
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    at_low = high - value > value - low or (high == math.inf and low > -math.inf)
    bound, slack = (low, value - low) if at_low else (high, high - value)
    return value, bound, slack
