"""Scenarios on their way to other processes: the network once, and then only what differs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tepcca_pyomo.core.arrays import Ints
from tepcca_pyomo.problem.assembly import Settings
from tepcca_pyomo.problem.data import ProblemData
from tepcca_pyomo.problem.delays import DELAYS, Delay


@dataclass(frozen=True, eq=False)
class Base:
    """The tables of one problem, and the user's delay functions, which a worker may lack."""

    tables: dict[str, pd.DataFrame]
    delays: dict[str, type[Delay]]

    @classmethod
    def of(cls, problem: ProblemData) -> Base:
        return cls(problem.tables(), _own_delays(problem))


@dataclass(frozen=True, eq=False)
class TableChange:
    """A table, as some `rows` of the base's (None for all), with some columns replaced."""

    rows: Ints | None
    columns: list[str]
    changed: pd.DataFrame

    @classmethod
    def between(cls, old: pd.DataFrame | None, new: pd.DataFrame) -> TableChange:
        rows = None
        if old is not None and len(old) != len(new):
            key = old.columns[0]
            if key in new and old[key].is_unique:
                rows = pd.Index(old[key]).get_indexer(new[key]).astype(np.int32)
            old = None if rows is None else old.iloc[rows].reset_index(drop=True)
        differs = [name for name in new if old is None or not _same(old.get(name), new[name])]
        return cls(rows, list(new.columns), new[differs])

    def applied(self, old: pd.DataFrame | None) -> pd.DataFrame:
        if old is None or self.changed.shape[1] == len(self.columns):
            return self.changed
        old = old if self.rows is None else old.iloc[self.rows].reset_index(drop=True)
        source = {name: self.changed if name in self.changed else old for name in self.columns}
        return pd.DataFrame({name: table[name] for name, table in source.items()})


@dataclass(frozen=True, eq=False)
class Change:
    """What turns the base into one scenario."""

    tables: dict[str, TableChange]
    delays: dict[str, type[Delay]]
    settings: Settings
    limit_factor: float
    limits_source: str

    @classmethod
    def between(cls, base: Base, problem: ProblemData) -> Change:
        tables = problem.tables()
        return cls(
            {name: TableChange.between(base.tables.get(name), t) for name, t in tables.items()},
            {name: kind for name, kind in _own_delays(problem).items() if name not in base.delays},
            problem.own_settings,
            problem.limit_factor,
            problem.limits_source,
        )

    def applied(self, base: Base) -> ProblemData:
        DELAYS.update(base.delays | self.delays)
        tables = {name: part.applied(base.tables.get(name)) for name, part in self.tables.items()}
        problem = ProblemData.of(tables, self.settings, "")
        return replace(problem, limit_factor=self.limit_factor, limits_source=self.limits_source)


def _same(old: pd.Series | None, new: pd.Series) -> bool:
    return old is not None and old.equals(new)


def _own_delays(problem: ProblemData) -> dict[str, type[Delay]]:
    used = {type(terms.delay) for terms in problem.instance.costs.terms}
    return {
        name: kind
        for name, kind in DELAYS.items()
        if kind in used and kind.__module__ != Delay.__module__
    }
