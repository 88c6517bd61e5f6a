"""Where one way of solving overtakes another. `benchmarks/` measures these."""

from __future__ import annotations

from tepcca_pyomo.algorithms.run import Run
from tepcca_pyomo.problem.instance import Instance

_SMALL_UP_TO = 50_000
_IPOPT_UP_TO = 5_000_000


def _size(instance: Instance) -> int:
    return instance.n_pairs * instance.n_arcs


def is_small(instance: Instance) -> bool:
    """A small problem is solved sooner than numba loads, let alone compiles."""
    return _size(instance) <= _SMALL_UP_TO


def reduces_its_models(run: Run) -> bool:
    """A small problem keeps every path in its models, so that they read like the paper's."""
    return not is_small(run.instance)


def is_for_projection(instance: Instance) -> bool:
    return _size(instance) > _IPOPT_UP_TO
