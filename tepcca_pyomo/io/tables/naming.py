"""From a table under the user's headers to one under our names, with numbers as numbers."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.io.tables.columns import Schema
from tepcca_pyomo.io.tables.csv_out import infer_type
from tepcca_pyomo.io.tables.reading import Reading
from tepcca_pyomo.io.tables.spellings import respell
from tepcca_pyomo.problem.delays import DELAYS
from tepcca_pyomo.problem.headers import bracketed, squeezed
from tepcca_pyomo.problem.links.capacities import PER_LANE
from tepcca_pyomo.problem.links.columns import option
from tepcca_pyomo.problem.links.names import UNUSED, WORDED, meaning
from tepcca_pyomo.problem.table import Table

_ROUNDED_ID = re.compile(r"^\d[.,]\d{1,5}E\+\d\d$", re.MULTILINE)
_SCALE = re.compile(r"%|percent|thousand|(?<![2-9])000")


def own_headers(given: pd.DataFrame, plain: pd.DataFrame) -> list[str]:
    """The names of `plain`'s columns, which are in lower case, as `given` spells them."""
    spelled = {str(n).strip().lower(): str(n).strip() for n in (*given.index.names, *given.columns)}
    return [spelled[name] for name in plain.columns]


def named_table(
    frame: pd.DataFrame, headers: list[str], source: str, schema: Schema, reading: Reading
) -> Table:
    """The columns of `frame`, which `headers` name in turn, under our names."""
    schema = reading.choices.applied_to(schema)
    positions, settled = schema.match(headers, source), schema.settled(headers)
    reading.choices.record(schema, source, headers)
    if schema.holds_links:
        chosen = {ours: schema.chosen[ours] for ours in settled}
        chosen |= {m.role: h for ours, h in chosen.items() if (m := meaning(ours)) and not m.side}
        reading.columns, settled = {**reading.columns, **chosen}, set(chosen)
    renamed = [
        f"{headers[at]} as {ours}"
        for ours, at in positions.items()
        if squeezed(headers[at]) != squeezed(ours)
    ]
    if renamed and schema.says_renames:
        reading.note(f"{source}: read {listing(renamed, 12)}.")
    for ours, at in positions.items():
        if ours in schema.numbers and ours not in settled:
            _check_unit(ours, headers[at][:200], source, reading)
    taken = set(positions.values())
    for at, header in enumerate(headers):
        if at not in taken and (name := header.strip().lower()):
            ruled_out = settled and _roles(name, schema) & settled
            positions.setdefault(UNUSED + name if ruled_out else name, at)
    order = sorted(positions, key=positions.__getitem__)
    if (kept := [positions[name] for name in order]) != list(range(frame.shape[1])):
        frame = frame.iloc[:, kept]
    named = frame.set_axis(order, axis=1).reset_index(drop=True)
    return Table(named, source, headers={name: headers[positions[name]] for name in order})


def _roles(name: str, schema: Schema) -> set[str]:
    """The names under which --column may have put another column in this one's place."""
    found = meaning(name) if schema.holds_links else None
    roles = {found.role, f"{found.role}_{found.side}"} if found else set()
    return {name, schema.meanings.get(squeezed(name), ("",))[0], *roles}


def _check_unit(ours: str, header: str, source: str, reading: Reading) -> None:
    unit = bracketed(header)
    if not _SCALE.search(unit) and not (PER_LANE.search(unit) and ours != "capacity"):
        return
    if ours.startswith("flow"):  # flows are judged against the demand, which shows a wrong scale
        reading.warn(f"{source}, column {header}: its unit was not applied.")
        return
    raise InputError(
        f"{source}, column {header}: its unit changes the scale, and would not be applied. "
        f"Convert the numbers, or take them as they stand with {option(ours, header)}"
    )


def spelled_out(table: Table, schema: Schema, reading: Reading, usual: str | None) -> Table:
    """A file's table, with its numbers as numbers."""
    rest = [name for name in table.frame if name not in schema.names]
    others = rest if schema.keeps_others else []
    parameters = sorted(delay_parameters(table).intersection(others))
    if schema.holds_links:
        parameters += [name for name in rest if _may_be_fractions(table, name)]
    numbers = [*schema.numbers, *parameters]
    respell(table, numbers, list(schema.formulas), reading.decimal, usual)
    for name in schema.ids:
        if name in table and table.frame[name].dtype == object:
            _warn_of_rounded_ids(table, name, reading)
    for name in others:
        if name not in parameters:
            table.frame[name] = inferred(table.frame[name])
    return table


def inferred(cells: pd.Series) -> pd.Series:
    """Numbers or truth values, where the text is plainly those."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells
    code, distinct = pd.factorize(_hashable(cells))
    texts = [*map(str, distinct.tolist()), *[""] * bool((code < 0).any())]
    return pd.Series(infer_type(np.array(texts, dtype=object)).array[code], index=cells.index)


def _may_be_fractions(table: Table, name: str) -> bool:
    """Whether a column of links, such as `speed_ab`, depends on the file's decimal mark."""
    found = meaning(name)
    if not found or found.role in WORDED or table.frame[name].dtype != object:
        return False
    return bool(re.search("[.,]", "".join(map(str, table.frame[name].tolist()))))


def _warn_of_rounded_ids(table: Table, name: str, reading: Reading) -> None:
    if rounded := _ROUNDED_ID.search("\n".join(map(str, table.frame[name].tolist()))):
        reading.warn(
            f"{table.source}, column {table.headers[name]}: '{rounded[0]}' looks like a long id "
            "that a spreadsheet has rounded, so different ids may have become one."
        )


def _hashable(cells: pd.Series) -> pd.Series:
    """A Parquet file's cells may be lists."""
    plain = pd.api.types.infer_dtype(cells) == "string"
    return cells if plain else cells.astype(object).map(str, na_action="ignore")


def delay_parameters(table: Table) -> set[str]:
    if "delay" not in table:
        return set()
    names = {str(name).lower() for name in table.ids("delay", needed=False).distinct}
    return {column for name in names & set(DELAYS) for column in DELAYS[name].parameters}
