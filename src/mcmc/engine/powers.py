"""Powers over lanes, and logarithms to the bases 2 and 10.

An error in log x grows by as much as 745 times in exp(y log x). So the logarithm is carried as a
pair of floats, a high part and a low one, whose sum has some 64 correct bits. The results are
within 1 ulp, and exact wherever a float can hold them, as with 5**3 and log10(1000).
"""

import math

from mcmc.engine.maths import (
    EXP_SERIES,
    ROUNDER,
    exponent_and_fraction,
    floor,
    fma,
    is_nan,
    normalised,
    out_of_line,
    polynomial,
    powers_of_two,
    rarely,
    with_ends_of_log,
)
from mcmc.engine.vectors import Mask, Vector, equal, from_bits, primitive, to_bits, where

_Pair = tuple[Vector, Vector]

_LOG2 = 0.6931471805599453, 2.3190468138462996e-17
_SHORT_LOG2 = 0.6931471805598903, 5.497923018708371e-14  # the first times an exponent is exact
_OVER_LOG2 = 1.4426950408889634, 2.0355273740931033e-17
_OVER_LOG10 = 0.4342944819032518, 1.098319650216765e-17
_TWO_THIRDS = 2 / 3, 3.700743415417188e-17
# (2 atanh(s) − 2 s − 2 s³ / 3) / s⁵ in powers of s² ≤ 0.02944, through Chebyshev points by mpmath.
_ATANH = [
    0.4, 0.28571428571429364, 0.22222222221655907,
    0.181818183353876, 0.15384594963074136, 0.13334804663624336,
    0.11706237148816372, 0.11723170160799075,
]  # fmt: skip


def _sum(larger: Vector, smaller: Vector) -> _Pair:
    """The rounded sum, and exactly what rounding lost (Dekker, 1971)."""
    high = larger + smaller
    return high, (larger - high) + smaller


def _product(x: _Pair, y: Vector | float) -> _Pair:
    high = x[0] * y
    return high, fma(x[1], y, fma(x[0], y, -high))


def _log(x: Vector) -> _Pair:
    """For a finite, positive x, by the series of `maths.log_positive`."""
    k, f = exponent_and_fraction(*normalised(x))
    inverse = 1.0 / (2.0 + f)
    s = f * inverse
    s_low = fma(-s, f, fma(s, -2.0, f)) * inverse
    square = s * s
    cube, cube_low = _product((square, fma(s, s, -square)), s)
    series = polynomial(square, _ATANH)
    factor = fma(square, series, _TWO_THIRDS[0])
    factor_low = fma(square, series, _TWO_THIRDS[0] - factor) + _TWO_THIRDS[1]
    tail, tail_low = _product((cube, cube_low), factor)
    whole = k * _SHORT_LOG2[0]
    head = fma(s, 2.0, whole)
    head_low = fma(s, 2.0, whole - head)
    high, low = _sum(head, tail)
    slope = polynomial(square, [2.0, 2.0, 2.0])  # of 2 atanh(s)
    rest = fma(s_low, slope, fma(cube, factor_low, tail_low))
    return high, fma(k, _SHORT_LOG2[1], low + (head_low + rest))


def _exp(high: Vector, low: Vector) -> tuple[Vector, Vector]:
    """exp(high + low) / 2^k, in which only the last rounding is at full size, and k + ROUNDER."""
    rounded = fma(high, _OVER_LOG2[0], ROUNDER)
    k = rounded - ROUNDER
    r, r_low = fma(k, -_LOG2[0], high), fma(k, -_LOG2[1], low)
    head, head_low = _sum(r.like(1.0), r)
    tail = fma(r * r, polynomial(r, EXP_SERIES[2:]), head_low)
    return head + fma(r_low, head + tail, tail), rounded


def _has_log(x: Vector) -> Mask:
    return (x > 0.0) & (x < math.inf)


@primitive
def power(x: Vector, y: Vector) -> Vector:
    """With the special cases of C's `pow`."""
    size = abs(x)
    high, low = _product(_log(size), y)
    scaled, rounded = _exp(high, low)
    usual = from_bits(to_bits(scaled) + ((to_bits(rounded) - 2 * 1023) << 52))  # times 2^k
    extreme = ~(_has_log(size) & (abs(high) < 708.0))
    value = rarely(extreme, lambda: out_of_line(_extreme_power, size, y, high, scaled), usual)

    def signed() -> Vector:
        odd = 2.0 * floor(0.5 * y) < y
        no_root = where(_has_log(size), math.nan, value)
        return where(equal(floor(y), y), where(odd, -value, value), no_root)

    return rarely(~(to_bits(x) < 2**63), signed, value)  # the sign bit, which −0 has too


def _extreme_power(x: Vector, y: Vector, logarithm: Vector, scaled: Vector) -> Vector:
    """Of an x that is not negative, where x or the result is near or past an end of the floats."""
    first, second = powers_of_two(fma(logarithm, _OVER_LOG2[0], ROUNDER))
    direction = (x - 1.0) * y
    limit = where(is_nan(direction), math.nan, where(direction > 0.0, math.inf, 0.0))
    limit = where(equal(x, 1.0) | equal(y, 0.0), 1.0, limit)
    return where(_has_log(x) & (abs(logarithm) < 750.0), scaled * first * second, limit)


def _scaled_log(x: Vector, scale: tuple[float, float]) -> Vector:
    logarithm = _log(x)
    high, low = _product(logarithm, scale[0])
    return with_ends_of_log(x, high + fma(logarithm[0], scale[1], low))


def log2(x: Vector) -> Vector:
    return _scaled_log(x, _OVER_LOG2)


def log10(x: Vector) -> Vector:
    return _scaled_log(x, _OVER_LOG10)
