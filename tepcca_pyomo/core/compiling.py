"""numba's side of a kernel, and the processes that share the first compile."""

from __future__ import annotations

import gc
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

# The last three spare the compiler work that plain loops over given arrays do not need.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}
_HELPER = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from tepcca_pyomo.core.kernels import fill_cache; fill_cache(sys.argv[2:])"
)


def compiled(
    function: Callable[..., Any], signature: str, on_miss: Callable[[], None]
) -> Callable[..., Any]:
    """From numba's cache. If it is not there, `on_miss` is called as the compile begins."""
    with _no_collection():
        from numba import njit
        from numba.core import event

        class Miss(event.Listener):
            def on_start(self, _: Any) -> None:
                on_miss()

            def on_end(self, _: Any) -> None:
                pass

        try:
            with event.install_listener("numba:compile", Miss()):
                return njit(signature, cache=True, nogil=True, **_OPTIONS)(function)
        except (RuntimeError, OSError):  # there is nowhere to write the cache
            with event.install_listener("numba:compile", Miss()):
                return njit(signature, nogil=True, **_OPTIONS)(function)


def make_callable(part: Callable[..., Any]) -> None:
    """Let compiled code call this function."""
    with _no_collection():
        from numba import extending

        extending.register_jitable(forceinline=True, **_OPTIONS)(part)


@contextmanager
def helper(kernels: list[str]) -> Iterator[None]:
    """A process that compiles these kernels into the cache meanwhile.

    numba compiles on one thread. Nothing waits for the helper, so its failure costs only time.
    """
    process = None
    if not getattr(sys, "frozen", False):  # there `sys.executable` is the user's program
        with suppress(OSError, TypeError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _HELPER, json.dumps(sys.path, default=str), *kernels],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
    try:
        yield
    finally:
        if process is not None:
            process.kill()  # numba replaces a cache file in one step, so none is left half written
            process.wait()


@contextmanager
def _no_collection() -> Iterator[None]:
    """Python's search for garbage would take a quarter of a compile."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
