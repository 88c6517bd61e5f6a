"""A TNTP trips file."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd

from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.io.formats.tntp.text import TntpFile, node_id
from tepcca_pyomo.io.tables.reading import Reading
from tepcca_pyomo.io.tables.text import parse_csv
from tepcca_pyomo.problem.table import Table

_ITEM = re.compile(r"origin\s*([^\s:;]+)(?:\s*:)?|([^\s:;]+)\s*:\s*([^\s:;]*)|([^\s;]+)", re.I)
_AS_CSV = bytes.maketrans(b";Org", b"\n-1:")  # less its i, n and space, "Origin 7" becomes "-1:7"
_PIECE = 1 << 16  # bytes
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
    # What is left without the numbers: a colon for each entry, each Origin, and the line ends.
    marks = raw.translate(None, b"0123456789.eE+-; \t\r")
    n_origins = marks.count(b"Origin")
    marks = marks.replace(b"Origin", b":")
    if marks.translate(None, b":\n") or not n_origins:
        return None
    try:
        entries = parse_csv(raw.translate(_AS_CSV, b"in \t\r"), sep=":", na_filter=False)
    except (ValueError, OverflowError):
        return None
    if [dtype.kind for dtype in entries.dtypes] not in (["i", "i"], ["i", "f"]):
        return None
    node, value = entries[0].to_numpy(), entries[1].to_numpy()
    is_entry = node >= 0
    starts = np.flatnonzero(~is_entry)
    origins = value[starts]
    if len(starts) != n_origins or starts[0] or (np.abs(origins) >= 2**53).any():
        return None
    if _count_numbers(raw) != 2 * len(node) - n_origins:
        return None  # without the spaces, which slow pandas down, two numbers became one
    colons = np.flatnonzero(np.frombuffer(marks, np.uint8) == ord(":"))
    if (origins % 1).any() or (node[starts] != -1).any() or len(colons) != len(node):
        return None
    columns = {
        "origin": np.repeat(origins.astype(np.int64), np.diff(starts, append=len(node)) - 1),
        "destination": node[is_entry],
        "demand": value[is_entry].astype(float, copy=False),
    }
    colons -= np.arange(-file.first_line, len(node) - file.first_line)  # now their lines
    return Table(pd.DataFrame(columns, copy=False), file.name, colons[is_entry], text_ids=True)


def _count_numbers(raw: bytes) -> int:
    """Of a text that starts with no number. Pieces that fit the processor's cache go faster."""
    whole, count = np.frombuffer(raw, np.uint8), 0
    has_exponents = b"e" in raw or b"E" in raw
    for start in range(0, len(whole), _PIECE):
        byte = whole[start : start + _PIECE + 1]
        inside = byte - np.uint8(ord("+")) <= ord("9") - ord("+")
        if has_exponents:
            inside |= (byte == ord("e")) | (byte == ord("E"))
        count += int(np.count_nonzero(inside[1:] > inside[:-1]))
    return count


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
