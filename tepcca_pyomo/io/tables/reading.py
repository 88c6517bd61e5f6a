"""What every reader is told, and what it hands back."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.problem.table import Table

_WARNING = "Warning: "
_FORMATS_OF = {  # the options that only some formats heed
    "matrix": ("OMX", "Excel"),
    "lookup": ("OMX",),
    "capacity": ("GMNS",),
    "length_unit": ("GMNS",),
    "speed_unit": ("GMNS",),
}


@contextmanager
def foreign_errors(path: Path, kind: str) -> Iterator[None]:
    """Another library's parser may fail on a damaged file in any way."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path.name} cannot be read as {kind}: {cause}") from error


@dataclass
class Reading:
    """The options that settle an ambiguous file, and the notes on what was assumed."""

    decimal: str | None = None
    encoding: str | None = None
    matrix: str | None = None
    lookup: str | None = None
    capacity: str | None = None
    length_unit: str | None = None
    speed_unit: str | None = None
    notes: list[str] = field(default_factory=list)
    formats: set[str] = field(default_factory=set)  # those met so far, of `_FORMATS_OF`

    def __post_init__(self) -> None:
        self.decimal = {"point": ".", "comma": ","}.get(str(self.decimal), self.decimal)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be point or comma, not '{self.decimal}'.")
        if self.capacity not in (None, "per-lane", "total"):
            raise InputError(f"--capacity must be per-lane or total, not '{self.capacity}'.")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        self.note(_WARNING + text)

    def issue_warnings(self) -> None:
        """Give each doubt so far as a `UserWarning`, at the line that asked for the reading."""
        for note in self.notes:
            if note.startswith(_WARNING):
                warnings.warn(note.removeprefix(_WARNING), stacklevel=3)

    def warn_of_idle_options(self) -> None:
        for option, formats in _FORMATS_OF.items():
            if getattr(self, option) is not None and self.formats.isdisjoint(formats):
                flag = "--" + option.replace("_", "-")
                self.warn(f"{flag} had no effect: it is only for {' and '.join(formats)} files.")


@dataclass
class Found:
    """The tables of a problem, and the defaults that its files give for the options."""

    tables: dict[str, Table]
    name: str
    toll_factor: float = 0.0
    distance_factor: float = 0.0
    own_tables: bool = False  # as this package wrote them; see `Settings`
