"""A nonlinear program in plain arrays, and what Ipopt makes of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from scipy.sparse import csr_array

from tepcca_pyomo.core.arrays import Floats, Ints

Shape = tuple[Any, ...]  # an operation's name, then the shapes of its arguments


@dataclass(frozen=True)
class Batch:
    """Terms of one shape. A row of `leaves` has a term's constants and columns, left to right."""

    shape: Shape
    rows: Ints
    leaves: Floats


@dataclass(frozen=True)
class Program:
    """Row 0 of `linear` and of the batches is the objective; the others are the constraints."""

    linear: csr_array
    batches: list[Batch]
    row_bounds: Floats
    bounds: Floats
    guess: Floats


@dataclass(frozen=True)
class Point:
    """Where Ipopt ended. `duals` are ∂objective/∂bound, as in Pyomo."""

    message: str  # Ipopt's own name for its status
    values: Floats
    duals: Floats
