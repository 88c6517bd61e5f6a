"""The conditions in the proof of Theorem 3.1, and its conclusion, as a table."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from tepcca_pyomo.certificate.certificate import Certificate


def kkt_table(certificate: Certificate, tolerance: float) -> pd.DataFrame:
    """A row for each condition. Residuals are relative, so one tolerance serves them all.

    ρ is each pair's least cost under t + λ on the whole network, and stationarity defines β. So
    the rows on β test the paths in use against shortest paths, those never generated included.
    """
    c, flow = certificate, certificate.flow
    mean, used = c.mean_trip_cost, flow.flow > 0
    share = flow.flow / c.instance.demand[flow.paths.pair]
    shut = not np.isfinite(c.fixed_cost)
    with np.errstate(invalid="ignore"):
        beta = np.maximum(c.reduced_cost, 0)
        rows = [
            ("demand", "Σ f_k = d_ω", c.demand_error),
            ("limits", "x_a ≤ c_a", np.inf if shut else c.violation),
            ("flow sign", "f_k ≥ 0", _most(-share)),
            ("stationarity", "t_k + Σ λ_a − ρ_ω = β_k ≥ 0", _most(-c.reduced_cost) / mean),
            (
                "limit complementarity",
                "λ_a (c_a − x_a) = 0",
                np.abs(c.priced_slack).sum() / c.scale,
            ),
            ("path complementarity", "β_k f_k = 0", (beta * flow.flow)[used].sum() / c.scale),
            ("multiplier signs", "λ_a ≥ 0, ρ_ω ≥ 0", _multiplier_signs(c)),
        ]
    table = pd.DataFrame(rows, columns=["condition", "statement", "residual"])
    table["tolerance"] = tolerance
    conclusion = "no used path costs more than an unsaturated one"
    table.loc[len(table)] = ["Definition 2.2", conclusion, c.equilibrium_gap, math.sqrt(tolerance)]
    table["holds"] = table["residual"] <= table["tolerance"]
    table["verdict"] = np.where(table["holds"], "holds", "fails")
    return table


def _most(values: np.ndarray) -> float:
    return float(np.max(values, initial=0)) + 0.0


def _multiplier_signs(certificate: Certificate) -> float:
    prices, limits = certificate.prices, certificate.instance.limits
    wrong = max(_most(-prices), _most(np.abs(prices[~limits.priceable])))
    if not limits.signed:  # a user's lower bound on a flow may pay travellers
        wrong = max(wrong, _most(-certificate.least))
    return wrong / certificate.mean_trip_cost
