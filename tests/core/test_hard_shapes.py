"""Gradient projection on the shapes and units that have stalled it."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import tepcca_pyomo as tp
from benchmarks.harsh import outcome
from benchmarks.shapes import harsh_grid, parallel_arcs
from tepcca_pyomo.algorithms import registry
from tepcca_pyomo.algorithms.options import Options
from tepcca_pyomo.core.facade import inner
from tepcca_pyomo.problem.costs import Terms
from tepcca_pyomo.problem.delays import Power

from support import flows, optimal

EXAMPLES = ["bottleneck", "braess", "braess-capped", "lin2015", "lin2015-as-printed"]
EXAMPLES += ["nguyen-dupuis", "nine-node", "nine-node-tolls", "two-roads"]


@pytest.mark.parametrize("method", ["auto", "projection"])
def test_a_pair_that_needs_hundreds_of_paths(method):
    """Every arc costs the same ρ where it is not full: x = min(1, ρ − 1 − i/n)."""
    n = 500
    solution = optimal(parallel_arcs(n), method)
    rho = solution.pairs["shadow_price"][0]
    assert rho == approx(1 + 2 - np.sqrt(0.6), abs=2 / n)
    assert flows(solution) == approx(np.clip(rho - 1 - np.arange(n) / n, 0, 1), abs=1e-5)
    assert len(solution.iterations) < 60


def test_the_best_flow_so_far_never_gets_worse():
    stopped = [tp.solve(parallel_arcs(500), "projection", max_iterations=k) for k in range(1, 12)]
    errors = [max(solution.gap, solution.violation) for solution in stopped]
    assert (np.diff(errors) <= 1e-12).all()
    assert errors[-1] < errors[0] / 100


@pytest.mark.parametrize("seed", [*range(6), 43, 97])
def test_a_harsh_grid_is_certified_or_refuted(seed):
    """`python -m benchmarks --only harsh` runs a thousand."""
    fits = tp.feasibility(harsh_grid(seed)).feasible
    assert outcome(seed) == ("optimal" if fits else "infeasible")


@pytest.mark.parametrize("factor", [1e-6, 1e9])
@pytest.mark.parametrize("name", EXAMPLES)
def test_projection_is_free_of_the_unit_of_flow(name, factor):
    data = inner(tp.example(name))
    plain, scaled = data.instance, in_other_units(data.instance, factor)
    first, second = (
        registry.solve(replace(data, instance=instance), Options("projection")).certificate
        for instance in (plain, scaled)
    )
    assert second.solves_q(1e-8)
    assert second.objective / factor == approx(first.objective, rel=1e-8)
    assert second.link_cost == approx(first.link_cost, rel=1e-4)


def in_other_units(instance, factor):
    def stretched(terms):
        return Terms(
            Power(**vars(terms.delay) | {"scale": terms.delay.scale * factor}), terms.links
        )

    costs = replace(instance.costs, terms=tuple(map(stretched, instance.costs.terms)))
    limits = replace(instance.limits, limit=instance.limits.limit * factor)
    return replace(instance, costs=costs, limits=limits, demand=instance.demand * factor)
