"""From a file's bytes to its text."""

from __future__ import annotations

import codecs
import gzip
import io
import zlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.io.tables import bounds
from tepcca_pyomo.io.tables.reading import Reading

_MARKS = (  # the longer marks first, since that of UTF-32 starts as that of UTF-16 does
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GZIP = b"\x1f\x8b"


def read_bytes(path: Path, count: int | None = None) -> bytes:
    """A file's content, unpacked if it is gzip; or only the first `count` bytes of that."""
    try:
        if not path.is_file():
            fault = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {fault}.")
        if count is None:
            bounds.refuse_above(bounds.FILE_BYTES, path.stat().st_size, path.name, "bytes")
        with path.open("rb", buffering=0) as file:
            is_packed = file.read(2) == _GZIP
            file.seek(0)
            if not is_packed:
                return file.read(-1 if count is None else count)
            with gzip.open(file) as packed:
                if count is not None:
                    return packed.read(count)
                size = 0
                while piece := packed.read(1 << 24):  # measured before any of it is kept
                    size += len(piece)
                    bounds.refuse_above(bounds.FILE_BYTES, size, path.name, "bytes, unpacked")
                packed.seek(0)
                return packed.read()
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {cause}.") from None


def read_text(path: Path, reading: Reading, *, crlf: bool = False) -> str:
    """The text, with every line ending in a line feed alone, unless the caller takes `crlf`."""
    text = _decode(read_bytes(path), path.name, reading).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(
            f"{path.name} is not a text file, or is damaged. Save it as CSV or as .xlsx."
        )
    if crlf and text.count("\r", 0, 1 << 16) <= text.count("\r\n", 0, (1 << 16) + 1):
        return text
    return io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)


def parse_csv(raw: bytes, header: int | None = None, **options: Any) -> pd.DataFrame:
    """pandas' quick parser, with floats exact to the last bit."""
    options |= exact_floats()
    return pd.read_csv(io.BytesIO(raw), header=header, low_memory=False, **options)


@cache
def exact_floats() -> Mapping[str, Any]:
    """Options of `read_csv`. Older releases of pandas need them, and newer ones warn of them."""
    hard = [k / 7 * 10.0 ** (k % 9 - 6) for k in range(1, 60)]
    read = pd.read_csv(io.StringIO("\n".join(map(repr, hard))), header=None)[0].tolist()
    return {} if read == hard else {"float_precision": "round_trip"}


def opening(path: Path) -> str:
    """The start of a file, good enough to tell its format."""
    raw = read_bytes(path, 1 << 16)
    return raw.decode(_evident_encoding(raw) or "latin-1", errors="ignore")


def _evident_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:200]
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if start[zeros::2].count(0) > len(start) / 4 > 4 * start[others::2].count(0):
            return encoding
    return None


def _decode(raw: bytes, source: str, reading: Reading) -> str:
    encoding = _evident_encoding(raw) or reading.encoding
    try:
        text = raw.decode(encoding or "utf-8")
        if encoding:
            text.encode()  # an exotic codec may yield halves of characters
        return text
    except LookupError:
        raise InputError(f"--encoding: there is no text encoding '{encoding}'.") from None
    except ValueError:
        if encoding:
            raise InputError(f"{source} is not valid {encoding}; see --encoding.") from None
    reading.note(f"{source} is not UTF-8, so it was read as Windows-1252; see --encoding.")
    return raw.decode("cp1252", errors="backslashreplace")
