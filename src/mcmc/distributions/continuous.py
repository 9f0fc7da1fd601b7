"""The families of real numbers on the whole line or on an interval."""

import math

from mcmc.distributions.family import BELOW_ONE, LEAST, MOST, family
from mcmc.distributions.positive import log_of_gamma
from mcmc.distributions.saddle_point import LARGE
from mcmc.engine.kernels import any_lane
from mcmc.engine.maths import cos_sin_of_turns, exp, log, maximum, minimum, sqrt
from mcmc.engine.streams import Streams, laplace, normal, uniform
from mcmc.engine.vectors import Mask, Vector, where


@family(
    valid="sd > 0",
    log_density=(
        "patch(0 < sd < 1e-50 or sd > 1e50, -0.5 * times(x - mean, 1 / sd)**2,"
        " (x - mean)**2 * (-0.5 / sd**2)) - (log(sd) + log(2 * pi) / 2)"
    ),
    log_cdf="log_normal_cdf((x - mean) / sd)",
    log_sf="log_normal_cdf((mean - x) / sd)",
    centre="mean",
)
def draw_normal(streams: Streams, active: Mask, mean: Vector, sd: Vector) -> Vector:
    return mean + sd * normal(streams, active)


@family(
    valid="low < high",
    log_density="0 * x - log(high - low)",
    support=("low", "high"),
    log_cdf="log_share(x - low, high - x)",
    log_sf="log_share(high - x, x - low)",
)
def draw_uniform(streams: Streams, active: Mask, low: Vector, high: Vector) -> Vector:
    return low + (high - low) * uniform(streams, active)


@family(
    valid="scale > 0",
    log_density="abs(x - location) * (-1 / scale) - log(2 * scale)",
    log_cdf="log_laplace_cdf((x - location) / scale)",
    log_sf="log_laplace_cdf((location - x) / scale)",
    centre="location",
)
def draw_laplace(streams: Streams, active: Mask, location: Vector, scale: Vector) -> Vector:
    return location + scale * laplace(streams, active)


@family(
    valid="a > 0 and b > 0",
    log_density=(
        f"patch(a + b > {LARGE},"
        " patch(log(x) + log(1 - x) == -inf,"  # at an end, where it is finite only if a or b is 1
        "  (a - 1) * log(x) + (b - 1) * log(1 - x) + log(a) + log(b),"
        "  beta_by_binomial(x, a, b, a + b)),"
        " (a - 1) * log(x) + (b - 1) * log(1 - x) + (lgamma(a + b) - lgamma(a) - lgamma(b)))"
    ),
    support=("0", "1"),
    lumps={0: "a", 1: "b"},
    tails=lambda special, x, a, b: (special.betainc(a, b, x), special.betaincc(a, b, x)),
)
def draw_beta(streams: Streams, active: Mask, a: Vector, b: Vector) -> Vector:
    first = log_of_gamma(streams, active, a)
    draw = 1.0 / (1.0 + exp(log_of_gamma(streams, active, b) - first))
    return minimum(maximum(draw, LEAST), BELOW_ONE)


@family(
    valid="scale > 0",
    log_density="-log1p(((x - location) * (1 / scale))**2) - log(pi * scale)",
    log_cdf="log_cauchy_cdf(x - location, scale)",
    log_sf="log_cauchy_cdf(location - x, scale)",
    centre="location",
)
def draw_cauchy(streams: Streams, active: Mask, location: Vector, scale: Vector) -> Vector:
    cos, sin = cos_sin_of_turns(uniform(streams, active))
    return location + scale * (sin / cos)


@family(
    valid="df > 0 and scale > 0",
    log_density=(
        "-(df + 1) / 2 * log1p(((x - location) * (1 / scale / sqrt(df)))**2) + (patch(df > 100,"
        " -log(2 * pi) / 2 - (1 / 4 - (1 / 24 - (1 / 20 - 17 / 112 / df**2) / df**2) / df**2) / df,"
        " lgamma((df + 1) / 2) - lgamma(df / 2) - log(df * pi) / 2) - log(scale))"
    ),
    lumps={-math.inf: "df", math.inf: "df"},
    tails=lambda special, x, df, location, scale: (
        special.stdtr(df, (x - location) / scale),
        special.stdtr(df, (location - x) / scale),
    ),
    centre="location",
)
def draw_student_t(
    streams: Streams, active: Mask, df: Vector, location: Vector, scale: Vector
) -> Vector:
    log_spread = -0.5 * log_of_gamma(streams, active, 0.5 * df)
    z = normal(streams, active)
    offset = scale * (sqrt(0.5 * df) * exp(log_spread)) * z
    if any_lane(active & (log_spread > 700.0)):
        size = exp(log_spread + log(scale) + log(sqrt(0.5 * df) * abs(z)))
        offset = where(log_spread > 700.0, where(z < 0.0, -size, size), offset)
    return minimum(maximum(location + offset, -MOST), MOST)


@family(
    valid="scale > 0",
    log_density="-2 * log_twice_cosh((x - location) * (0.5 / scale)) - log(scale)",
    log_cdf="-logaddexp(0, (location - x) / scale)",
    log_sf="-logaddexp(0, (x - location) / scale)",
    centre="location",
)
def draw_logistic(streams: Streams, active: Mask, location: Vector, scale: Vector) -> Vector:
    u = uniform(streams, active)
    return location + scale * log(u / (1.0 - u))
