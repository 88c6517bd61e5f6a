"""Hot loops that run as plain Python until a large problem asks numba to compile them.

A kernel does the same arithmetic either way, so a small problem need not wait for a compile.
"""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("tepcca_pyomo")
_lock = threading.Lock()
_parts: list[Callable[..., Any]] = []
_kernels: list[Kernel] = []


class Kernel:
    def __init__(self, function: Callable[..., Any], signature: str) -> None:
        update_wrapper(self, function)
        self.plain = self.run = function
        self.signature = signature

    def __call__(self, *arguments: Any) -> Any:
        return self.run(*arguments)


def kernel(*argument_types: str) -> Callable[[Callable[..., Any]], Kernel]:
    """Mark a hot loop. In the types, `f8[]` is short for numba's contiguous `f8[::1]`."""

    def register(function: Callable[..., Any]) -> Kernel:
        types = ", ".join(argument_types).replace("[]", "[::1]").replace("[,]", "[:, ::1]")
        _kernels.append(Kernel(function, f"({types},)"))
        return _kernels[-1]

    return register


def part(function: Function) -> Function:
    """Mark a function that kernels in the same file call."""
    _parts.append(function)
    return function


def compile_kernels(between: Callable[[], None] = lambda: None) -> None:
    """Load every imported kernel from numba's cache, or compile it, calling `between` first."""
    with _lock:
        waiting = [kernel for kernel in _kernels if kernel.run is kernel.plain]
        if not waiting:
            return
        from numba import extending, njit
        from numba.core import event

        class Notice(event.Listener):
            given = False

            def on_start(self, _: Any) -> None:
                if not self.given:
                    _log.warning("Compiling the solver's kernels; later runs use the cached code.")
                self.given = True

            def on_end(self, _: Any) -> None:
                pass

        while _parts:
            extending.register_jitable(forceinline=True, error_model="numpy")(_parts.pop())
        with event.install_listener("numba:compile", Notice()):
            for kernel in waiting:
                between()
                options = {"nogil": True, "error_model": "numpy"}
                try:
                    kernel.run = njit(kernel.signature, cache=True, **options)(kernel.plain)
                except (RuntimeError, OSError):  # there is nowhere to write the cache
                    kernel.run = njit(kernel.signature, **options)(kernel.plain)
