"""The clock of a run, and a row for each of its iterations."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tepcca_pyomo.algorithms.options import Options
from tepcca_pyomo.certificate.certificate import ArcCertificate


class History:
    def __init__(self, options: Options) -> None:
        self.rows: list[dict[str, Any]] = []
        self._progress = options.progress
        self._began = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For loading a library. That counts toward the time limit, but is no part of solving."""
        before = time.perf_counter()
        try:
            yield
        finally:
            self._began += time.perf_counter() - before

    def record(self, certificate: ArcCertificate, paths: int, added: int, method: str) -> None:
        figures = ("objective", "lower_bound", "gap", "violation")
        row = {name: getattr(certificate, name) for name in figures}
        row |= {"iteration": len(self.rows), "paths": paths, "added": added}
        self.rows.append(row | {"seconds": self.seconds, "method": method})
        if self._progress is not None:
            self._progress(dict(self.rows[-1]))
