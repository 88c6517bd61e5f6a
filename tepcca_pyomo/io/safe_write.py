"""Writes that happen wholly or not at all."""

from __future__ import annotations

import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from tepcca_pyomo.core.errors import InputError

_NEW, _EARLIER, _ADDED = ".tepcca-new", ".tepcca-earlier", "added.json"
Content: TypeAlias = bytes | Iterator[bytes]  # in parts, where the whole would be too large to hold


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}.") from error


def replace_file(path: Path, content: bytes) -> None:
    """Put a file in place in one step, making its folder if need be."""
    with writing(path):
        if path.exists() and not path.is_file():
            raise InputError(f"{path} cannot be written: it is not a file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".tepcca-{uuid.uuid4().hex[:12]}")
        try:
            _write(draft, content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def replace_files(folder: Path, new: Mapping[str, Content], earlier: Iterable[str]) -> None:
    """Swap the `earlier` files of a folder for the `new`, and leave all others alone.

    The new files are written in their order. The earlier ones wait in a hidden folder until the
    last new one is in place. An exception puts them back. If the process dies, `settled` still
    finds them, and the next write puts them back first.
    """
    draft, kept = folder / _NEW, folder / _EARLIER
    with writing(folder):
        fresh = not folder.exists()
        _restore(folder, new)
        try:
            for name, content in new.items():
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                _write(draft / name, content)
            leaving = [name for name in earlier if (folder / name).exists()]
            kept.mkdir()
            replace_file(kept / _ADDED, json.dumps([n for n in new if n not in leaving]).encode())
            for name in leaving:
                _move(folder / name, kept / name)
            for name in new:
                _move(draft / name, folder / name)
            shutil.rmtree(draft)
            kept.replace(draft)  # the one step that makes the new files count
        except BaseException:
            with suppress(OSError):
                _restore(folder, new)
                if fresh:
                    shutil.rmtree(folder)
            raise
        shutil.rmtree(draft, ignore_errors=True)


def settled(folder: Path, name: str) -> Path | None:
    """Where the file `name` of the last finished write is, if there is one."""
    if (folder / _EARLIER / name).exists():
        return folder / _EARLIER / name
    return folder / name if os.path.lexists(folder / name) and name not in _added(folder) else None


def _added(folder: Path) -> list[str]:
    record = folder / _EARLIER / _ADDED
    try:
        return [name for name in json.loads(record.read_bytes()) if isinstance(name, str)]
    except (OSError, ValueError, TypeError):
        return []


def _restore(folder: Path, names: Iterable[str]) -> None:
    """Undo an unfinished write."""
    kept = folder / _EARLIER
    if kept.is_symlink() or (folder / _NEW).is_symlink():
        raise InputError(f"{folder} cannot be written: remove its links {_NEW} and {_EARLIER}.")
    if kept.exists():
        places = {(folder / name).parent for name in names}
        for name in _added(folder):
            if (folder / name).parent in places:
                (folder / name).unlink(missing_ok=True)
        for file in [path for path in kept.rglob("*") if path.is_file()]:
            if file != kept / _ADDED:
                _move(file, folder / file.relative_to(kept))
        shutil.rmtree(kept)
    shutil.rmtree(folder / _NEW, ignore_errors=True)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(exist_ok=True)
    source.replace(target)


def _write(path: Path, content: Content) -> None:
    with path.open("wb") as file:
        file.writelines([content] if isinstance(content, bytes) else content)
        file.flush()
        os.fsync(file.fileno())
