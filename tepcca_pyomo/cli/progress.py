"""The progress of a long solve, on standard error."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.text import Text

from tepcca_pyomo.cli.printing import small, warn

QUIET_SECONDS = 2.0  # a quicker solve shows nothing
SECONDS_BETWEEN_LINES = 2.0


@contextmanager
def showing_progress(plain: bool = False) -> Iterator[Callable[[dict[str, Any]], None]]:
    """Gives the `progress` for `tp.solve`: one live line on a terminal, plain lines elsewhere."""
    tracker = _Tracker()
    console = Console(stderr=True)
    if plain or not sys.stderr.isatty() or not console.is_interactive:
        yield tracker.log
        return
    live = Live(tracker, console=console, transient=True, redirect_stdout=False)
    timer = threading.Timer(QUIET_SECONDS, live.start)
    timer.start()
    try:
        yield tracker.note
    finally:
        timer.cancel()
        timer.join()
        live.stop()


class _Tracker:
    def __init__(self) -> None:
        self.began = time.perf_counter()
        self.next_line = self.began
        self.row: dict[str, Any] | None = None

    def note(self, row: dict[str, Any]) -> None:
        self.row = row

    def log(self, row: dict[str, Any]) -> None:
        self.note(row)
        if row["seconds"] >= QUIET_SECONDS and (now := time.perf_counter()) >= self.next_line:
            self.next_line = now + SECONDS_BETWEEN_LINES
            warn(str(self))

    def __str__(self) -> str:
        elapsed, row = f"{time.perf_counter() - self.began:.1f} s", self.row
        if row is None:
            return f"solving  {elapsed}"
        return (
            f"iteration {row['iteration']}  gap {small(row['gap'])}  "
            f"violation {small(row['violation'])}  {elapsed}  ({row['method']})"
        )

    def __rich__(self) -> Text:
        return Text(str(self))
