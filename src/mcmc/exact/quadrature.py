"""Exact expectations E f = ∫ f p / ∫ p under a density p known up to a constant.

A wrong truth is worse than none, so whatever cannot be trusted comes back as NaN with a reason.
This module chooses the method: `line` for one continuous variable, `space` for two or three, and
`summation` for integers.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.exact.divergence import infinite_moments, is_improper
from mcmc.exact.integrand import Function, Integrand
from mcmc.exact.line import integrate_line
from mcmc.exact.region import Image, Region, Unreliable
from mcmc.exact.space import integrate_space
from mcmc.exact.summation import MOST_STATES, count_states, sum_all, sum_around_modes
from mcmc.exact.tally import Estimate
from mcmc.formulas.cost import nanoseconds
from mcmc.formulas.enclosure import WHOLE_ARRAYS
from mcmc.formulas.graph import Node, walk

MAX_DIMENSION = 3
_MOST_HINTS = 2000
_MOST_ROUNDING = 0.05  # in log density
_EVALUATIONS = (1e5, 1e6, 4e6)  # that are usual in one, two and three dimensions
_MOST_SECONDS = 300  # for those, by the worked-out cost
_BURIED = "A recursion has jumps, from comparisons or floor, that are too many to locate."
_IMPROPER = "The density is improper: its integral is infinite."
_UNSEEN = "The quantity is zero at every node, but its jumps could not be located between them."
_NO_MEAN = "The expectation does not exist: the mean of the quantity's absolute value is infinite."


@dataclass(frozen=True)
class Expectations:
    values: Floats  # (q,)
    errors: Floats  # (q,): estimates of absolute error
    reasons: tuple[str, ...]  # for each quantity, why its value is NaN, or ""
    method: str
    log_normalizer: float  # log ∫ p
    lower: Floats  # (d,): a box that holds all but about 1e-10 of the mass
    upper: Floats
    # These three are true only where the integral is shown to diverge, not where it is unresolved.
    improper: bool  # ∫ p
    no_mean: Booleans  # (q,): ∫ |f| p
    no_variance: Booleans  # (q,): ∫ f² p, so true wherever `no_mean` is
    normalizer_error: float = np.nan  # of its log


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
    image: Image | None = None,
) -> Expectations:
    """The expectation of each quantity, or the reason why there is none to trust.

    Args:
        log_density: Maps points (n, d) to (n,); −∞ where the density is zero.
        quantities: Maps points (n, d) to (n, q).
        lower, upper, integer: The domain, each (d,). Bounds may be infinite.
        graph: The log density's formula, if it has one, for bounding it over boxes.
        hints: Points (m, d) that samplers visited.
        quantity_graphs: The quantities' formulas. They let an event be found however narrow
            it is.
        image: The user's points, if these only stand for them.
    """
    with np.errstate(all="ignore"):
        region = Region(np.asarray(lower, float), np.asarray(upper, float), integer, image)
        integrand = Integrand(log_density, quantities, region, graph, quantity_graphs)
        visited = np.reshape([] if hints is None else hints, (-1, region.dimension))
        visited = np.unique(region.nearest(visited[np.isfinite(visited).all(axis=1)]), axis=0)
        visited = visited[:: len(visited) // _MOST_HINTS + 1]
        if reason := _too_costly(integrand):
            return unknown(integrand.count, region.dimension, reason)
        try:
            estimate, method = _solve(integrand, visited)
            estimate = _with_rounding(integrand, estimate)
            if integrand.judge_undefined(estimate.lower, estimate.upper):
                method += "; the density is undefined far in its tails, and taken as zero there"
        except Unreliable as refusal:
            return _refused(integrand, visited, str(refusal))
        return _reported(integrand, visited, estimate, method)


def unknown(count: int, dimension: int, reason: str) -> Expectations:
    """No value for any of `count` quantities, and nothing shown about them."""
    values, box, shown = np.full(count, np.nan), np.full(dimension, np.nan), np.zeros(count, bool)
    return Expectations(
        values, values, (reason,) * count, "none", np.nan, box, box, False, shown, shown
    )


def _too_costly(integrand: Integrand) -> str:
    """The reason, if factorisations or recursions would take too long."""
    graph, region = integrand.graph, integrand.region
    if not graph or region.dimension > MAX_DIMENSION or region.integer.any():
        return ""
    seconds = 1e-9 * nanoseconds([graph]) * _EVALUATIONS[region.dimension - 1]
    if seconds < _MOST_SECONDS or not any(n.operation in WHOLE_ARRAYS for n in walk([graph])):
        return ""
    return f"The density is so costly that quadrature would take over {seconds // 60:.0f} minutes."


def _with_rounding(integrand: Integrand, estimate: Estimate) -> Estimate:
    """An error of δ in log p moves E f by at most δ · E|f − E f|, to first order."""
    density, own = integrand.rounding(estimate.samples)
    if density[0] > _MOST_ROUNDING:
        raise Unreliable(
            f"Rounding changes the log density by up to {density[0]:.2g}; leave out its large "
            "constant terms, or centre the variables and the data."
        )
    errors = estimate.errors + (density + density[0]) * estimate.spreads + own
    return replace(estimate, errors=errors)


def _reported(integrand: Integrand, hints: Floats, estimate: Estimate, method: str) -> Expectations:
    reasons = np.array(estimate.reasons[1:], dtype=object)
    no_mean, no_variance = _missing_moments(integrand, hints, estimate, reasons != "")
    blank = (estimate.spreads[1:] == 0) & (estimate.values[1:] == 0) & (not integrand.region.finite)
    if blank.any():
        reasons[blank & integrand.jumps.untraced[1:]] = _UNSEEN
    if not integrand.region.integer.any():
        reasons[integrand.jumps.buried[1:]] = _BURIED
    reasons[no_mean] = _NO_MEAN
    values, errors = np.where(reasons != "", np.nan, [estimate.values[1:], estimate.errors[1:]])
    zero = np.abs(values) <= errors
    errors[zero] += np.abs(values[zero])
    values[zero] = 0
    # Nodes that all found zero leave room for what underflows, and without a formula, for anything.
    errors[blank] += np.finfo(float).tiny if integrand.quantity_graphs else np.inf
    return Expectations(
        values,
        errors,
        tuple(reasons),
        method,
        estimate.log_normalizer,
        estimate.lower,
        estimate.upper,
        improper=False,
        no_mean=no_mean,
        no_variance=no_variance,
        normalizer_error=float(estimate.errors[0]),
    )


def _refused(integrand: Integrand, hints: Floats, reason: str) -> Expectations:
    region, count = integrand.region, integrand.count
    improper, (no_mean, no_variance) = False, np.zeros((2, count), dtype=bool)
    if region.dimension <= MAX_DIMENSION and (region.low <= region.high).all():
        with suppress(Unreliable):
            improper = is_improper(integrand, hints)
        if not improper:
            no_mean, no_variance = _missing_moments(integrand, hints, None, np.zeros(count, bool))
    reason = _IMPROPER if improper else reason
    values, errors = np.full((2, count), np.nan)
    lower, upper = np.full((2, region.dimension), np.nan)
    reasons = tuple(_NO_MEAN if missing else reason for missing in no_mean)
    return Expectations(
        values, errors, reasons, "none", np.nan, lower, upper, improper, no_mean, no_variance
    )


def _missing_moments(
    integrand: Integrand, hints: Floats, estimate: Estimate | None, refused: Booleans
) -> tuple[Booleans, Booleans]:
    """A faint divergence counts only if it has kept the quadrature from giving a value."""
    region = integrand.region
    if region.dimension <= MAX_DIMENSION and not region.finite:
        with suppress(Unreliable):
            moments = infinite_moments(integrand, hints, estimate)
            no_mean = moments.plainly[0] | (moments.infinite[0] & refused)
            return no_mean, no_mean | moments.plainly[1]
    return np.zeros_like(refused), np.zeros_like(refused)


def _solve(integrand: Integrand, hints: Floats) -> tuple[Estimate, str]:
    region = integrand.region
    means = "a scan" if integrand.bounded is None else "interval bounds"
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
        if integrand.jumps.buried[0]:
            raise Unreliable(_BURIED)
        return integrate_space(integrand, hints), f"adaptive cubature; {searched}"
    estimate, ruled_out = integrate_line(integrand, hints)
    if integrand.jumps.buried[0] and not ruled_out:
        raise Unreliable(_BURIED)
    modes = "other modes ruled out by interval bounds" if ruled_out else searched
    return estimate, f"adaptive quadrature; {modes}"
