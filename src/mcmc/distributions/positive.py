"""The families of positive real numbers. A rejection loop goes on until the last lane is served."""

import math

from mcmc.distributions.family import LEAST, MOST, family
from mcmc.distributions.saddle_point import LARGE
from mcmc.engine.kernels import any_lane, inlined
from mcmc.engine.maths import cos_sin_of_turns, exp, log, maximum, minimum, sqrt
from mcmc.engine.streams import Streams, log_uniform, normal, uniform
from mcmc.engine.vectors import Mask, Vector, every_lane, where


@inlined
def exp_within_floats(log_draw: Vector) -> Vector:
    return minimum(maximum(exp(log_draw), LEAST), MOST)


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
    valid="rate > 0",
    log_density="log(rate) - rate * x",
    support=("0", "inf"),
    log_cdf="log(1 - exp(-rate * x))",
    log_sf="-rate * x",
)
def draw_exponential(streams: Streams, active: Mask, rate: Vector) -> Vector:
    return -log_uniform(streams, active) / rate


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
    valid="sd > 0",
    log_density="where(log(x) == -inf, -inf, normal_logpdf(log(x), mean, sd) - log(x))",
    support=("0", "inf"),
    log_cdf="normal_logcdf(log(x), mean, sd)",
    log_sf="normal_logsf(log(x), mean, sd)",
)
def draw_lognormal(streams: Streams, active: Mask, mean: Vector, sd: Vector) -> Vector:
    return exp_within_floats(mean + sd * normal(streams, active))


@family(
    valid="sd > 0",
    log_density="normal_logpdf(x, 0, sd) + log(2)",
    support=("0", "inf"),
    log_cdf="log_half_normal_cdf(x / sd)",
    log_sf="log_half_normal_sf(x / sd)",
)
def draw_half_normal(streams: Streams, active: Mask, sd: Vector) -> Vector:
    return sd * abs(normal(streams, active))


@family(
    valid="scale > 0",
    log_density="-log1p((x * (1 / scale))**2) - log(pi / 2 * scale)",
    support=("0", "inf"),
    log_cdf="log_angle_share(x, scale)",
    log_sf="log_angle_share(scale, x)",
)
def draw_half_cauchy(streams: Streams, active: Mask, scale: Vector) -> Vector:
    cos, sin = cos_sin_of_turns(0.25 * uniform(streams, active))
    return scale * (sin / cos)


@family(
    valid="shape > 0 and scale > 0",
    log_density=(
        f"where(log(x) == -inf, -inf, patch(shape > {LARGE},"
        " large_poisson(shape, scale / x) - log(x) + log(shape),"
        " -(shape + 1) * log(x) - scale / x + (shape * log(scale) - lgamma(shape))))"
    ),
    support=("0", "inf"),
    lumps={math.inf: "shape"},
    tails=lambda special, x, shape, scale: (
        special.gammaincc(shape, scale / x),
        special.gammainc(shape, scale / x),
    ),
)
def draw_inverse_gamma(streams: Streams, active: Mask, shape: Vector, scale: Vector) -> Vector:
    return exp_within_floats(log(scale) - log_of_gamma(streams, active, shape))


@family(
    valid="df > 0",
    log_density="gamma_logpdf(x, df / 2, 0.5)",
    support=("0", "inf"),
    lumps={0: "df / 2"},
    tails=lambda special, x, df: (special.chdtr(df, x), special.chdtrc(df, x)),
)
def draw_chi_square(streams: Streams, active: Mask, df: Vector) -> Vector:
    return draw_gamma(streams, active, 0.5 * df, every_lane(0.5))


@family(
    valid="shape > 0 and scale > 0",
    log_density="log_weibull(log(x) - log(scale), shape) + (log(shape) - log(scale))",
    support=("0", "inf"),
    lumps={0: "shape"},
    log_cdf="log(1 - exp(-exp(shape * (log(x) - log(scale)))))",
    log_sf="-exp(shape * (log(x) - log(scale)))",
)
def draw_weibull(streams: Streams, active: Mask, shape: Vector, scale: Vector) -> Vector:
    return exp_within_floats(log(scale) + log(-log_uniform(streams, active)) / shape)


@family(
    valid="minimum > 0 and shape > 0",
    log_density="-shape * (log(x) - log(minimum)) - log(x) + log(shape)",
    support=("minimum", "inf"),
    lumps={math.inf: "shape"},
    log_cdf="log(1 - exp(-shape * log_excess(x, minimum)))",
    log_sf="-shape * log_excess(x, minimum)",
)
def draw_pareto(streams: Streams, active: Mask, minimum: Vector, shape: Vector) -> Vector:
    return maximum(exp_within_floats(log(minimum) - log_uniform(streams, active) / shape), minimum)
