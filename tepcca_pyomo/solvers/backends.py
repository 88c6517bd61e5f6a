"""The two back ends. Each runs Ipopt on a model, and loads a point into it on request."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.common.errors import PyomoException
from pyomo.contrib.solver.solvers.asl_sol_reader import parse_asl_sol_file
from pyomo.repn.plugins.nl_writer import NLWriter

from tepcca_pyomo.core.budget import Budget
from tepcca_pyomo.solvers import casadi_ipopt
from tepcca_pyomo.solvers.nlp import Translation
from tepcca_pyomo.solvers.program import Point
from tepcca_pyomo.solvers.settings import Ipopt

# Beyond this many variables one factorisation can take seconds, and only a process can be
# stopped in the middle of it.
_OWN_PROCESS_ABOVE = 30_000
_GRACE_SECONDS = 1.0
_ONE_WRITER = threading.Lock()  # it pauses the garbage collector, and must be the one to resume it
_AMPL_STATUS = {
    0: "Solve_Succeeded",
    1: "Solved_To_Acceptable_Level",
    2: "Feasible_Point_Found",
    500: "Search_Direction_Becomes_Too_Small",
}


def prepare(ipopt: Ipopt, model: Any, objective: Any, budget: Budget) -> Backend:
    program = ipopt.program()
    if program is None:
        # casadi prints through sys.stdout, which is not ours to redirect. A process has its own.
        return Casadi(model, objective, budget, apart=ipopt.log or bool(ipopt.options))
    return IpoptProgram(model, program, budget)


class Backend:
    model: Any
    variables: list[Any]
    constraints: list[Any]

    def run(self, options: dict[str, Any]) -> Point:
        raise NotImplementedError

    def load(self, point: Point) -> None:
        for variable, value in zip(self.variables, point.values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        self.model.dual.clear()
        self.model.dual.update(zip(self.constraints, point.duals.tolist(), strict=True))


class Casadi(Backend):
    def __init__(self, model: Any, objective: Any, budget: Budget, apart: bool) -> None:
        self.model, self.budget, self.apart = model, budget, apart
        self.translation = Translation(model, objective, budget)
        self.variables, self.constraints = self.translation.variables, self.translation.constraints

    def run(self, options: dict[str, Any]) -> Point:
        options = {"option_file_name": "", **options}  # a stray ipopt.opt must not steer the run
        if self.apart or len(self.variables) > _OWN_PROCESS_ABOVE:
            point = self._run_apart(options)
        else:
            point = casadi_ipopt.run(self.translation.program, options, self.budget)
        return Point(point.message, point.values, self.translation.sign * point.duals)

    def _run_apart(self, options: dict[str, Any]) -> Point:
        with tempfile.TemporaryDirectory(prefix="tepcca-") as name:
            folder, job = Path(name), (self.translation.program, options, self.budget.seconds_left)
            (folder / "program").write_bytes(pickle.dumps(job))
            command = [sys.executable, "-m", casadi_ipopt.__name__, name]
            ending = _wait_for(command, folder, self.budget, bool(options["print_level"]))
            if not (folder / "point").exists() or self.budget.interrupted:
                return _no_point(ending)
            point: Point = pickle.loads((folder / "point").read_bytes())
            return point


class IpoptProgram(Backend):
    def __init__(self, model: Any, program: str, budget: Budget) -> None:
        self.model, self.program, self.budget = model, program, budget

    def run(self, options: dict[str, Any]) -> Point:
        with tempfile.TemporaryDirectory(prefix="tepcca-") as name:
            folder = Path(name)
            with _ONE_WRITER, (folder / "q.nl").open("w", newline="") as stream:
                # Presolve and scaling would drop or change the duals.
                written = NLWriter().write(
                    self.model, stream, linear_presolve=False, scale_model=False
                )
            self.variables, self.constraints = written.variables, written.constraints
            if np.isfinite(self.budget.seconds_left):
                options = {"max_cpu_time": max(self.budget.seconds_left, 1e-3), **options}
            lines = [f"{option} {value}\n" for option, value in options.items()]
            (folder / "ipopt.opt").write_text("".join(lines))
            command = [self.program, "q", "-AMPL"]
            ending = _wait_for(command, folder, self.budget, bool(options["print_level"]))
            if not (folder / "q.sol").exists() or self.budget.interrupted:
                return _no_point(ending)
            return self._read(folder / "q.sol")

    def _read(self, file: Path) -> Point:
        try:
            with file.open() as stream:
                found = parse_asl_sol_file(stream)
        except (PyomoException, ValueError):
            return _no_point(file.read_text())
        message, code = found.message.split(": ", 1)[-1].rstrip("."), found.solve_code
        known = _AMPL_STATUS.get(code) if code < 500 or "too small" in message.lower() else None
        return Point(known or message, np.array(found.primals), np.array(found.duals))


def _no_point(message: str) -> Point:
    return Point(message, np.zeros(0), np.zeros(0))


def _wait_for(command: list[str], folder: Path, budget: Budget, show: bool) -> str:
    """Run a process until it ends or the budget does. Returns the end of what it wrote."""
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
    return f"it ended with code {process.returncode}. {' '.join(written[-300:].split())}".strip()
