"""A saved `paths.csv` that is too large to hold as text. Only its flow is kept."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from tepcca_pyomo.graph.paths import PathFlow
from tepcca_pyomo.io.tables.csv_out import unguard
from tepcca_pyomo.io.tables.text import exact_floats
from tepcca_pyomo.problem.data import ProblemData
from tepcca_pyomo.problem.path_table import read_trips, with_unserved
from tepcca_pyomo.problem.table import Table

LARGE_BYTES = 50_000_000
_ROWS_AT_ONCE = 50_000


def read_flow(problem: ProblemData, file: Path) -> PathFlow:
    labels = [*problem.pair_columns(slice(0)), "arcs"]
    options = {"dtype": dict.fromkeys(labels, object), **exact_floats()}
    parts = []
    with pd.read_csv(
        file, usecols=[*labels, "flow"], na_filter=False, chunksize=_ROWS_AT_ONCE, **options
    ) as frames:
        for frame in frames:
            texts = {name: list(map(unguard, frame[name].tolist())) for name in labels}
            table = Table(frame.assign(**texts).reset_index(drop=True), file.name, text_ids=True)
            parts.append(read_trips(problem, table))
    return with_unserved(problem, *parts)
