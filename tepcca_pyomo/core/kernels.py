"""Hot loops that run as plain Python until a large problem asks numba to compile them.

A kernel does the same arithmetic either way, so a small problem need not wait for a compile.
"""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

# Indices in a kernel. An unsigned one spares numba its test for a negative.
signed: Callable[[Any], int] = cast(Any, np.int64)
unsigned: Callable[[Any], int] = cast(Any, np.uint32)

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("tepcca_pyomo")
_lock = threading.Lock()
_parts: list[Callable[..., Any]] = []
_kernels: list[Kernel] = []
_announced = threading.Event()


class Kernel:
    def __init__(self, function: Callable[..., Any], signature: str, on_demand: bool) -> None:
        update_wrapper(self, function)
        self.plain = self.run = function
        self.signature, self.on_demand = signature, on_demand

    def __call__(self, *arguments: Any) -> Any:
        return self.run(*arguments)

    def compile_and_run(self, *arguments: Any) -> Any:
        with _lock:
            if self.run == self.compile_and_run:
                self.run = _compiled(self)
        return self.run(*arguments)


def kernel(*argument_types: str, on_demand: bool = False) -> Callable[[Callable[..., Any]], Kernel]:
    """Mark a hot loop. In the types, `f8[]` is short for numba's contiguous `f8[::1]`.

    A kernel makes no arrays, and its caller hands it any that it needs: without reference counts
    it compiles and runs faster. One that few solves need is compiled `on_demand`, when called.
    """

    def register(function: Callable[..., Any]) -> Kernel:
        types = ", ".join(argument_types).replace("[]", "[::1]").replace("[,]", "[:, ::1]")
        _kernels.append(Kernel(function, f"({types},)", on_demand))
        return _kernels[-1]

    return register


def part(function: Function) -> Function:
    """Mark a function that kernels in the same file call."""
    _parts.append(function)
    return function


def compile_kernels(between: Callable[[], None] = lambda: None) -> None:
    """Load every imported kernel from numba's cache, or compile it, calling `between` first."""
    with _lock:
        for kernel in [kernel for kernel in _kernels if kernel.run is kernel.plain]:
            between()
            kernel.run = kernel.compile_and_run if kernel.on_demand else _compiled(kernel)


def _compiled(kernel: Kernel) -> Callable[..., Any]:
    from numba import extending, njit
    from numba.core import event

    class Notice(event.Listener):
        def on_start(self, _: Any) -> None:
            if not _announced.is_set():
                _log.warning("Compiling the solver's kernels; later runs use the cached code.")
            _announced.set()

        def on_end(self, _: Any) -> None:
            pass

    options = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    while _parts:
        extending.register_jitable(forceinline=True, **options)(_parts.pop())
    with event.install_listener("numba:compile", Notice()):
        try:
            return njit(kernel.signature, cache=True, nogil=True, **options)(kernel.plain)
        except (RuntimeError, OSError):  # there is nowhere to write the cache
            return njit(kernel.signature, nogil=True, **options)(kernel.plain)
