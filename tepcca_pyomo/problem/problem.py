"""The `Problem` that users build, read and vary."""

from __future__ import annotations

import copy
import html
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from tepcca_pyomo.arrays import Ints
from tepcca_pyomo.errors import InputError, counted
from tepcca_pyomo.problem.assembly import Assembly, Settings
from tepcca_pyomo.problem.instance import Instance
from tepcca_pyomo.problem.labels import Labels
from tepcca_pyomo.problem.table import Table, checked_number

TABLE_NAMES = ("arcs", "demand", "nodes", "classes", "groups", "group_arcs")
Given: TypeAlias = pd.DataFrame | Table


class Problem:
    """A network with costs and hard limits, and the demand to route on it. It never changes.

    Args:
        arcs: `tail`, `head`, a cost and a `limit` for each arc.
        demand: `origin`, `destination` and `demand`.
        nodes: `node`, with any of `x`, `y`, `through` and `is_zone`.
        classes: `class`, with any of `pce`, `toll_factor`, `distance_factor` and `barred`.
        groups: `group` and `limit`.
        group_arcs: `group`, `arc` and `weight`.
        limits: A table of `arc` and `limit` in place of the arcs' own, or False for no limits.
        limit_factor: Scales every limit, and leaves the costs as they are.
        toll_factor: The cost of one unit of an arc's `toll`.
        distance_factor: The cost of one unit of an arc's `length`.
        unserved_cost: Lets every pair stay home at this cost: a number, or a formula in x.
        drop_unreachable: Leave out, and report in `notes`, demand that no path serves.
        name: What messages and reports call the problem.

    Attributes:
        notes: What was merged, set aside or assumed on the way in.

    Raises:
        InputError: The message names the table, row, column and cause.
    """

    def __init__(
        self,
        arcs: Given,
        demand: Given,
        nodes: Given | None = None,
        *,
        classes: Given | None = None,
        groups: Given | None = None,
        group_arcs: Given | None = None,
        limits: Given | Literal[False] | None = None,
        limit_factor: float = 1.0,
        toll_factor: float = 0.0,
        distance_factor: float = 0.0,
        unserved_cost: float | str | None = None,
        drop_unreachable: bool = False,
        name: str = "",
    ) -> None:
        settings = Settings(
            limits=limits if limits is None or limits is False else Table.of(limits, "limits"),
            limit_factor=checked_number(limit_factor, "limit factor", positive=True),
            toll_factor=checked_number(toll_factor, "toll factor"),
            distance_factor=checked_number(distance_factor, "distance factor"),
            unserved_cost=unserved_cost,
            drop_unreachable=drop_unreachable,
        )
        given = zip(TABLE_NAMES, (arcs, demand, nodes, classes, groups, group_arcs), strict=True)
        self._assemble(dict(given), settings, name)

    def _assemble(self, given: Mapping[str, Given | None], settings: Settings, name: str) -> None:
        tables = {
            key: Table.of(table, key)
            for key, table in given.items()
            if table is not None or key in ("arcs", "demand")
        }
        self._parts = Assembly(tables, settings)
        self._name = name
        self._notes = tuple(self._parts.notes)
        self._limit_factor = settings.limit_factor
        self._limits_source = self._parts.limits_source

    @property
    def name(self) -> str:
        """What messages and reports call the problem."""
        return self._name

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes

    @property
    def arcs(self) -> pd.DataFrame:
        """The arcs, with the `limit` in force; a blank means none."""
        return self._parts.arcs.copy()

    @property
    def demand(self) -> pd.DataFrame:
        """The pairs with demand, each once."""
        frame = self._pair_columns().assign(demand=self._parts.pairs.demand)
        if self._parts.unserved_cost is not None:
            frame["unserved_cost"] = self._parts.unserved_cost.copy()
        return frame

    @property
    def nodes(self) -> pd.DataFrame:
        """Every node, with `x`, `y`, `through` and `is_zone`."""
        return self._parts.nodes.copy()

    @property
    def classes(self) -> pd.DataFrame | None:
        """The vehicle classes, if there are any."""
        return None if self._parts.classes is None else self._parts.classes.copy()

    @property
    def groups(self) -> pd.DataFrame | None:
        """The group limits in force, if there are any."""
        if not len(self._group_labels):
            return None
        limit = self._instance.limits.limit[self._instance.n_arcs :]
        limit = np.where(np.isfinite(limit), limit, np.nan)
        return pd.DataFrame({"group": self._group_labels.index, "limit": limit})

    @property
    def group_arcs(self) -> pd.DataFrame | None:
        """The weight of each arc in each group, if there are any."""
        if not len(self._group_labels):
            return None
        entries = self._instance.limits.groups.tocoo()
        group, arc = self._group_labels[entries.row], self._arc_labels[entries.col]
        return pd.DataFrame({"group": group, "arc": arc, "weight": entries.data})

    @property
    def toll_factor(self) -> float:
        """The cost of one unit of toll."""
        return self._parts.settings.toll_factor

    @property
    def distance_factor(self) -> float:
        """The cost of one unit of length."""
        return self._parts.settings.distance_factor

    def with_limits(self, limits: Mapping[Any, float | None]) -> Problem:
        """A copy with new limits on these arcs. None lifts a limit, and 0 closes the arc."""
        if not hasattr(limits, "items"):
            raise InputError(f"The limits must map each arc to its limit, not be {limits!r:.60}.")
        changes = dict(limits.items())
        values = [
            np.nan
            if pd.isna(limit) or limit == np.inf
            else checked_number(limit, f"limit of {arc}")
            for arc, limit in changes.items()
        ]
        arcs = self.arcs
        arcs.loc[self._arc_labels.require(changes), "limit"] = values
        return self._with_tables(arcs=arcs)

    def without_arcs(self, arcs: Iterable[Any]) -> Problem:
        """A copy that lacks these arcs. The others keep their ids."""
        gone = self._arc_labels.require(arcs)
        names = {self._arc_labels.texts[arc] for arc in gone}
        classes, members = self.classes, self.group_arcs
        if classes is not None:
            classes["barred"] = [
                ";".join(arc for arc in barred.split(";") if arc not in names)
                for barred in classes["barred"]
            ]
        if members is not None:
            members = members[~members["arc"].astype(str).isin(names)]
        return self._with_tables(
            arcs=self.arcs.drop(index=gone), classes=classes, group_arcs=members
        )

    def scale_demand(self, factor: float) -> Problem:
        """A copy with every pair's demand times `factor`."""
        factor = checked_number(factor, "demand factor", positive=True)
        return self._with_tables(
            demand=self.demand.assign(demand=self._parts.pairs.demand * factor)
        )

    def __repr__(self) -> str:
        instance = self._instance
        limited = np.count_nonzero(np.isfinite(instance.limits.limit[: instance.n_arcs]))
        return (
            f"<Problem{' ' if self.name else ''}{self.name}: {len(self._node_labels):,} nodes, "
            f"{instance.n_arcs:,} arcs ({limited:,} with limits), "
            f"{counted(instance.n_pairs, 'pair')}, "
            f"total demand {self._parts.pairs.demand.sum():,.10g}>"
        )

    def _repr_html_(self) -> str:
        instance = self._instance
        counts = {
            "Nodes": len(self._node_labels),
            "Arcs": instance.n_arcs,
            "With limits": np.isfinite(instance.limits.limit[: instance.n_arcs]).sum(),
            "Pairs": instance.n_pairs,
            "Total demand": self._parts.pairs.demand.sum(),
        }
        richer = {
            "Classes": len(self._parts.class_labels or ()),
            "Group limits": len(self._group_labels),
            "Pairs that may go unserved": instance.n_links - instance.n_arcs,
        }
        counts |= {name: n for name, n in richer.items() if n}
        header = "".join(f"<th>{name}</th>" for name in counts)
        cells = "".join(f"<td>{n:,.10g}</td>" for n in counts.values())
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return (
            f"<div><p><strong>Problem {html.escape(str(self.name))}</strong></p><table><thead>"
            f"<tr>{header}</tr></thead><tbody><tr>{cells}</tr></tbody></table>{notes}</div>"
        )

    # The rest is for the package's other layers. It is not public, and may change.

    @classmethod
    def _from_own_tables(
        cls, tables: Mapping[str, Given | None], settings: Settings, name: str
    ) -> Problem:
        problem = cls.__new__(cls)
        problem._assemble(tables, replace(settings, own_tables=True), name)
        return problem

    def _tables(self) -> dict[str, pd.DataFrame]:
        """The clean tables, which with the toll and distance factors define the problem."""
        tables = {name: getattr(self, name) for name in TABLE_NAMES}
        return {name: table for name, table in tables.items() if table is not None}

    def _with_tables(self, **tables: pd.DataFrame | None) -> Problem:
        settings = Settings(toll_factor=self.toll_factor, distance_factor=self.distance_factor)
        problem = self._from_own_tables(self._tables() | tables, settings, self.name)
        problem._limit_factor, problem._limits_source = self._limit_factor, self._limits_source
        return problem

    def _with_notes(self, notes: Iterable[str]) -> Problem:
        """The same problem, with a reader's notes before its own."""
        problem = copy.copy(self)
        problem._notes = (*notes, *self._notes)
        return problem

    @property
    def _instance(self) -> Instance:
        return self._parts.instance

    def _instance_for(self, objective: str) -> Instance:
        if objective not in ("user", "system"):
            raise InputError(f"The objective must be 'user' or 'system', not {objective!r}.")
        instance = self._instance
        if objective == "user":
            return instance
        return replace(instance, costs=instance.costs.at_the_margin(instance.n_arcs))

    @property
    def _arc_labels(self) -> Labels:
        return self._parts.topology.arcs

    @property
    def _node_labels(self) -> Labels:
        return self._parts.topology.nodes

    @property
    def _group_labels(self) -> Labels:
        return self._parts.groups

    def _pair_columns(self, pairs: Ints | slice = slice(None)) -> pd.DataFrame:
        """`origin`, `destination` and, where there are classes, `class` of these pairs."""
        parts, nodes = self._parts, self._node_labels
        columns = {
            "origin": nodes[parts.pairs.origin[pairs]],
            "destination": nodes[parts.pairs.destination[pairs]],
        }
        if parts.class_labels is not None:
            columns["class"] = parts.class_labels[parts.pairs.layer[pairs]]
        return pd.DataFrame(columns)

    def _find_pairs(self, origin: Ints, destination: Ints, layer: Ints) -> Ints:
        """The pair for each origin, destination and class, all by position; or -1."""
        n = len(self._node_labels)
        found = self._pair_keys.get_indexer((layer * n + origin) * n + destination)
        return np.where((origin >= 0) & (destination >= 0) & (layer >= 0), found, -1)

    @cached_property
    def _pair_keys(self) -> pd.Index:
        pairs, n = self._parts.pairs, len(self._node_labels)
        return pd.Index((pairs.layer * n + pairs.origin) * n + pairs.destination)
