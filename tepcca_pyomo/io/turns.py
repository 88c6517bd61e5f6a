"""A problem's turns: the table that `--turns` names, which may hold GMNS movements."""

from __future__ import annotations

from collections.abc import Collection

import pandas as pd

from tepcca_pyomo.io.formats.roles import headers_of
from tepcca_pyomo.io.movements import MOVEMENT, turns_of
from tepcca_pyomo.io.tables import columns
from tepcca_pyomo.io.tables.doubts import note_unused_columns
from tepcca_pyomo.io.tables.files import Given, as_path, read_table
from tepcca_pyomo.io.tables.reading import Found, Reading
from tepcca_pyomo.problem.headers import TIMES, squeezed, stated_unit
from tepcca_pyomo.problem.table import Table


def link_ids(found: Found) -> Collection[str]:
    """Ask before the links become arcs, which sets aside those that are closed to cars."""
    links = found.tables["arcs"]
    return set(links.texts("arc")) if "arc" in links else ()


def add_turns(found: Found, given: Given | None, links: Collection[str], reading: Reading) -> None:
    if given is not None:
        if _holds_movements(given, reading):
            table = turns_of(read_table(given, MOVEMENT, reading), found, links, reading)
        else:
            table = read_table(given, columns.TURNS, reading)
        if (own := found.tables.get("turns")) is not None:
            reading.note(f"Took the turns from {table.source}, and not the problem's {own.source}.")
        found.tables["turns"] = table
    for schema in (columns.TURNS, columns.GROUP_TURNS):
        if schema.name in found.tables:
            note_unused_columns(found.tables[schema.name], schema, reading)
    if "turns" in found.tables:
        _question(found.tables["turns"], reading)


def _holds_movements(given: Given, reading: Reading) -> bool:
    if isinstance(given, pd.DataFrame):
        headers = list(given.columns)
    else:
        headers = headers_of(as_path(given, "turns table"), MOVEMENT, reading)
    return "iblinkid" in map(squeezed, headers)


def _question(turns: Table, reading: Reading) -> None:
    if "cost" not in turns and "limit" not in turns:
        reading.warn(
            f"{turns.source} has no column cost or limit, so its turns are free. A limit of 0 "
            "bans a turn."
        )
    if stated_unit(header := turns.headers.get("cost", ""), TIMES):
        reading.warn(
            f"{turns.source}: the column '{header}' was not converted. It must be in the unit of "
            "the arcs' costs."
        )
