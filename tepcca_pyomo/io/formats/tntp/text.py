"""What the TNTP files share: metadata, comments, and rows of numbers."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tepcca_pyomo.core.errors import InputError
from tepcca_pyomo.io.tables.reading import Reading
from tepcca_pyomo.io.tables.text import opening, read_text

_TAG = re.compile(r"[ \t]*<([^<>\n]{1,60})>(.*)")
_LINE = re.compile(r"(.*)\n?")
_ORIGIN = re.compile(r"^[ \t]*origin[ \t]*\d", re.IGNORECASE | re.MULTILINE)
# The header of a net file, where it has lost its comment mark.
_BARE_HEADER = re.compile(r"(?=.*cap)[^\W\d].{20,400}", re.IGNORECASE)
_KNOWN_TAG = re.compile(r"<\s*(END OF METADATA|NUMBER OF (ZONES|LINKS|NODES))\s*>", re.IGNORECASE)


def is_tntp(path: Path) -> bool:
    return ".tntp" in path.name.lower() or bool(_KNOWN_TAG.search(opening(path)))


@dataclass(frozen=True)
class TntpFile:
    name: str
    tags: dict[str, str]
    header: str  # the last comment before the rows
    body: str  # without comments
    first_line: int  # of the body

    @classmethod
    def read(cls, path: Path, reading: Reading) -> TntpFile:
        text, tags, header = read_text(path, reading, crlf=True), {}, ""
        start, number = len(text), 1
        ended = _KNOWN_TAG.search(text, 0, 1 << 16) is None
        header_ended = False
        for number, line in enumerate(_LINE.finditer(text), 1):  # noqa: B007
            content = line[1].strip()
            if tag := _TAG.match(content):
                tags[" ".join(tag[1].upper().split())] = tag[2]
                ended = True
            elif content.startswith("~"):
                header = content[1:]
            elif ended and not header_ended and _BARE_HEADER.fullmatch(content):
                header, header_ended = content, True
            elif content and ended:  # anything before the first tag is a title
                start = line.start()
                break
        body = text[start:]
        return cls(
            path.name, tags, header, re.sub("~.*", "", body) if "~" in body else body, number
        )

    @property
    def holds_trips(self) -> bool:
        if _ORIGIN.search(self.body, 0, 1 << 12):
            return True
        return "TOTAL OD FLOW" in self.tags and "NUMBER OF LINKS" not in self.tags

    def number(self, tag: str) -> float | None:
        words = re.split("[~;]", self.tags.get(tag, ""))[0].split()
        try:
            value = float(words[0]) if words else None
        except ValueError:
            value = np.nan
        if value is not None and not 0 <= value < np.inf:
            raise InputError(f"{self.name}: <{tag}> must be a number, not '{words[0][:60]}'.")
        return value

    def lines(self) -> tuple[list[str], np.ndarray]:
        """The lines that hold something, without semicolons, and their numbers."""
        lines = list(map(str.strip, self.body.replace(";", " ").rstrip().split("\n")))
        if all(lines):
            return lines, np.arange(len(lines)) + self.first_line
        filled = np.fromiter(map(bool, lines), dtype=bool, count=len(lines))
        return list(filter(None, lines)), np.flatnonzero(filled) + self.first_line


def node_id(word: str) -> str:
    """TNTP numbers its nodes, so 007 and 7 are one node."""
    return (word.lstrip("0") or "0") if word.isdigit() else word
