"""The errors that a user can meet. Each maps to one exit code of the command."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """The input or an option is at fault. The message says where, and what to mend."""


class SolverError(RuntimeError):
    """Ipopt or HiGHS failed, so there is no result."""


class Infeasible(Exception):
    """The demand cannot fit within the limits.

    Attributes:
        proof: A `Feasibility` with the bottleneck, the pairs that need it, and the least factor
            on the limits that would do.
    """

    def __init__(self, proof: Any) -> None:
        super().__init__(proof)
        self.proof = proof


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items for a message, with a count of the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(n: int, one: str, many: str = "") -> str:
    """A number with its noun, as in "1 arc" and "2,950 arcs"."""
    return f"{n:,} {one if n == 1 else many or one + 's'}"
