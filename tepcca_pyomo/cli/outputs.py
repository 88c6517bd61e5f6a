"""The files that `solve` writes: checked before the work, and written after it."""

from __future__ import annotations

import itertools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tepcca_pyomo.cli.outcomes import proof_summary
from tepcca_pyomo.cli.printing import warn
from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.io.export import BY_ENDING
from tepcca_pyomo.io.safe_write import replace_files, writing
from tepcca_pyomo.io.store import results as store
from tepcca_pyomo.io.store.manifest import json_bytes, packed
from tepcca_pyomo.report import page
from tepcca_pyomo.result.feasibility import Feasibility


@dataclass(frozen=True)
class Outputs:
    out: Path | None
    export: Path | None
    report: Path | None

    def check(self, inputs: list[Path], start: Path | None) -> None:
        """Refuse now what would be refused after a long solve."""
        if start is not None and start.is_file():  # a saved result may well be its own start
            inputs = [*inputs, start]
        if self.out is not None:
            store.check_target(self.out, inputs)
        for flag, file in self._files():
            store.spare_inputs([file.expanduser()], inputs, flag)
        if self.export is not None and self.export.suffix.lower() not in BY_ENDING:
            raise InputError(
                f"--export {self.export} names no format. End it in one of {listing(BY_ENDING)}."
            )
        if self.report is not None:
            page.check_target(self.report)
        self._check_apart()

    def _files(self) -> list[tuple[str, Path]]:
        named = (("--export", self.export), ("--report", self.report))
        return [(flag, file) for flag, file in named if file is not None]

    def _check_apart(self) -> None:
        """One output must not take the place of another."""
        taken: dict[Path, str] = {}
        if self.out is not None:
            folder = self.out.expanduser().resolve()
            names = [*store.RESULT_FILES, *(store.PROBLEM + name for name in store.PROBLEM_FILES)]
            taken = dict.fromkeys([folder, *(folder / name for name in names)], "--out")
        for flag, file in self._files():
            if (other := taken.setdefault(file.expanduser().resolve(), flag)) != flag:
                raise InputError(f"{other} and {flag} would both write {file}. Rename one.")

    def write(self, solution: Any) -> InputError | None:
        """Write every file that can be written, and return the first refusal."""
        faults = []
        for path, method in ((self.out, "save"), (self.export, "export"), (self.report, "report")):
            if path is not None:
                try:
                    getattr(solution, method)(path)
                    warn(f"Wrote {path}.")
                except InputError as error:
                    faults.append(error)
        return faults[0] if faults else None

    def write_proof(self, proof: Feasibility) -> None:
        """`summary.json` says `infeasible`. An earlier result moves to a subfolder, whole."""
        for _, file in self._files():
            if file.expanduser().exists():
                warn(f"There is no flow to write, so {file} is still from an earlier run.")
        if self.out is None:
            return
        folder = self.out.expanduser()
        earlier = store.earlier_files(folder)
        if any(name.endswith(".csv") for name in earlier):
            warn(f"The earlier result in {folder} is now in {_copy_aside(folder, earlier)}.")
        summary = {store.SUMMARY: json_bytes(proof_summary(proof))}
        replace_files(folder, packed({}, summary, holds="result", not_finite={}), earlier)
        warn(f"Wrote {folder / store.SUMMARY}.")


def _copy_aside(folder: Path, names: list[str]) -> Path:
    places = (folder / f"earlier-{n}" for n in itertools.count(1))
    aside = next(place for place in places if not os.path.lexists(place))
    with writing(aside):
        found = {name: store.settled(folder, name) for name in names}
        replace_files(aside, {name: path.read_bytes() for name, path in found.items() if path}, [])
    return aside
