"""The `Difference` that users read. Its methods only delegate."""

from __future__ import annotations

from pathlib import Path

from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.problem.connectors import shown
from tepcca_pyomo.result.result import Result
from tepcca_pyomo.scenarios import difference as differing


class Difference(differing.Difference):
    __doc__ = differing.Difference.__doc__
    __slots__ = ("_results",)  # a slot, so that `vars` gives the tables alone
    _results: tuple[Result, Result]

    def report(self, path: str | Path = "difference.html") -> Path:
        """Write one HTML page that works offline: the totals, a map of the changes, and tables."""
        from tepcca_pyomo.report.page import write_difference

        if not hasattr(self, "_results"):
            raise InputError("A page needs both solutions: take the difference with tp.difference.")
        return write_difference(*self._results, differing.difference(*self._results), path)


def between(before: Result, after: Result) -> Difference:
    parts = vars(differing.difference(before, after)).copy()
    for name in ("arcs", "turns"):
        if parts[name] is not None:
            parts[name] = shown(before.problem, shown(after.problem, parts[name]))
    moved = Difference(**parts)
    object.__setattr__(moved, "_results", (before, after))
    return moved
