"""Traffic equilibrium with hard limits on arc flows, and the shadow price of every full road.

Only the names in `__all__` are public.
"""

from importlib.metadata import version

from tepcca_pyomo import plots
from tepcca_pyomo.analysis.check import Verdict
from tepcca_pyomo.analysis.difference import Difference
from tepcca_pyomo.analysis.select_link import SelectLink
from tepcca_pyomo.answers import Anarchy, Equilibria
from tepcca_pyomo.api import check, compare, feasibility, load, solve
from tepcca_pyomo.errors import Infeasible, InputError, SolverError
from tepcca_pyomo.io.examples import example, examples
from tepcca_pyomo.io.fetch import fetch
from tepcca_pyomo.io.read import read
from tepcca_pyomo.models import build_full, build_origin, build_restricted, solve_model
from tepcca_pyomo.problem.delays import Delay
from tepcca_pyomo.problem.grid import grid_city
from tepcca_pyomo.problem.problem import Problem
from tepcca_pyomo.questions import (
    difference,
    equilibria,
    least_prices,
    price_of_anarchy,
    price_ranges,
    sweep,
)
from tepcca_pyomo.result.feasibility import Feasibility
from tepcca_pyomo.skims import Skims
from tepcca_pyomo.solution import Solution

__version__ = version("tepcca-pyomo")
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
