"""Traffic equilibrium with hard limits on arc flows, and the shadow price of every full road.

Only the names in `__all__` are public.
"""

from importlib.metadata import version

from tepcca_pyomo.analysis.check import Verdict
from tepcca_pyomo.api import check, compare, feasibility, load, solve
from tepcca_pyomo.errors import Infeasible, InputError, SolverError
from tepcca_pyomo.io.examples import example, examples
from tepcca_pyomo.io.read import read
from tepcca_pyomo.models import build_full, build_origin, build_restricted, solve_model
from tepcca_pyomo.problem.delays import Delay
from tepcca_pyomo.problem.grid import grid_city
from tepcca_pyomo.problem.problem import Problem
from tepcca_pyomo.result.feasibility import Feasibility
from tepcca_pyomo.solution import Solution

__version__ = version("tepcca-pyomo")
__all__ = [
    "Delay",
    "Feasibility",
    "Infeasible",
    "InputError",
    "Problem",
    "Solution",
    "SolverError",
    "Verdict",
    "build_full",
    "build_origin",
    "build_restricted",
    "check",
    "compare",
    "example",
    "examples",
    "feasibility",
    "grid_city",
    "load",
    "read",
    "solve",
    "solve_model",
]
