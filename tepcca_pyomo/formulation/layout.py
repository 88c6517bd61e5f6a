"""What a model was built from, and the labels that index its components."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tepcca_pyomo.core.arrays import Floats, Ints
from tepcca_pyomo.core.budget import Budget
from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.graph.paths import PathFlow
from tepcca_pyomo.problem.data import ProblemData
from tepcca_pyomo.problem.instance import Instance
from tepcca_pyomo.problem.labels import Labels


@dataclass(eq=False)
class Layout:
    """Each model keeps its layout, so that it can be solved and read back with nothing else."""

    problem: ProblemData
    objective: str
    kind: str  # what the result calls the method that solves this model
    budget: Budget = field(default_factory=Budget)
    blocks: frozenset[str] = frozenset()  # the components that we declared

    def __deepcopy__(self, _: Any) -> Layout:
        return self  # it holds no component, so a clone of the model can share it

    @staticmethod
    def of(model: Any) -> Layout:
        layout = getattr(model, "tepcca_layout", None)
        if not isinstance(layout, Layout):
            raise InputError(
                "This is not a model from build_full, build_restricted or build_origin."
            )
        return layout

    @cached_property
    def instance(self) -> Instance:
        return self.problem.instance_for(self.objective)

    @cached_property
    def arcs(self) -> list[Any]:
        return _keys(self.problem.arc_labels)

    @cached_property
    def nodes(self) -> list[Any]:
        return _keys(self.problem.node_labels)

    @cached_property
    def groups(self) -> list[Any]:
        return _keys(self.problem.group_labels)

    @cached_property
    def classes(self) -> list[tuple[Any, ...]]:
        """What each class adds to the end of an index: nothing, where there are no classes."""
        labels = self.problem.class_labels
        return [()] if labels is None else [(key,) for key in _keys(labels)]

    def pairs(self, chosen: Ints) -> list[tuple[Any, ...]]:
        pairs, nodes = self.problem.pairs, self.nodes
        columns = (
            column[chosen].tolist()
            for column in (pairs.origin, pairs.destination, pairs.vehicle_class)
        )
        return [(nodes[o], nodes[d], *self.classes[c]) for o, d, c in zip(*columns, strict=True)]

    def read_flow(self, model: Any) -> PathFlow:
        """The model's current values, as a flow in car equivalents on the whole problem."""
        raise NotImplementedError

    def read_prices(self, model: Any) -> Floats:
        """λ for each row of the limits. Pyomo's dual is ∂z/∂c, so λ is its negative."""
        rows = [*model.respect_limit.values()]
        if self.groups:
            rows += model.respect_group_limit.values()
        return np.array([-model.dual.get(row, 0.0) for row in rows]) + 0.0

    def read_demand(self, model: Any) -> Floats:
        """Each pair's demand in vehicles, which the user may have changed."""
        return values(model.demand)


def values(component: Any) -> Floats:
    return np.array([entry.value or 0.0 for entry in component.values()], dtype=float)


def _keys(labels: Labels) -> list[Any]:
    """Pyomo flattens a tuple in an index, so any label but a text or a number goes by its text."""
    return [
        label if isinstance(label, str | int | float) else text
        for label, text in zip(labels.index.tolist(), labels.texts, strict=True)
    ]
