"""Users' ids. They are matched by their text, and come back as they were given."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from tepcca_pyomo.core.arrays import Ints
from tepcca_pyomo.core.errors import InputError, listing

_WHOLE_FLOAT = re.compile(r"(-?(?:0|[1-9]\d*))\.0+")

# Text pasted from the web brings no-break spaces, and marks with no width, which no one can see.
_UNSEEN = str.maketrans("\u00a0\u2007\u2009\u202f", "    ", "\u00ad\u200b\u200e\u200f\u2060\ufeff")


def clean_label(label: Any) -> Any:
    """Strip spaces, and undo the saving of a whole number as a float: 41.0 is 41."""
    if isinstance(label, str):
        if not label.isascii():
            # macOS stores an accent apart from its letter, and other systems join the two.
            label = unicodedata.normalize("NFC", label).translate(_UNSEEN)
        label = label.strip()
        whole = _WHOLE_FLOAT.fullmatch(label) if label.endswith("0") and "." in label else None
        return whole[1] if whole else label
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return int(label)
    return int(label) if isinstance(label, np.integer) else label


def label_text(label: Any) -> str:
    return str(clean_label(label))


def whole_labels(numbers: Iterable[int], as_text: bool) -> list[Any]:
    return [f"{number}" for number in numbers] if as_text else list(numbers)


def factorize_whole(numbers: Ints) -> tuple[Ints, Ints]:
    """`pd.factorize`. Zone numbers are small and repeat often, and then a lookup beats a hash."""
    n = len(numbers)
    if n < 1000 or numbers.min() < 0 or (top := int(numbers.max())) >= n:
        return pd.factorize(numbers, size_hint=1 << 10)
    first_row = np.full(top + 1, n)
    np.minimum.at(first_row, numbers, np.arange(n))
    found = numbers[np.sort(first_row[first_row < n])]
    position = np.empty(top + 1, dtype=np.int64)
    position[found] = np.arange(len(found))
    return position.take(numbers), found


class Labels:
    """Distinct ids in order, with the way from an id to its position."""

    def __init__(self, values: Iterable[Any], kind: str) -> None:
        self.kind = kind
        self._values = list(values)

    @cached_property
    def index(self) -> pd.Index:
        # Beside a fraction, pandas would make 1.0 of 1.
        kinds = set(map(type, self._values))
        dtype = object if len(kinds) > 1 else None
        return pd.Index(self._values, dtype=dtype, tupleize_cols=False)

    def __len__(self) -> int:
        return len(self._values)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._values)

    def __getitem__(self, position: Any) -> Any:
        return self.index[position]

    @cached_property
    def texts(self) -> list[str]:
        return list(map(str, self._values))

    @cached_property
    def _position(self) -> dict[str, int]:
        return dict(zip(self.texts, range(len(self)), strict=True))

    def find(self, labels: Iterable[Any]) -> Ints:
        """The position of each label, or -1."""
        return self.find_clean(map(clean_label, labels))

    def find_clean(self, labels: Iterable[Any]) -> Ints:
        """The same, for labels that have been through `clean_label`."""
        return np.fromiter(map(self._position.get, map(str, labels), repeat(-1)), dtype=np.int64)

    def find_whole(self, numbers: Ints) -> Ints:
        """The same, for whole numbers."""
        return self.find_clean(numbers.tolist())

    def require(self, labels: Iterable[Any] | str | int) -> Ints:
        """The position of each label, where all must exist. One label may stand alone."""
        wanted = [labels] if isinstance(labels, str | int | np.integer) else list(labels)
        found = self.find(wanted)
        unknown = [
            repr(label_text(label)) for label, at in zip(wanted, found, strict=True) if at < 0
        ]
        if unknown:
            raise InputError(f"The problem has no {self.kind} {listing(unknown)}.")
        return found


class Numbered(Labels):
    """Ids that are whole numbers, as a city's are. Each becomes an object only when asked for."""

    def __init__(self, numbers: Ints, as_text: bool, kind: str) -> None:
        self.kind = kind
        self._numbers, self._as_text = pd.Index(numbers), as_text

    @cached_property
    def _values(self) -> list[Any]:  # type: ignore[override]
        return whole_labels(self._numbers.tolist(), self._as_text)

    @cached_property
    def index(self) -> pd.Index:
        if not self._as_text:
            return self._numbers
        text = pd.Index([""]).dtype
        if getattr(text, "storage", None) != "pyarrow":
            return pd.Index(self._values)
        import pyarrow as pa  # pandas keeps its text there, so it is loaded already

        return pd.Index(pd.array(pa.array(self._numbers).cast(pa.large_string()), dtype=text))

    def __len__(self) -> int:
        return len(self._numbers)

    def find_whole(self, numbers: Ints) -> Ints:
        if numbers.dtype != np.int64:  # beside a signed number, an unsigned one becomes a float
            return super().find_whole(numbers)
        return self._numbers.get_indexer(numbers)
