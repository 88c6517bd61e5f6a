"""What a run of the benchmarks has measured so far."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from benchmarks import peers
from benchmarks.networks import Networks
from benchmarks.timing import Row, at_most


@dataclass
class Findings:
    networks: Networks
    rows: list[Row] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    histories: dict[str, pd.DataFrame] = field(default_factory=dict)  # of iterations

    @cached_property
    def p(self) -> float | None:
        """The yardstick P: pytraf's seconds to 1e-10 on Chicago Sketch without limits."""
        if not peers.installed():
            return None
        seconds, reached = peers.run_pytraf(self.networks, "ChicagoSketch", 1e-10, 10_000, runs=3)
        return seconds if reached else None

    def add(self, row: Row) -> None:
        self.rows.append(row)
        print(f"{row.work}: {row.measured}; target {row.target}", flush=True)

    def add_against_p(self, work: str, most: float, seconds: float) -> None:
        if self.p is None:
            self.add(Row(work, f"at most {most:.3g} P", f"{seconds:.3g} s; P needs pytraf", None))
        else:
            self.add(at_most(work, most, seconds / self.p, " P", f"{seconds:.3g} s"))

    def write(self, folder: Path) -> None:
        targets = pd.DataFrame(map(asdict, self.rows), columns=list(Row.__annotations__))
        targets["holds"] = targets["holds"].map({True: "yes", False: "**no**"}).fillna("unknown")
        parts = [f"P = {self.p:.3g} s"] if vars(self).get("p") else []
        for name, table in {"targets": targets, **self.tables}.items():
            table.to_csv(folder / f"{name}.csv", index=False)
            parts += [f"## {name.capitalize()}", _markdown(table)]
        (folder / "results.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")


def _markdown(table: pd.DataFrame) -> str:
    cells = table.map(lambda cell: f"{cell:.3g}" if isinstance(cell, float) else str(cell))
    rows = [list(table), ["---"] * table.shape[1], *cells.replace("nan", "").to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
