"""A draw from each named distribution, with its parameters in the order of formulas/families.py.

Parameters must be valid in the active lanes. Rejection loops go on until the last lane is served.
A draw that would round to an open end of its support, where a density may be infinite, stops at
LEAST, BELOW_ONE or MOST instead.
"""

from collections.abc import Callable

from mcmc.engine.kernels import any_lane, inlined
from mcmc.engine.maths import cos_sin_of_turns, exp, floor, log, maximum, minimum, sqrt
from mcmc.engine.streams import Streams, laplace, log_uniform, normal, uniform
from mcmc.engine.vectors import Mask, Vector, every_lane, where

LEAST, BELOW_ONE, MOST = 2.0**-1022, 1 - 2.0**-53, 2.0**1022

# Each takes three parameters and ignores those that its distribution does not have.
Variate = Callable[[Streams, Vector, Vector, Vector, Mask], Vector]
VARIATES: dict[str, Variate] = {}


def _variate(function: Variate) -> Variate:
    VARIATES[function.__name__.removeprefix("_draw_")] = inlined(function)
    return function


@inlined
def _log_of_gamma(streams: Streams, shape: Vector, active: Mask) -> Vector:
    """Marsaglia and Tsang (2000). The log, since a small shape's draws underflow."""
    small = shape < 1.0
    d = where(small, shape + 1.0, shape) - 1 / 3
    result, waiting = d, active
    while any_lane(waiting):
        z = normal(streams, waiting)
        root = 1.0 + z / sqrt(9.0 * d)
        v = root * root * root  # its log is NaN if it is negative, which rejects
        accept = waiting & (log_uniform(streams, waiting) < 0.5 * z * z + d * (1.0 - v + log(v)))
        result = where(accept, d * v, result)
        waiting &= ~accept
    result = log(result)
    if any_lane(active & small):
        result += where(small, log_uniform(streams, active & small) / shape, 0.0)
    return result


@_variate
def _draw_normal(streams: Streams, mean: Vector, sd: Vector, _: Vector, active: Mask) -> Vector:
    return mean + sd * normal(streams, active)


@_variate
def _draw_uniform(streams: Streams, low: Vector, high: Vector, _: Vector, active: Mask) -> Vector:
    return low + (high - low) * uniform(streams, active)


@_variate
def _draw_exponential(
    streams: Streams, rate: Vector, _: Vector, __: Vector, active: Mask
) -> Vector:
    return -log_uniform(streams, active) / rate


@_variate
def _draw_laplace(
    streams: Streams, centre: Vector, scale: Vector, _: Vector, active: Mask
) -> Vector:
    return centre + scale * laplace(streams, active)


@_variate
def _draw_gamma(streams: Streams, shape: Vector, rate: Vector, _: Vector, active: Mask) -> Vector:
    log_draw = _log_of_gamma(streams, shape, active)
    draw = exp(log_draw) / rate
    if any_lane(active & (log_draw < -700.0)):
        draw = where(log_draw < -700.0, exp(log_draw - log(rate)), draw)
    return maximum(draw, LEAST)


@_variate
def _draw_beta(streams: Streams, a: Vector, b: Vector, _: Vector, active: Mask) -> Vector:
    first = _log_of_gamma(streams, a, active)
    draw = 1.0 / (1.0 + exp(_log_of_gamma(streams, b, active) - first))
    return minimum(maximum(draw, LEAST), BELOW_ONE)


@_variate
def _draw_lognormal(streams: Streams, mean: Vector, sd: Vector, _: Vector, active: Mask) -> Vector:
    return minimum(maximum(exp(mean + sd * normal(streams, active)), LEAST), MOST)


@_variate
def _draw_cauchy(
    streams: Streams, centre: Vector, scale: Vector, _: Vector, active: Mask
) -> Vector:
    cos, sin = cos_sin_of_turns(uniform(streams, active))
    return centre + scale * (sin / cos)


@_variate
def _draw_student_t(
    streams: Streams, df: Vector, centre: Vector, scale: Vector, active: Mask
) -> Vector:
    log_spread = -0.5 * _log_of_gamma(streams, 0.5 * df, active)
    z = normal(streams, active)
    offset = scale * (sqrt(0.5 * df) * exp(log_spread)) * z
    if any_lane(active & (log_spread > 700.0)):
        size = exp(log_spread + log(scale) + log(sqrt(0.5 * df) * abs(z)))
        offset = where(log_spread > 700.0, where(z < 0.0, -size, size), offset)
    return minimum(maximum(centre + offset, -MOST), MOST)


@_variate
def _draw_bernoulli(streams: Streams, p: Vector, _: Vector, __: Vector, active: Mask) -> Vector:
    return where(uniform(streams, active) < p, 1.0, 0.0)


@_variate
def _draw_binomial(streams: Streams, n: Vector, p: Vector, _: Vector, active: Mask) -> Vector:
    """How many of n uniforms lie below p. Their median is a beta draw, and settles half of them."""
    below = every_lane(0.0)
    waiting = active & (n > 0.0)
    while any_lane(waiting):
        rank = floor(0.5 * n) + 1.0
        median = _draw_beta(streams, rank, n + 1.0 - rank, n, waiting)
        lower = median < p
        below += where(waiting & lower, rank, 0.0)
        n = where(lower, n - rank, rank - 1.0)
        p = where(lower, (p - median) / (1.0 - median), p / median)
        waiting &= n > 0.0
    return below


@_variate
def _draw_poisson(streams: Streams, rate: Vector, _: Vector, __: Vector, active: Mask) -> Vector:
    """The arrivals of a unit-rate process in a time `rate` (Ahrens and Dieter 1974)."""
    arrivals, left = every_lane(0.0), rate
    leaping = active & (left > 16.0)
    while any_lane(leaping):
        leap = floor(0.875 * left)
        time = exp(_log_of_gamma(streams, leap, leaping))  # of arrival number `leap`
        late = leaping & (time > left)
        in_time = _draw_binomial(streams, leap - 1.0, left / time, leap, late)
        arrivals += where(late, in_time, where(leaping, leap, 0.0))
        left = where(leaping, left - time, left)
        leaping &= left > 16.0
    waiting = active & (left > 0.0)
    while any_lane(waiting):
        left += log_uniform(streams, waiting)
        waiting &= left > 0.0
        arrivals += where(waiting, 1.0, 0.0)
    return arrivals
