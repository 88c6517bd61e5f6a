"""How fast files are read and results are saved.

    python benchmarks/reading.py [FOLDER]

FOLDER holds `networks/tntp`. Where a real network is absent, a generated one stands in for it.
Each figure is the least processor time of several runs, taken in turn with its yardstick.
"""

from __future__ import annotations

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tepcca_pyomo as tp
from tepcca_pyomo.certificate.certificate import Certificate
from tepcca_pyomo.graph.paths import PathFlow
from tepcca_pyomo.io.store import save
from tepcca_pyomo.result.result import ITERATION_COLUMNS, Result, Summary


def least_times(*jobs: Callable[[], Any], runs: int) -> list[float]:
    times = np.zeros((runs, len(jobs)))
    for run in range(runs):
        for at, job in enumerate(jobs):
            start = time.process_time()
            job()
            times[run, at] = time.process_time() - start
    return times.min(axis=0).tolist()


def write_generated(folder: Path, n_nodes: int, n_zones: int) -> Path:
    """A ring with random chords and demand between all zones, as TNTP files."""
    random = np.random.default_rng(0)
    ring = np.arange(n_nodes)
    tail = np.concatenate([ring, random.integers(n_nodes, size=3 * n_nodes // 2)]) + 1
    head = np.concatenate([np.roll(ring, 1), random.integers(n_nodes, size=3 * n_nodes // 2)]) + 1
    times = random.uniform(0.1, 9, len(tail)).round(4)
    links = [
        f"\t{i}\t{j}\t1800\t{t}\t{t}\t0.15\t4\t30\t0\t1\t;\n"
        for i, j, t in zip(tail, head, times, strict=True)
    ]
    trips = ["<END OF METADATA>"]
    for origin, row in enumerate(random.uniform(0.1, 50, (n_zones, n_zones)).round(2).tolist(), 1):
        trips.append(f"\nOrigin {origin}\n")
        trips += [f"\t{to} : {n};" + "\n" * (to % 5 == 0) for to, n in enumerate(row, 1)]
    net = folder / f"ring{n_nodes}_net.tntp"
    net.write_text(f"<NUMBER OF LINKS> {len(links)}\n<END OF METADATA>\n" + "".join(links))
    (folder / f"ring{n_nodes}_trips.tntp").write_text("".join(trips))
    return net


def write_clean(net: Path, folder: Path) -> Path:
    """The same rows as clean CSV."""
    problem = tp.read(net)
    folder.mkdir()
    problem.arcs.drop(columns=["arc", "limit"]).to_csv(folder / "arcs.csv", index=False)
    problem.demand.to_csv(folder / "demand.csv", index=False)
    return folder


def some_result(problem: tp.Problem) -> Result:
    """A flow of a solution's size, with a second path for some pairs, found without solving."""
    instance = problem._instance
    first = instance.all_or_nothing(instance.costs.value(np.zeros(instance.n_links)))
    second = instance.all_or_nothing(instance.costs.value(first.load(instance.n_links)))
    both = PathFlow.join(first, second.take(second.paths.pair % 2 == 0)).merged()
    shares = np.random.default_rng(0).uniform(0.1, 1, len(both.flow))
    flow = PathFlow(both.paths, shares).scaled_to(instance.demand)
    certificate = Certificate(instance, flow, np.zeros(len(instance.limits)))
    summary = Summary.of(certificate, status="stopped", method="none", seconds=0.0, tolerance=1e-8)
    history = pd.DataFrame(columns=ITERATION_COLUMNS)
    return Result.of(problem, certificate, summary, {"iterations": history})


def _row(work: str, most: float, measured: float, unit: str) -> dict[str, Any]:
    return {
        "work": work,
        "target": f"at most {most:g}{unit}",
        "measured": f"{measured:.2f}{unit}",
        "holds": measured <= most,
    }


def _against_pandas(name: str, net: Path, folder: Path) -> list[dict[str, Any]]:
    clean = write_clean(net, folder / "clean")
    plain, tntp, csv = least_times(
        lambda: [pd.read_csv(clean / table) for table in ("arcs.csv", "demand.csv")],
        partial(tp.read, net),
        partial(tp.read, clean),
        runs=15,
    )
    return [
        _row(f"Read {name} from TNTP, against pandas on clean CSV", 3, tntp / plain, "×"),
        _row(f"Read {name} from CSV, against pandas on the same", 3, csv / plain, "×"),
    ]


def _scaling(folder: Path) -> list[dict[str, Any]]:
    nets = write_generated(folder, 1_500, 200), write_generated(folder, 15_000, 633)
    tables = [write_clean(net, folder / net.stem) for net in nets]
    rows = []
    for kind, sources in (("TNTP", nets), ("CSV", tables)):
        once, tenfold = least_times(*(partial(tp.read, source) for source in sources), runs=5)
        rows.append(_row(f"Read ten times the rows of {kind}", 12, tenfold / once, "×"))
    return rows


def _read_and_save(name: str, net: Path, trips: Path | None, folder: Path) -> dict[str, Any]:
    read = partial(tp.read, net, demand=trips)
    result = some_result(read())
    times = least_times(read, partial(save, result, folder / "result"), runs=3)
    paths = len(result.table("paths"))
    return _row(f"Read {name}, and save {paths:,} paths", 3, sum(times), " s")


def measure(shared: Path | None) -> list[dict[str, Any]]:
    """A row for each target, with the keys work, target, measured and holds."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        real = (shared or folder) / "networks" / "tntp"
        if real.is_dir():
            rows = _against_pandas("Austin", real / "Austin_net.tntp", folder)
            net, trips = real / "ChicagoCapped_net.tntp", real / "ChicagoSketch_trips.tntp"
            saving = _read_and_save("ChicagoCapped", net, trips, folder)
        else:
            name = "a generated network"
            rows = _against_pandas(name, write_generated(folder, 7_500, 480), folder)
            saving = _read_and_save(name, write_generated(folder, 930, 305), None, folder)
        return [*rows, *_scaling(folder), saving]


if __name__ == "__main__":
    given = (
        Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[2] / "shared"
    )
    print(pd.DataFrame(measure(given)).to_string(index=False))
