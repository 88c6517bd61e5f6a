"""A problem as the layers pass it around: clean tables, their labels, and the arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tepcca_pyomo.core.arrays import Ints
from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.problem.arcs import Topology
from tepcca_pyomo.problem.assembly import Assembly, Settings
from tepcca_pyomo.problem.demand import Pairs
from tepcca_pyomo.problem.instance import Instance
from tepcca_pyomo.problem.labels import Labels
from tepcca_pyomo.problem.table import Table

TABLE_NAMES = ("arcs", "demand", "nodes", "classes", "groups", "group_arcs")
Given: TypeAlias = pd.DataFrame | Table


@dataclass(eq=False)
class ProblemData:
    """The inside of a `Problem`. Its tables are shared, so nobody may change one in place."""

    instance: Instance
    topology: Topology
    pairs: Pairs
    arcs: pd.DataFrame
    nodes: pd.DataFrame
    classes: pd.DataFrame | None
    class_labels: Labels | None
    group_labels: Labels
    unserved_cost: Any  # each pair's, as it was given; or None
    settings: Settings
    limits_source: str
    notes: tuple[str, ...]
    limit_factor: float
    name: str
    facade: Any = field(default=None, init=False, repr=False)  # the `Problem` that shows this

    @classmethod
    def of(cls, given: Mapping[str, Given | None], settings: Settings, name: str) -> ProblemData:
        tables = {
            key: Table.of(table, key)
            for key, table in given.items()
            if table is not None or key in ("arcs", "demand")
        }
        made = vars(Assembly(tables, settings))
        parts = {key: made[key] for key in made if key in cls.__annotations__}
        parts["notes"] = tuple(parts["notes"])
        return cls(**parts, limit_factor=settings.limit_factor, name=name)

    @property
    def demand(self) -> pd.DataFrame:
        frame = self.pair_columns().assign(demand=self.pairs.demand)
        if self.unserved_cost is not None:
            frame["unserved_cost"] = self.unserved_cost.copy()
        return frame

    @property
    def groups(self) -> pd.DataFrame | None:
        if not len(self.group_labels):
            return None
        limit = self.instance.limits.limit[self.instance.n_arcs :]
        limit = np.where(np.isfinite(limit), limit, np.nan)
        return pd.DataFrame({"group": self.group_labels.index, "limit": limit})

    @property
    def group_arcs(self) -> pd.DataFrame | None:
        if not len(self.group_labels):
            return None
        entries = self.instance.limits.groups.tocoo()
        group, arc = self.group_labels[entries.row], self.arc_labels[entries.col]
        return pd.DataFrame({"group": group, "arc": arc, "weight": entries.data})

    def tables(self) -> dict[str, pd.DataFrame]:
        """The clean tables, which with `own_settings` define the problem."""
        tables = {name: getattr(self, name) for name in TABLE_NAMES}
        return {name: table for name, table in tables.items() if table is not None}

    @property
    def own_settings(self) -> Settings:
        """What the clean tables do not hold already."""
        toll, distance = self.settings.toll_factor, self.settings.distance_factor
        return Settings(toll_factor=toll, distance_factor=distance, own_tables=True)

    def with_tables(self, **tables: Given | None) -> ProblemData:
        changed = ProblemData.of(self.tables() | tables, self.own_settings, self.name)
        return replace(changed, limit_factor=self.limit_factor, limits_source=self.limits_source)

    def instance_for(self, objective: str) -> Instance:
        if objective not in ("user", "system"):
            raise InputError(f"The objective must be 'user' or 'system', not {objective!r}.")
        instance = self.instance
        if objective == "user":
            return instance
        return replace(instance, costs=instance.costs.at_the_margin(instance.n_arcs))

    @property
    def arc_labels(self) -> Labels:
        return self.topology.arcs

    @property
    def node_labels(self) -> Labels:
        return self.topology.nodes

    def pair_columns(self, pairs: Ints | slice = slice(None)) -> pd.DataFrame:
        """`origin`, `destination` and, where there are classes, `class` of these pairs."""
        columns = {
            "origin": self.node_labels[self.pairs.origin[pairs]],
            "destination": self.node_labels[self.pairs.destination[pairs]],
        }
        if self.class_labels is not None:
            columns["class"] = self.class_labels[self.pairs.vehicle_class[pairs]]
        return pd.DataFrame(columns)

    def find_pairs(self, origin: Ints, destination: Ints, vehicle_class: Ints) -> Ints:
        """The pair for each origin, destination and class, all by position; or -1."""
        n = len(self.node_labels)
        found = self._pair_keys.get_indexer((vehicle_class * n + origin) * n + destination)
        return np.where((origin >= 0) & (destination >= 0) & (vehicle_class >= 0), found, -1)

    @cached_property
    def _pair_keys(self) -> pd.Index:
        pairs, n = self.pairs, len(self.node_labels)
        return pd.Index((pairs.vehicle_class * n + pairs.origin) * n + pairs.destination)
