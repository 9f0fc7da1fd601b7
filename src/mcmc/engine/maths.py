"""Elementary functions over lanes.

LLVM does not vectorise calls to the C library, so the functions that samplers lean on are written
out here. They are within 2 ulp over the whole range and treat zero, subnormals, infinities and
NaN as NumPy does. The rarer ones call the C library lane by lane.
"""

import math
from collections.abc import Sequence

from mcmc.engine.vectors import (
    DOUBLE,
    INT32,
    Mask,
    Vector,
    declare,
    equal,
    from_bits,
    primitive,
    to_bits,
    where,
)

# log 2 in two parts; the first has 21 trailing zero bits, so its product with an exponent is exact.
_LOG2_HIGH, _LOG2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ONE, _ROOT_HALF = 0x3FF0000000000000, 0x3FE6A09E667F3BCD  # the bits of 1 and of sqrt(1/2)

_EXP = [1 / math.factorial(k) for k in range(14)]
_ATANH = [2 / k for k in range(3, 21, 2)]
_SIN = [(-1) ** k / math.factorial(2 * k + 1) for k in range(8)]
_COS = [(-1) ** k / math.factorial(2 * k) for k in range(9)]


@primitive
def fma(x: Vector, y: Vector | float, z: Vector | float) -> Vector:
    """x * y + z with one rounding."""
    return x.intrinsic("fma", y, z)


@primitive
def sqrt(x: Vector) -> Vector:
    return x.intrinsic("sqrt")


@primitive
def floor(x: Vector) -> Vector:
    return x.intrinsic("floor")


@primitive
def is_nan(x: Vector) -> Mask:
    return ~equal(x, x)


@primitive
def minimum(x: Vector, y: Vector | float) -> Vector:
    return where((x < y) | is_nan(x), x, y)


@primitive
def maximum(x: Vector, y: Vector | float) -> Vector:
    return where((x > y) | is_nan(x), x, y)


def _polynomial(x: Vector, coefficients: Sequence[float]) -> Vector:
    """By Estrin's scheme, whose products need not wait for each other as Horner's do.

    The constant term goes on last, so that only one rounding is at full size.
    """
    terms, power = [x.like(coefficient) for coefficient in coefficients[1:]], x
    while len(terms) > 1:
        pairs = [fma(high, power, low) for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, power = pairs + terms[2 * len(pairs) :], power * power
    return fma(terms[0], x, coefficients[0])


@primitive
def exp(x: Vector) -> Vector:
    """exp(x) = 2^k exp(r), with k the integer nearest x / log 2."""
    x = where(x < -746.0, -746.0, x)
    x = where(x > 710.0, 710.0, x)
    rounder = 2.0**52 + 2 * 1023  # adding it leaves k plus two exponent biases in the low bits
    rounded = fma(x, 1 / math.log(2), rounder)
    k = rounded - rounder
    r = fma(k, -_LOG2_LOW, fma(k, -_LOG2_HIGH, x))
    # 2^k goes on in two halves, each a normal number, so overflow and underflow come out right.
    biased = to_bits(rounded)
    half = biased >> 1
    return _polynomial(r, _EXP) * from_bits(half << 52) * from_bits((biased - half) << 52)


@primitive
def log_positive(x: Vector, exponent: Vector | float = 0.0) -> Vector:
    """log(x 2^exponent) for a finite, normal, positive x.

    With x = 2^k (1 + f) and s = f / (2 + f), log(1 + f) = 2 atanh(s).
    """
    bits = to_bits(x) + (_ONE - _ROOT_HALF)
    k = from_bits((bits >> 52) | 0x4330000000000000) - (2.0**52 + 1023 - exponent)
    f = from_bits((bits & (2**52 - 1)) + _ROOT_HALF) - 1.0
    s = f / (2.0 + f)
    square = s * s
    tail = fma(square, _polynomial(square, _ATANH), -f)
    return fma(k, _LOG2_HIGH, f + fma(s, tail, k * _LOG2_LOW))


@primitive
def log(x: Vector) -> Vector:
    subnormal = x < 2.0**-1022
    value = log_positive(where(subnormal, x * 2.0**54, x), where(subnormal, -54.0, 0.0))
    special = where(equal(x, 0.0), -math.inf, where(x < 0.0, math.nan, x))
    return where((x > 0.0) & (x < math.inf), value, special)


@primitive
def log1p(x: Vector) -> Vector:
    rounded = 1.0 + x
    lost = (x - (rounded - 1.0)) / rounded
    return log(rounded) + where(is_nan(lost), 0.0, lost)


def logaddexp(x: Vector, y: Vector) -> Vector:
    ratio = exp(where(equal(x, y), 0.0, -abs(x - y)))  # equal infinities have no difference
    rounded = 1.0 + ratio
    return where(x > y, x, y) + (log_positive(rounded) + (ratio - (rounded - 1.0)))


@primitive
def cos_sin_of_turns(turns: Vector) -> tuple[Vector, Vector]:
    """cos and sin of 2 pi `turns`, for turns between 0 and 1."""
    rounded = fma(turns, 4.0, 2.0**52)
    quadrant = to_bits(rounded)
    angle = fma(turns, 4.0, 2.0**52 - rounded) * (math.pi / 2)
    square = angle * angle
    cos, sin = _polynomial(square, _COS), angle * _polynomial(square, _SIN)
    even = equal(quadrant & 1, 0)
    half_turn = (quadrant & 2) << 62  # a sign bit
    return (
        from_bits(to_bits(where(even, cos, -sin)) ^ half_turn),
        from_bits(to_bits(where(even, sin, cos)) ^ half_turn),
    )


def from_c_library(name: str, *arguments: Vector) -> Vector:
    builder, result = arguments[0].builder, arguments[0].value
    for lane in range(arguments[0].width):
        scalars = [builder.extract_element(x.value, INT32(lane)) for x in arguments]
        value = builder.call(declare(builder, name, DOUBLE, scalars), scalars)
        result = builder.insert_element(result, value, INT32(lane))
    return Vector(builder, result)


@primitive
def lgamma(x: Vector) -> Vector:
    return from_c_library("lgamma", x)
