"""A solver in a process of its own, which can be stopped at any moment."""

from __future__ import annotations

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tepcca_pyomo.core.budget import Budget

_GRACE_SECONDS = 1.0


def run_process(command: list[str], folder: Path, budget: Budget, show: bool) -> tuple[int, str]:
    """Run until the process ends or the budget does. Returns its exit code, and what it wrote."""
    environment = os.environ | {
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
    }
    log, written = folder / "log", ""
    with log.open("w") as sink, log.open(errors="replace") as source:
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdout=sink, stderr=subprocess.STDOUT
        )
        try:
            while not budget.interrupted and budget.seconds_left > -_GRACE_SECONDS:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.05)
                ended = process.returncode is not None
                written += (news := source.read())
                if show:
                    sys.stderr.write(news)
                if ended:
                    break
        finally:
            process.kill()
            process.wait()
    return process.returncode, written
