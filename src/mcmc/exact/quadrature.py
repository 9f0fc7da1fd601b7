"""Exact expectations E f = ∫ f p / ∫ p under a density p known up to a constant.

A wrong truth is worse than none, so whatever cannot be trusted comes back as NaN with a reason.
This module chooses the method: `line` for one continuous variable, `space` for two or three, and
`summation` for integers.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.exact.integrand import Function, Integrand
from mcmc.exact.line import integrate_line
from mcmc.exact.region import Region, Unreliable
from mcmc.exact.space import integrate_space
from mcmc.exact.summation import MOST_STATES, count_states, sum_all, sum_around_modes
from mcmc.exact.tally import Estimate
from mcmc.formulas.graph import Node

MAX_DIMENSION = 3
_MOST_HINTS = 2000


@dataclass(frozen=True)
class Expectations:
    values: Floats  # (q,)
    errors: Floats  # (q,): estimates of absolute error
    reasons: tuple[str, ...]  # for each quantity, why its value is NaN, or ""
    method: str
    log_normalizer: float  # log ∫ p
    lower: Floats  # (d,): a box that holds all but about 1e-10 of the mass
    upper: Floats


def expectations(
    log_density: Function,
    quantities: Function,
    lower: Floats,
    upper: Floats,
    integer: Booleans,
    *,
    graph: Node | None = None,
    hints: Floats | None = None,
    quantity_graphs: Sequence[Node] = (),
) -> Expectations:
    """The expectation of each quantity, or the reason why there is none to trust.

    Args:
        log_density: Maps points (n, d) to (n,); −∞ where the density is zero.
        quantities: Maps points (n, d) to (n, q).
        lower, upper, integer: The domain, each (d,). Bounds may be infinite.
        graph: The log density's formula, if it has one, for bounding it over boxes.
        hints: Points (m, d) that samplers visited.
        quantity_graphs: The quantities' formulas. With `graph`, in one dimension, they let an
            event be found however narrow it is.
    """
    with np.errstate(all="ignore"):
        region = Region(np.asarray(lower, float), np.asarray(upper, float), integer)
        integrand = Integrand(log_density, quantities, region, graph)
        visited = np.reshape([] if hints is None else hints, (-1, region.dimension))
        visited = np.unique(region.nearest(visited[np.isfinite(visited).all(axis=1)]), axis=0)
        visited = visited[:: len(visited) // _MOST_HINTS + 1]
        try:
            estimate, method = _solve(integrand, visited, quantity_graphs)
            if integrand.judge_undefined(estimate.lower, estimate.upper):
                method += "; the density is undefined far in its tails, and taken as zero there"
        except Unreliable as refusal:
            count = np.shape(quantities(region.nearest(np.zeros((1, region.dimension)))))[1]
            values, errors = np.full((2, count), np.nan)
            low, high = np.full((2, region.dimension), np.nan)
            return Expectations(values, errors, (str(refusal),) * count, "none", np.nan, low, high)

    reasons = tuple(estimate.reasons[1:])
    refused = np.array([bool(reason) for reason in reasons], dtype=bool)
    values, errors = np.where(refused, np.nan, [estimate.values[1:], estimate.errors[1:]])
    zero = np.abs(values) <= errors
    errors[zero] += np.abs(values[zero])
    values[zero] = 0
    return Expectations(
        values, errors, reasons, method, estimate.log_normalizer, estimate.lower, estimate.upper
    )


def _solve(
    integrand: Integrand, hints: Floats, quantity_graphs: Sequence[Node]
) -> tuple[Estimate, str]:
    region = integrand.region
    means = "a scan" if integrand.graph is None else "interval bounds"
    searched = f"other modes searched for by {means}, not ruled out"
    if (region.low > region.high).any():
        raise Unreliable("The bounds leave no room for any point.")
    if region.integer.all():
        if count_states(region.low, region.high) <= MOST_STATES:
            return sum_all(integrand), "summation over every state"
        if region.dimension > MAX_DIMENSION:
            raise Unreliable(f"There are more than {MOST_STATES:,} states to sum over.")
        return sum_around_modes(integrand, hints), f"summation; {searched}"
    if region.integer.any():
        raise Unreliable("Exact values are not computed for a mix of integer and real variables.")
    if region.dimension > MAX_DIMENSION:
        raise Unreliable(
            f"Quadrature reaches {MAX_DIMENSION} dimensions, and the target has {region.dimension}."
        )
    if region.dimension > 1:
        return integrate_space(integrand, hints), f"adaptive cubature; {searched}"
    estimate, ruled_out = integrate_line(integrand, hints, quantity_graphs)
    modes = "other modes ruled out by interval bounds" if ruled_out else searched
    return estimate, f"adaptive quadrature; {modes}"
