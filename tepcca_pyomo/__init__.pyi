# The public names. `__init__.py` reads this file, and imports each one when it is first used.

from . import plots
from .analysis.check import Verdict
from .analysis.difference import Difference
from .analysis.select_link import SelectLink
from .answers import Anarchy, Equilibria
from .api import check, compare, feasibility, load, solve
from .errors import Infeasible, InputError, SolverError
from .io.examples import example, examples
from .io.fetch import fetch
from .io.read import read
from .models import build_full, build_origin, build_restricted, solve_model
from .problem.delays import Delay
from .problem.grid import grid_city
from .problem.problem import Problem
from .questions import (
    difference,
    equilibria,
    least_prices,
    price_of_anarchy,
    price_ranges,
    sweep,
)
from .result.feasibility import Feasibility
from .skims import Skims
from .solution import Solution

__version__: str
__all__ = [
    "Anarchy",
    "Delay",
    "Difference",
    "Equilibria",
    "Feasibility",
    "Infeasible",
    "InputError",
    "Problem",
    "SelectLink",
    "Skims",
    "Solution",
    "SolverError",
    "Verdict",
    "build_full",
    "build_origin",
    "build_restricted",
    "check",
    "compare",
    "difference",
    "equilibria",
    "example",
    "examples",
    "feasibility",
    "fetch",
    "grid_city",
    "least_prices",
    "load",
    "plots",
    "price_of_anarchy",
    "price_ranges",
    "read",
    "solve",
    "solve_model",
    "sweep",
]
