"""OMX, the Open Matrix format: HDF5 with matrices in `/data` and zone ids in `/lookup`."""

from __future__ import annotations

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tepcca_pyomo.core.errors import InputError, listing
from tepcca_pyomo.core.extras import require
from tepcca_pyomo.io.safe_write import replace_file
from tepcca_pyomo.io.tables import bounds
from tepcca_pyomo.io.tables.matrix import cells_table
from tepcca_pyomo.io.tables.reading import Reading, foreign_errors
from tepcca_pyomo.problem.labels import label_text
from tepcca_pyomo.problem.table import Table


def read_omx(path: Path, reading: Reading) -> Table:
    h5py = require("h5py", "omx")
    reading.formats.add("OMX")
    with foreign_errors(path, "an OMX file"), h5py.File(path, "r") as file:
        matrices = _datasets(file, "data", h5py)
        if not matrices:
            raise InputError(f"{path.name} has no matrix under /data, where OMX keeps them.")
        name = _choose(matrices, reading.matrix, "matrix", path)
        matrix, source = matrices[name], f"{path.name}, matrix {name}"
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "fiu":
            raise InputError(f"{source} is not a square matrix of numbers: it is {matrix.shape}.")
        bounds.refuse_above(bounds.MATRIX_ZONES, matrix.shape[0], source, "zones")
        zones = _zones(_datasets(file, "lookup", h5py), matrix.shape[0], path, reading)
        values = matrix[()]
        if "NA" in matrix.attrs:  # the specification's mark for a cell with no value
            values[values == matrix.attrs["NA"]] = 0
    reading.note(f"{path.name}: read the matrix {name}, with origins as rows.")
    return cells_table(values, zones, zones, source)


def _datasets(file: Any, group: str, h5py: Any) -> dict[str, Any]:
    """Only those that lie in the file itself: HDF5 can also point into any other file."""

    def own(parent: Any, name: str) -> Any:
        return parent[name] if isinstance(parent.get(name, getlink=True), h5py.HardLink) else None

    folder = own(file, group)
    items = {name: own(folder, name) for name in folder} if isinstance(folder, h5py.Group) else {}
    return {
        name: item
        for name, item in items.items()
        if isinstance(item, h5py.Dataset) and not item.external and not item.is_virtual
    }


def _choose(found: Mapping[str, Any], wanted: str | None, kind: str, path: Path) -> str:
    if wanted in found:
        return str(wanted)
    if wanted is None and len(found) == 1:
        return next(iter(found))
    fault = f"more than one {kind}" if wanted is None else f"no {kind} '{wanted}'"
    raise InputError(
        f"{path.name} has {fault}. Name one with --{kind}: {listing(found, 30) or 'it has none'}."
    )


def _zones(lookups: Mapping[str, Any], size: int, path: Path, reading: Reading) -> list[Any]:
    if not lookups and reading.lookup is None:
        reading.warn(f"{path.name} has no lookup, so its zones were taken to be 1 to {size}.")
        return list(range(1, size + 1))
    name = _choose(lookups, reading.lookup, "lookup", path)
    lookup = lookups[name]
    if lookup.shape != (size,) or lookup.dtype.itemsize > 4096:
        raise InputError(f"{path.name}: the lookup {name} does not list the {size} zones.")
    return [zone.decode() if isinstance(zone, bytes) else zone for zone in lookup[()].tolist()]


def write_omx(matrices: Mapping[str, pd.DataFrame], path: str | Path) -> Path:
    """Write matrices that share their index (the origins) and their columns (the destinations).

    Where those two differ, each matrix is made square on all their zones, with NaN in new cells.
    """
    h5py = require("h5py", "omx")
    if not matrices:
        raise InputError("An OMX file needs at least one matrix.")
    first = next(iter(matrices.values()))
    zones = list(dict.fromkeys(map(label_text, [*first.index, *first.columns])))
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        file.attrs["OMX_VERSION"] = np.bytes_("0.2")
        file.attrs["OMX_CREATED_WITH"] = np.bytes_("tepcca-pyomo")
        file.attrs["SHAPE"] = np.array([len(zones)] * 2, dtype=np.int32)
        data = file.create_group("data")
        for name, matrix in matrices.items():
            square = matrix.rename(index=label_text, columns=label_text).reindex(
                index=zones, columns=zones
            )
            # Some readers see only chunked matrices, and compression makes them so.
            values = square.to_numpy(dtype=float)
            data.create_dataset(name.replace("/", "_"), data=values, compression="gzip")
        file.create_group("lookup").create_dataset("zone", data=_lookup(zones))
    path = Path(path).expanduser()
    replace_file(path, content.getvalue())
    return path


def _lookup(zones: list[str]) -> np.ndarray:
    """Whole numbers where the ids allow it, as most tools accept nothing else."""
    if all(zone.isdecimal() and len(zone) < 19 and str(int(zone)) == zone for zone in zones):
        numbers = np.array([int(zone) for zone in zones])
        return numbers.astype(np.int32) if numbers.max() < 2**31 else numbers
    return np.array([zone.encode() for zone in zones])
