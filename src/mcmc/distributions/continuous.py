"""The families of real numbers. A rejection loop goes on until the last lane is served."""

import math

from mcmc.distributions.family import BELOW_ONE, LEAST, MOST, family
from mcmc.distributions.saddle_point import LARGE
from mcmc.engine.kernels import any_lane, inlined
from mcmc.engine.maths import cos_sin_of_turns, exp, log, maximum, minimum, sqrt
from mcmc.engine.streams import Streams, laplace, log_uniform, normal, uniform
from mcmc.engine.vectors import Mask, Vector, where


@inlined
def log_of_gamma(streams: Streams, active: Mask, shape: Vector) -> Vector:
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
    valid="rate > 0",
    log_density="log(rate) - rate * x",
    support=("0", "inf"),
    log_cdf="log(1 - exp(-rate * x))",
    log_sf="-rate * x",
)
def draw_exponential(streams: Streams, active: Mask, rate: Vector) -> Vector:
    return -log_uniform(streams, active) / rate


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
    valid="shape > 0 and rate > 0",
    log_density=(
        f"patch(shape > {LARGE}, large_poisson(shape - 1, rate * x) + log(rate),"
        " (shape - 1) * log(x) - rate * x + (shape * log(rate) - lgamma(shape)))"
    ),
    support=("0", "inf"),
    lumps={0: "shape"},
    tails=lambda special, x, shape, rate: (
        special.gammainc(shape, rate * x),
        special.gammaincc(shape, rate * x),
    ),
)
def draw_gamma(streams: Streams, active: Mask, shape: Vector, rate: Vector) -> Vector:
    log_draw = log_of_gamma(streams, active, shape)
    draw = exp(log_draw) / rate
    if any_lane(active & (log_draw < -700.0)):
        draw = where(log_draw < -700.0, exp(log_draw - log(rate)), draw)
    return maximum(draw, LEAST)


@family(
    valid="a > 0 and b > 0",
    log_density=(
        f"patch(a + b > {LARGE},"
        " patch(log(x) + log(1 - x) == -inf,"  # at an end, where it is finite only if a or b is 1
        "  (a - 1) * log(x) + (b - 1) * log(1 - x) + log(a * b),"
        "  large_binomial(a, b, a + b, x) + log(a * b / (a + b)) - log(x) - log(1 - x)),"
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
    valid="sd > 0",
    log_density="where(log(x) == -inf, -inf, normal_logpdf(log(x), mean, sd) - log(x))",
    support=("0", "inf"),
    log_cdf="normal_logcdf(log(x), mean, sd)",
    log_sf="normal_logsf(log(x), mean, sd)",
)
def draw_lognormal(streams: Streams, active: Mask, mean: Vector, sd: Vector) -> Vector:
    return minimum(maximum(exp(mean + sd * normal(streams, active)), LEAST), MOST)


@family(
    valid="scale > 0",
    log_density="-log1p(((x - location) * (1 / scale))**2) - log(pi * scale)",
    tails=lambda special, x, location, scale: (
        special.stdtr(1, (x - location) / scale),
        special.stdtr(1, (location - x) / scale),
    ),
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
