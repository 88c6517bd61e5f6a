"""A table of links, asked for its cells by what they mean."""

from __future__ import annotations

import shlex
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tepcca_pyomo.core.arrays import Bools, Floats, Ints
from tepcca_pyomo.problem.links.names import meaning
from tepcca_pyomo.problem.links.rules import Habits, LinkOptions
from tepcca_pyomo.problem.table import Table

# A blank in one of these is not filled from a second column of the same meaning.
_ONE_COLUMN = ("cost", "delay", "length", "capacity", "limit", "toll", "background")
_BLANK_WORDS = {"", "na", "n/a", "nan", "null", "none", "<na>"}


class Column(NamedTuple):
    name: str  # in the frame
    header: str
    side: str = ""
    is_default: bool = False


def option(role: str, header: str = "") -> str:
    """As a user would type it. With no header, it says that the table has no such column."""
    return f"--column {role}={shlex.quote(header) if header else ''}"


class Links:
    """A row for each link at first, and for each arc once the directions are settled.

    An arc takes a value from its own direction's column, else from the link's, else from the
    defaults. What the arcs' table must hold beyond the user's columns is collected in `made`.
    """

    def __init__(self, table: Table, options: LinkOptions, habits: Habits) -> None:
        self.table = replace(table, frame=table.frame.copy(deep=False))
        self.options, self.habits = options, habits
        self.row: Ints = np.arange(len(table))  # in the user's table
        self.backward = np.zeros(len(table), dtype=bool)
        self.two_way = np.zeros(len(table), dtype=bool)  # whether the street is
        self.capacity_from = ""
        self.made: dict[str, Any] = {}
        self.spent: set[str] = set()  # columns that must not be read a second time
        self.used: set[str] = set()
        self.borrowed: set[str] = set()  # columns that are not the user's
        self.columns: dict[str, list[Column]] = defaultdict(list)
        found = [(m, name) for name in table.frame if (m := meaning(name))]
        for (role, _, side), name in sorted(found, key=self._precedence):
            is_rival = not side and any(not column.side for column in self.columns[role])
            if name not in habits.inert and not (is_rival and role in _ONE_COLUMN):
                self.columns[role].append(Column(name, table.headers.get(name, name), side))

    def _precedence(self, found: tuple[Any, str]) -> tuple[bool, bool, int]:
        (_, rank, side), name = found
        return not side, not (self.habits.gmns and name.startswith("vdf")), rank

    def __len__(self) -> int:
        return len(self.table)

    def note(self, text: str) -> None:
        self.options.note(f"{self.table.source}: {text}")

    def keep(self, chosen: Bools | Ints) -> None:
        self.table.keep(chosen)
        self.row, self.backward = self.row[chosen], self.backward[chosen]
        self.two_way = self.two_way[chosen]

    def borrow(
        self, role: str, cells: Any, header: str, side: str = "", default: bool = False
    ) -> None:
        """Add a column of last resort for a role."""
        column = Column(f"{role} {len(self.borrowed)}", header, side, default)
        self.table.frame[column.name] = cells
        self.table.headers = {**self.table.headers, column.name: header}
        self.borrowed.add(column.name)
        self.columns[role].append(column)

    def is_plain(self, role: str) -> bool:
        """Whether the table has this under our own name, for both directions, or not at all."""
        return all(column.name == role for column in self.columns[role])

    def words(self, column: Column) -> tuple[list[str], Ints]:
        """A column's distinct cells in lower case, and each row's position among them."""
        ids = self.table.ids(column.name, needed=False)
        texts = [str(cell).casefold() for cell in ids.distinct]
        return ["" if text in _BLANK_WORDS else text for text in texts] + [""], ids.code

    def facing(self, column: Column) -> Bools:
        """The arcs that a column speaks of."""
        if not column.side:
            return np.ones(len(self), dtype=bool)
        return self.backward == (column.side == "ba")

    def sources(self, role: str, wanted: Bools | bool = True) -> Iterator[tuple[Column, Bools]]:
        """Each column that gives some of the `wanted` arcs their value, with those arcs."""
        rest = np.ones(len(self), dtype=bool) & wanted
        for column in self.columns[role]:
            if role not in ("cost", "delay") and rest.any():
                self.options.respell(self.table, column.name)
            if (here := rest & self.facing(column) & ~self.table.blank(column.name)).any():
                rest &= ~here
                yield column, here

    def given(self, role: str, wanted: Bools | bool = True) -> Bools:
        found = np.zeros(len(self), dtype=bool)
        for _, here in self.sources(role, wanted):
            found |= here
        return found

    def values(self, column: Column, where: Bools, infinite: bool = False) -> Floats:
        """A column's numbers. Only those `where` are checked, and the rest are NaN."""
        table, cells = self.table, self.table.frame[column.name]
        self.used.add(column.name)
        if column.is_default:
            self.note(f"{column.header} filled {where.sum():,} blanks.")
        table.frame[column.name] = cells if where.all() else cells.where(where)
        values = table.numbers(column.name, needed=False, infinite=infinite)
        table.frame[column.name] = cells
        return values

    def numbers(
        self,
        role: str,
        wanted: Bools | bool = True,
        scale: Callable[[Column, Bools], Floats | float] | None = None,
    ) -> Floats:
        values = np.full(len(self), np.nan)
        for column, here in self.sources(role, wanted):
            found = self.values(column, here, infinite=role.endswith(("capacity", "limit")))
            with np.errstate(all="ignore"):
                values = np.where(here, found * scale(column, here) if scale else found, values)
        return values

    def cells(self, role: str) -> pd.Series:
        merged = np.full(len(self), np.nan, dtype=object)
        for column, here in self.sources(role):
            self.used.add(column.name)
            merged[here] = self.table.frame[column.name].to_numpy(dtype=object)[here]
        return pd.Series(merged, dtype=object)

    def fault(self, where: Bools, role: str, cause: str) -> None:
        """Note a fault in the column that each of these arcs has, or should have, its value in."""
        if not where.any():
            return
        blanks = ((column, self.facing(column)) for column in self.columns[role])
        for column, here in (*self.sources(role, where), *blanks):
            self.table.fault(where & here, column.name, cause)
            where = where & ~here
        self.table.fault(where, role, cause)

    def header(self, role: str) -> str:
        return self.columns[role][0].header if self.columns[role] else role
