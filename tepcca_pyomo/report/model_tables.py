"""A changed model's own variables and constraints, as the page carries them."""

from __future__ import annotations

from typing import Any

import pandas as pd

from tepcca_pyomo.report.packing import numbers, texts
from tepcca_pyomo.result.result import Result

MOST_ROWS = 10_000


def model_tables(result: Result) -> dict[str, Any]:
    """Each of `variables` and `duals` that the result has, and that has rows."""
    tables = {name: result.table(name) for name in ("variables", "duals") if result.changed}
    return {name: _packed(table) for name, table in tables.items() if len(table)}


def _packed(table: pd.DataFrame) -> dict[str, Any]:
    """The smallest components come first, since a user's own seldom has a row for each pair."""
    component, index, *figures = table.columns
    size = table.groupby(component)[component].transform("size")
    held = table.loc[size.sort_values(kind="stable").index[:MOST_ROWS]]
    labels = {"name": texts(held[component]), "index": texts(held[index]), "count": len(table)}
    return labels | {figure: numbers(held[figure]) for figure in figures}
