"""The time and the cores that a run may take, and Ctrl-C."""

from __future__ import annotations

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TypeVar

T = TypeVar("T")


class Stop(Exception):
    """Unwinds a method whose budget is spent. `reason` is time, iterations or interrupt."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


class Budget:
    """Long loops call `check`, so that a run always stops between two whole steps."""

    def __init__(self, seconds: float | None = None) -> None:
        self._deadline = time.perf_counter() + (math.inf if seconds is None else seconds)
        self.interrupted = False

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.perf_counter()

    @property
    def spent(self) -> bool:
        return self.interrupted or self.seconds_left <= 0

    def check(self) -> None:
        if self.spent:
            raise Stop("interrupt" if self.interrupted else "time")

    @contextmanager
    def paused(self) -> Iterator[None]:
        left = self.seconds_left
        try:
            yield
        finally:
            self._deadline = time.perf_counter() + left

    def checked(self, items: Iterable[T]) -> Iterator[T]:
        """The items, with a check before each."""
        for item in items:
            self.check()
            yield item

    def catching_interrupts(self) -> AbstractContextManager[None]:
        """Turn the first Ctrl-C into a stop. A second one interrupts as usual."""

        def note_interrupt(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        return on_ctrl_c(note_interrupt)


@contextmanager
def on_ctrl_c(handler: Callable[..., None] | signal.Handlers) -> Iterator[None]:
    """Handle it this way for a while, unless the program has a way of its own."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
