"""Hot loops that run as plain Python until a large problem asks numba to compile them.

A kernel does the same arithmetic either way, so a small problem need not wait for a compile.
"""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import update_wrapper
from importlib import import_module
from typing import Any, TypeVar, cast

import numpy as np

from tepcca_pyomo.core.budget import cores
from tepcca_pyomo.core.compiling import compiled, helper, make_callable

# Indices in a kernel. An unsigned one spares numba its test for a negative.
signed: Callable[[Any], int] = cast(Any, np.int64)
unsigned: Callable[[Any], int] = cast(Any, np.uint32)

Function = TypeVar("Function", bound=Callable[..., Any])

_MOST_PROCESSES = 3  # with more, all would wait for the longest kernel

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
        self.name = f"{function.__module__}:{function.__name__}"

    def __call__(self, *arguments: Any) -> Any:
        return self.run(*arguments)

    def compile_and_run(self, *arguments: Any) -> Any:
        with _lock:
            if self.run == self.compile_and_run:
                self.run = _compiled(self, _announce)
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


def compile_kernels(between: Callable[[], None] = lambda: None, threads: int | None = None) -> None:
    """Load every imported kernel from numba's cache, or compile it, calling `between` first."""
    with _lock, ExitStack() as helpers:
        waiting = [kernel for kernel in _kernels if kernel.run is kernel.plain]
        for kernel in waiting:
            if kernel.on_demand:
                kernel.run = kernel.compile_and_run
        needed = [kernel for kernel in waiting if not kernel.on_demand]
        mine, *theirs = _dealt(needed, min(threads or cores(), _MOST_PROCESSES))

        def on_miss() -> None:
            _announce()
            while theirs:
                helpers.enter_context(helper([kernel.name for kernel in theirs.pop()]))

        for kernel in mine:
            between()
            kernel.run = _compiled(kernel, on_miss)


def fill_cache(names: list[str]) -> None:
    """A helper's work."""
    for module, function in (name.split(":") for name in names):
        _compiled(getattr(import_module(module), function), lambda: None)


def _dealt(kernels: list[Kernel], processes: int) -> list[list[Kernel]]:
    """All the kernels, in an order for each process: its own share first, the longest leading.

    It then takes the others' from the short end, and finds in the cache what they have done.
    """
    by_length = sorted(kernels, key=lambda kernel: -len(kernel.plain.__code__.co_code))
    shares = [by_length[first::processes] for first in range(processes)]
    return [own + [kernel for kernel in by_length[::-1] if kernel not in own] for own in shares]


def _compiled(kernel: Kernel, on_miss: Callable[[], None]) -> Callable[..., Any]:
    while _parts:
        make_callable(_parts.pop())
    return compiled(kernel.plain, kernel.signature, on_miss)


def _announce() -> None:
    if not _announced.is_set():
        _log.warning("Compiling the solver's kernels; later runs use the cached code.")
    _announced.set()
