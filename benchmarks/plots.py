"""Gap against time, and time against size."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks import methods
from benchmarks.findings import Findings

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#222222", "#e69f00")  # as Okabe and Ito


def draw(findings: Findings, folder: Path) -> None:
    if findings.histories:
        axes = _axes("seconds", "gap or violation, whichever is larger")
        for name, history in findings.histories.items():
            error = history[["gap", "violation"]].max(axis=1)
            axes.plot(history["seconds"], error, ".-", markersize=4, label=name)
        _save(axes, folder / "gap-against-time.png")
    if "methods" in findings.tables:
        methods.draw(findings.tables["methods"], folder)
    if "sizes" in findings.tables:
        sizes: pd.DataFrame = findings.tables["sizes"]
        axes = _axes("pairs × arcs of a generated grid", "seconds to a gap of 1e-8")
        for method in ("column-generation", "projection"):
            axes.plot(sizes["pairs × arcs"], sizes[method], "o-", label=method)
        _save(axes, folder / "time-against-size.png")


def _axes(across: str, up: str) -> Axes:
    axes = Figure(figsize=(7, 4.4), layout="constrained").subplots()
    axes.set(xscale="log", yscale="log", xlabel=across, ylabel=up)
    axes.set_prop_cycle(color=_COLOURS)
    axes.grid(color="#e5e5e5")
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _save(axes: Axes, path: Path) -> None:
    axes.figure.legend(loc="outside upper center", ncols=2, frameon=False)
    axes.figure.savefig(path, dpi=110)
