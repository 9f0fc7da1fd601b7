"""The families of whole numbers."""

from typing import Any

import numpy as np

from mcmc.distributions.continuous import draw_beta
from mcmc.distributions.family import MOST, family
from mcmc.distributions.positive import exp_within_floats, log_of_gamma
from mcmc.distributions.saddle_point import LARGE
from mcmc.engine.kernels import any_lane
from mcmc.engine.maths import exp, floor, log, log1p, minimum
from mcmc.engine.streams import Streams, log_uniform, uniform
from mcmc.engine.vectors import Mask, Vector, every_lane, where


@family(
    valid="0 <= p <= 1",
    log_density="where(x == 1, log(p), log1p(-p))",
    support=("0", "1"),
    discrete=True,
    log_cdf="0 * x + log1p(-p)",
    log_sf="0 * x + log(p)",
)
def draw_bernoulli(streams: Streams, active: Mask, p: Vector) -> Vector:
    return where(uniform(streams, active) < p, 1.0, 0.0)


@family(
    valid="n >= 0 and n == floor(n) and 0 <= p <= 1",
    log_density=(
        f"patch(n > {LARGE} and 0 < x < n, large_binomial(x, n - x, n, p),"
        " x * log(p) + (n - x) * log(1 - p)"
        " + patch(x == 0 or x == n, 0, lgamma(n + 1) - lgamma(x + 1) - lgamma(n - x + 1)))"
    ),
    support=("0", "n"),
    discrete=True,
    tails=lambda special, x, n, p: (
        special.betaincc(x + 1, n - x, p),
        special.betainc(x + 1, n - x, p),
    ),
)
def draw_binomial(streams: Streams, active: Mask, n: Vector, p: Vector) -> Vector:
    """How many of n uniforms lie below p. Their median is a beta draw, and settles half of them."""
    below = every_lane(0.0)
    waiting = active & (n > 0.0)
    while any_lane(waiting):
        rank = floor(0.5 * n) + 1.0
        median = draw_beta(streams, waiting, rank, n + 1.0 - rank)
        lower = median < p
        below += where(waiting & lower, rank, 0.0)
        n = where(lower, n - rank, rank - 1.0)
        p = where(lower, (p - median) / (1.0 - median), p / median)
        waiting &= n > 0.0
    return below


@family(
    valid="rate >= 0",
    log_density=(
        f"patch(x > {LARGE}, large_poisson(x, rate), x * log(rate) - rate - lgamma(x + 1))"
    ),
    support=("0", "inf"),
    discrete=True,
    tails=lambda special, x, rate: (special.gammaincc(x + 1, rate), special.gammainc(x + 1, rate)),
)
def draw_poisson(streams: Streams, active: Mask, rate: Vector) -> Vector:
    """The arrivals of a unit-rate process in a time `rate` (Ahrens and Dieter 1974)."""
    arrivals, left = every_lane(0.0), rate
    leaping = active & (left > 16.0)
    while any_lane(leaping):
        leap = floor(0.875 * left)
        time = exp(log_of_gamma(streams, leaping, leap))  # of arrival number `leap`
        late = leaping & (time > left)
        in_time = draw_binomial(streams, late, leap - 1.0, left / time)
        arrivals += where(late, in_time, where(leaping, leap, 0.0))
        left = where(leaping, left - time, left)
        leaping &= left > 16.0
    waiting = active & (left > 0.0)
    while any_lane(waiting):
        left += log_uniform(streams, waiting)
        waiting &= left > 0.0
        arrivals += where(waiting, 1.0, 0.0)
    return arrivals


@family(
    valid="0 < p <= 1",
    log_density="times(x, log1p(-p)) + log(p)",
    support=("0", "inf"),
    discrete=True,
    log_cdf=(
        "patch(p < 1e-200, exponential_logcdf(floor(x) + 1, p),"
        " log1m_exp((floor(x) + 1) * log1p(-p)))"
    ),
    log_sf="(floor(x) + 1) * log1p(-p)",
)
def draw_geometric(streams: Streams, active: Mask, p: Vector) -> Vector:
    """The failures before the first success."""
    return minimum(floor(abs(log_uniform(streams, active) / log1p(-p))), MOST)


def _negative_binomial_tails(special: Any, x: Any, mean: Any, dispersion: Any) -> tuple[Any, Any]:
    """In terms of the smaller of p and 1 − p, since the larger may round to one."""
    small = np.minimum(mean, dispersion) / (mean + dispersion)
    a, b = np.where(mean < dispersion, (x + 1, dispersion), (dispersion, x + 1))
    chances = special.betainc(a, b, small), special.betaincc(a, b, small)
    below, above = np.where(mean < dispersion, chances[::-1], chances)
    return below, above


# Here and below, a test of the parameters is kept apart from one of the data. Then the second is
# settled before the run, and the terms of the data alone leave the sum over rows as a constant.
@family(
    valid="mean >= 0 and dispersion > 0",
    log_density=(
        f"patch(dispersion > {LARGE} or dispersion < 1e-300,"
        " large_negative_binomial(x, mean, dispersion),"
        f" patch(x > {LARGE}, large_negative_binomial(x, mean, dispersion),"
        "  lgamma(x + dispersion) - lgamma(dispersion)"
        "  + log_trials(x, dispersion, log(mean) - log(dispersion)) - lgamma(x + 1)))"
    ),
    support=("0", "inf"),
    discrete=True,
    tails=_negative_binomial_tails,
)
def draw_negative_binomial(
    streams: Streams, active: Mask, mean: Vector, dispersion: Vector
) -> Vector:
    log_factor = log_of_gamma(streams, active, dispersion) - log(dispersion)
    return draw_poisson(streams, active, exp_within_floats(log(mean) + log_factor))


@family(
    valid="n >= 0 and n == floor(n) and a > 0 and b > 0",
    log_density=(
        f"patch(a + b > {LARGE} or min(a, b) < 1e-300, large_beta_binomial(x, n, a, b),"
        f" patch(n > {LARGE}, large_beta_binomial(x, n, a, b),"
        "  lgamma(x + a) + lgamma(n - x + b) - lgamma(n + (a + b))"
        "  + (lgamma(a + b) - lgamma(a) - lgamma(b))"
        "  + (lgamma(n + 1) - lgamma(x + 1) - lgamma(n - x + 1))))"
    ),
    support=("0", "n"),
    discrete=True,
)
def draw_beta_binomial(streams: Streams, active: Mask, n: Vector, a: Vector, b: Vector) -> Vector:
    """It counts the rarer outcome, whose chance does not round to one."""
    log_odds = log_of_gamma(streams, active, a) - log_of_gamma(streams, active, b)
    rarer = draw_binomial(streams, active, n, 1.0 / (1.0 + exp(abs(log_odds))))
    return where(log_odds < 0.0, rarer, n - rarer)
