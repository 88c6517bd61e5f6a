"""A TNTP trips file."""

from __future__ import annotations

import io
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from tepcca_pyomo.errors import InputError
from tepcca_pyomo.io.reading import Reading
from tepcca_pyomo.io.tntp_text import TntpFile, node_id
from tepcca_pyomo.problem.table import Table

_ITEM = re.compile(r"origin\s*([^\s:;]+)(?:\s*:)?|([^\s:;]+)\s*:\s*([^\s:;]*)|([^\s;]+)", re.I)
_ONE_ENTRY_A_LINE = bytes.maketrans(b";\t", b"\n ")
_ROUNDING = 1e-4  # of the declared total


def read_trips(path: Path, reading: Reading) -> Table:
    file = TntpFile.read(path, reading)
    if not file.holds_trips:
        kind = "a net file" if "NUMBER OF LINKS" in file.tags else "no Origin blocks"
        raise InputError(f"{file.name} should be a trips file, but it holds {kind}.")
    table = _regular_trips(file)
    table = _any_trips(file) if table is None else table
    total = float(table.numbers("demand").sum())
    table.raise_faults()
    declared = file.number("TOTAL OD FLOW")
    if declared and abs(total - declared) > _ROUNDING * declared + 0.5 * declared.is_integer():
        counts = f"{file.name} holds {total:,.10g} trips, but declares {declared:,.10g}."
        if total < declared:
            raise InputError(f"{counts} If it is not cut short, mend its <TOTAL OD FLOW>.")
        reading.warn(counts)
    return table


def _regular_trips(file: TntpFile) -> Table | None:
    """The quick way, for a file with nothing odd: each entry becomes a row of a CSV file."""
    raw = file.body.encode()
    if not raw.lstrip().startswith(b"Origin") or raw.translate(
        None, b"Origin0123456789.eE+-:; \t\n"
    ):
        return None
    raw = raw.replace(b"Origin", b";-1 : ")
    try:
        with warnings.catch_warnings(action="error"):
            entries = pd.read_csv(
                io.BytesIO(raw.translate(_ONE_ENTRY_A_LINE)),
                sep=":",
                header=None,
                na_filter=False,
                float_precision="round_trip",
            )
    except (ValueError, Warning):
        return None
    if [dtype.kind for dtype in entries.dtypes] not in (["i", "i"], ["i", "f"]):
        return None
    node, value = entries[0].to_numpy(), entries[1].to_numpy()
    opens = node < 0
    starts = np.flatnonzero(opens)
    origins = value[starts]
    odd = (origins % 1 != 0) | (np.abs(origins) >= 2**53)
    if odd.any() or len(starts) != file.body.count("Origin"):
        return None
    frame = pd.DataFrame(
        {
            "origin": np.repeat(origins.astype(np.int64), np.diff(starts, append=len(node)) - 1),
            "destination": node[~opens],
            "demand": value[~opens].astype(float, copy=False),
        },
        copy=False,
    )
    # Each entry has one colon, and its line is the count of line ends before that.
    marks = np.frombuffer(raw.translate(None, bytes(set(range(256)) - set(b":\n"))), np.uint8)
    lines = np.flatnonzero(marks == ord(":")) - np.arange(len(node)) + file.first_line
    return Table(frame, file.name, lines[~opens], text_ids=True)


def _any_trips(file: TntpFile) -> Table:
    origin, entries, lines = None, [], []
    for number, line in enumerate(file.body.split("\n"), file.first_line):
        for opened, destination, demand, stray in _ITEM.findall(line):
            if opened:
                origin = node_id(opened)
            elif stray or origin is None:
                raise InputError(
                    f"{file.name}, row {number}: '{(stray or destination)[:60]}' cannot be read. "
                    "After a line such as 'Origin 1', each entry has the form '2 : 100.0;'."
                )
            else:
                entries.append((origin, node_id(destination), demand))
                lines.append(number)
    frame = pd.DataFrame(entries, columns=["origin", "destination", "demand"], dtype=object)
    return Table(frame, file.name, np.array(lines, dtype=np.int64), text_ids=True)
