"""The first compile, on toy kernels in a process of their own."""

import os
import subprocess
import sys
import textwrap

import pytest

TOYS = """
from tepcca_pyomo.core.kernels import kernel

@kernel("i8")
def double(x):
    return 2 * x

@kernel("i8")
def square_plus_one(x):
    return x * x + 1

@kernel("i8", on_demand=True)
def rare(x):
    return -x
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "toys.py").write_text(TOYS)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def program(code):
        """What it prints, what it warns of, and the kernels that are then in the cache."""
        start = "from tepcca_pyomo.core import compiling, kernels\nkernels._kernels.clear()\n"
        command = [sys.executable, "-c", start + "import toys\n" + textwrap.dedent(code)]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
        )
        cached = {path.name.split("-")[0] for path in tmp_path.glob("cache/*/*.nbi")}
        return done.stdout.split(), done.stderr, cached

    return program


def test_what_a_helper_compiles_is_loaded_without_a_word(run):
    printed, warned, cached = run("""
        import subprocess
        subprocess.Popen.kill = lambda helper: None  # so that it finishes
        with compiling.helper(["toys:double", "toys:square_plus_one"]):
            pass
        kernels.compile_kernels(threads=2)
        print(toys.double(4), toys.square_plus_one(4), toys.double.run is toys.double.plain)
    """)
    assert (printed, warned) == (["8", "17", "False"], "")
    assert cached == {"toys.double", "toys.square_plus_one"}


def test_a_helper_that_cannot_start_costs_only_time(run):
    printed, warned, cached = run("""
        import sys
        sys.executable = "no-such-python"
        kernels.compile_kernels(threads=2)
        print(toys.double(4), toys.square_plus_one(4), toys.rare(4))
    """)
    assert printed == ["8", "17", "-4"]
    assert warned.count("Compiling") == 1
    assert cached == {"toys.double", "toys.square_plus_one", "toys.rare"}
