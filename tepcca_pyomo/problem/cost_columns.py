"""From the columns that describe costs to `Costs`."""

from __future__ import annotations

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from tepcca_pyomo.core.arrays import Bools, Floats, Ints
from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.problem.costs import Terms
from tepcca_pyomo.problem.delays import DELAYS, Absent, Delay, Hinge, Power
from tepcca_pyomo.problem.formula import LONGEST_FORMULA, FormulaError, parse_formula, slopes_alone
from tepcca_pyomo.problem.table import Table

BPR_COLUMNS = ("free_flow_time", "capacity", "b", "power")
_LOWER_BOUNDS = {
    "conical": {"capacity": 0, "alpha": 1},
    "akcelik": {"capacity": 0, "j": 0, "duration": 0},
}


class CostColumns:
    """Reads the cost of each row of a table, noting faults in the table."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.constant = np.zeros(len(table))
        self.terms: list[Terms] = []
        self.columns: dict[str, Floats] = {}  # the numeric columns read, cleaned

    def number_column(
        self, name: str, needed: Bools | bool = False, signed: bool = False
    ) -> Floats:
        """A numeric column, read once however many functions use it."""
        if name not in self.columns:
            # An infinite capacity is an arc that never slows down.
            self.columns[name] = self.table.numbers(
                name, needed=False, signed=signed, infinite=name == "capacity"
            )
        if np.any(needed):
            self.table.require(name)
            if np.isnan(self.columns[name]).any():
                blank = self.table.blank(name) & needed
                self.table.fault(blank, name, "blank, but a number is needed")
        return self.columns[name]

    def read_arcs(self, most_flow: float, absent_delays: bool) -> None:
        """Each arc has a formula in `cost`, a named `delay`, or else the BPR columns."""
        table = self.table
        named, formula = ~table.blank("delay"), ~table.blank("cost")
        table.fault(named & formula, "cost", "the arc has both a cost and a delay; keep one")
        if all(column in table for column in ("cost", *BPR_COLUMNS)):
            both = formula & ~np.any([table.blank(column) for column in BPR_COLUMNS], axis=0)
            table.fault(both, "cost", "the arc has both a cost and the BPR columns; keep one")
        self.read_formulas("cost", formula)
        bpr = ~named & ~formula
        if named.any():
            names = table.frame["delay"].astype(str).str.strip().str.lower().to_numpy()
            bpr |= named & (names == "bpr")
            for name in pd.unique(names[named & ~bpr]):
                self._read_named(name, named & (names == name), most_flow, absent_delays)
        if "free_flow_time" in table:
            self._read_bpr(bpr)
        elif "cost" in table or "delay" in table:
            table.fault(bpr, "cost" if "cost" in table else "delay", "blank, but a cost is needed")
        else:
            raise InputError(
                f"{table.source}: no cost. Give a column cost, or the BPR columns "
                f"{listing(BPR_COLUMNS)}, or a length and a speed. Its columns are: "
                f"{table.own_names}.{table.how_to_name('free_flow_time')}"
            )

    def read_formulas(self, column: str, where: Bools) -> None:
        if not where.any():
            return
        rows = np.flatnonzero(where)
        texts = self.table.frame[column].iloc[rows].astype(str)
        slope = slopes_alone(texts.tolist())
        if (lines := ~np.isnan(slope)).any():
            ones = np.ones(np.count_nonzero(lines))
            line = Power(coefficient=slope[lines], scale=ones, power=ones)
            self.terms.append(Terms(line, rows[lines]))
        if lines.all():
            return
        rows, (code, formulas) = rows[~lines], pd.factorize(texts[~lines])
        order = np.argsort(code, kind="stable")
        rows_of = np.split(rows[order], np.cumsum(np.bincount(code))[:-1])
        entries = []
        for formula, same in zip(formulas, rows_of, strict=True):
            try:
                terms = parse_formula(formula)
            except FormulaError as error:
                self.table.fault(same, column, f"'{{}}' {error}")
                continue
            self.constant[same] += terms.pop(0.0, 0.0)
            entries += [(row, *term) for term in terms.items() for row in same.tolist()]
        if entries:
            row, power, coefficient = np.array(entries).T
            delay = Power(coefficient=coefficient, scale=np.ones(len(row)), power=power)
            self.terms.append(Terms(delay, row.astype(np.int64)))

    def _read_bpr(self, where: Bools) -> None:
        time, b, power = (self.number_column(c, where) for c in ("free_flow_time", "b", "power"))
        with np.errstate(invalid="ignore", over="ignore"):
            rise = time * b
        rising = where & (rise > 0) & (power > 0)
        capacity = self.number_column("capacity", rising)
        self.table.fault(
            rising & (capacity == 0),
            "capacity",
            "the BPR function cannot divide by a capacity of 0; a limit of 0 closes an arc",
        )
        self.constant[where] += (time + np.where(power == 0, rise, 0))[where]
        rows = np.flatnonzero(rising & np.isfinite(capacity))
        delay = Power(coefficient=rise[rows], scale=capacity[rows], power=power[rows])
        self.terms.append(Terms(delay, rows))

    def _read_named(self, name: str, where: Bools, most_flow: float, absent_delays: bool) -> None:
        rows = np.flatnonzero(where)
        if name == "piecewise":
            self._read_piecewise(rows)
        elif name in DELAYS:
            self._read_delay(name, where, most_flow)
        elif absent_delays:
            self.terms.append(Terms(Absent(wanted=name), rows))
        else:
            known = listing(["bpr", "piecewise", *DELAYS], 20)
            self.table.fault(rows, "delay", f"no delay function is named '{{}}'; there are {known}")

    def _read_delay(self, name: str, where: Bools, most_flow: float) -> None:
        kind, parameters = DELAYS[name], {}
        for column in kind.parameters:
            needed = where & (column not in kind.defaults)
            values = self.number_column(column, needed, signed=name not in _LOWER_BOUNDS)
            default = kind.defaults.get(column, np.nan)
            parameters[column] = np.where(np.isnan(values), default, values)[where]
        for column, bound in _LOWER_BOUNDS.get(name, {}).items():
            too_low = where & (self.columns[column] <= bound)
            self.table.fault(too_low, column, f"{name} needs a value above {bound}, not {{}}")
        self.table.raise_faults()
        terms = Terms(kind(**parameters), np.flatnonzero(where))
        for faulty, cause in _delay_faults(name, terms.delay, len(terms.links), most_flow):
            self.table.fault(terms.links[faulty], "delay", f"{name} {cause}")
        self.terms.append(terms)

    def _read_piecewise(self, rows: Ints) -> None:
        self.table.require("points")
        bends = []
        for row in rows.tolist():
            try:
                points = _parse_points(str(self.table.frame["points"].iloc[row]))
            except FormulaError as error:
                self.table.fault(np.array([row]), "points", f"'{{}}' {error}")
                continue
            self.constant[row] += points[0][1]
            before = 0.0
            for (x0, t0), (x1, t1) in pairwise(points):
                slope = (t1 - t0) / (x1 - x0)
                bends.append((row, x0, slope - before))
                before = slope
        link, knot, turn = np.array(bends).reshape(-1, 3).T
        link, first = link.astype(np.int64), knot == 0
        ones = np.ones(np.count_nonzero(first))
        self.terms.append(
            Terms(Power(coefficient=turn[first], scale=ones, power=ones), link[first])
        )
        self.terms.append(Terms(Hinge(knot=knot[~first], turn=turn[~first]), link[~first]))


def _parse_points(text: str) -> list[tuple[float, float]]:
    if len(text) > LONGEST_FORMULA:
        raise FormulaError(f"is longer than {LONGEST_FORMULA:,} characters")
    try:
        cells = [point.split(":") for point in re.split(r"[;|]", text) if point.strip()]
        points = [(float(x), float(t)) for x, t in cells]
    except ValueError:
        points = []
    if len(points) < 2 or not np.isfinite(points).all():
        raise FormulaError("is not a list of flow:cost points such as 0:10; 100:12; 150:30")
    if points[0][0] != 0 or any(x1 <= x0 for (x0, _), (x1, _) in pairwise(points)):
        raise FormulaError("must list growing flows that start at 0")
    if points[0][1] < 0 or any(t1 < t0 for (_, t0), (_, t1) in pairwise(points)):
        raise FormulaError("has a cost that is negative, or falls as flow grows")
    return points


def _delay_faults(name: str, delay: Delay, n: int, most_flow: float) -> list[tuple[Bools, str]]:
    """Sample a delay function from no flow up to all the demand, for each of its n arcs."""
    flows = np.append(0, np.geomspace(1e-5, 1, 80)) * most_flow
    middle = (flows[:-1] + flows[1:]) / 2
    try:
        with np.errstate(all="ignore"):
            value, area = (
                np.array([np.broadcast_to(part(np.full(n, x)), n) for x in flows], dtype=float)
                for part in (delay.value, delay.integral)
            )
            halfway = np.array([np.broadcast_to(delay.value(np.full(n, x)), n) for x in middle])
    except Exception as error:  # the user's code may fail in any way
        raise InputError(f"The delay function '{name}' fails on an array: {error!r}") from error
    with np.errstate(all="ignore"):
        noise, width = 1e-9 * np.abs(value[1:]), np.diff(flows)[:, None]
        # A rising function's mean over a step lies between these, whatever its shape.
        low, high = (value[:-1] + halfway) / 2, (halfway + value[1:]) / 2
        mean, slack = np.diff(area, axis=0) / width, 1e3 * noise + 1e-9 * np.abs(area[1:]) / width
        undefined = np.isnan(value).any(axis=0) | ~np.isfinite(value[0] + area[0])
        negative = np.min(value, axis=0) < 0
        falls = (np.diff(value, axis=0) < -noise).any(axis=0)
        mismatch = ((mean < low - slack) | (mean > high + slack)).any(axis=0)
    return [
        (undefined, f"has no value at some flow between 0 and {most_flow:g}"),
        (negative, "is negative at some flow"),
        (falls, "falls as flow grows; a cost may only rise or stay"),
        (mismatch & ~falls, "has an integral that does not match its value"),
    ]
