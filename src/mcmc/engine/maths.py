"""Elementary functions over lanes.

LLVM does not vectorise calls to the C library, so the functions that samplers lean on are written
out here. They are within 2 ulp over the whole range, save that tanh is within 3 and the log of the
normal distribution function is as good as the square of its argument. They treat zero, subnormals,
infinities and NaN as NumPy does. The rarer ones are in `powers.py`, `circular.py` and `special.py`,
so that a kernel which does without them does not depend on their source.
"""

import math
from collections.abc import Callable, Sequence

from llvmlite import ir

from mcmc.engine.vectors import (
    Mask,
    Vector,
    Word,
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
ROUNDER = 2.0**52 + 2 * 1023  # adding it leaves an integer plus two exponent biases in the low bits

EXP_SERIES = [1 / math.factorial(k) for k in range(14)]
_ATANH = [2 / k for k in range(3, 21, 2)]
_SIN = [(-1) ** k / math.factorial(2 * k + 1) for k in range(8)]
_COS = [(-1) ** k / math.factorial(2 * k) for k in range(9)]
# (x + 1) exp(x² / 2) Φ(−x) for x ≥ 0, in powers of (x − 5) / (x + 5), from mpmath's chebyfit.
_NORMAL_TAIL = [
    0.46151582985003775, -0.09155228183400893, 0.03103036842596369,
    0.010002352385220747, -0.02640104296630763, 0.02453696324390185,
    -0.015170415402525146, 0.006522000665119207, -0.0016760723444742157,
    7.79161509574746e-06, 0.00018233414474988366, -5.3607652870422455e-05,
    -9.896096712884405e-06, 9.060011716331426e-06, -7.034836922558877e-08,
    -1.3077682743993349e-06, 1.278804945396261e-07, 1.9663442631364518e-07,
    -2.6287875968778985e-08, -3.120147211147667e-08, 3.6280682399194867e-09,
    4.500725392479864e-09, -2.8233272215141205e-10, -3.9886338590692045e-10,
]  # fmt: skip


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


def copysign(x: Vector, sign: Vector) -> Vector:
    return x.intrinsic("copysign", sign)


def rarely(needed: Mask, careful: Callable[[], Vector], usual: Vector) -> Vector:
    """`where(needed, careful(), usual)`, with a branch past `careful` if no lane needs it."""
    builder, before = needed.builder, needed.builder.block
    bits = builder.bitcast(needed.value, ir.IntType(needed.width))
    with builder.if_then(builder.icmp_unsigned("!=", bits, bits.type(0)), likely=False):
        patched, inside = where(needed, careful(), usual), builder.block
    result = builder.phi(usual.value.type)
    result.add_incoming(usual.value, before)
    result.add_incoming(patched.value, inside)
    return Vector(builder, result)


def out_of_line(function: Callable[..., Vector], *arguments: Vector, name: str = "") -> Vector:
    """Call one shared copy of `function`, which then holds no registers on the paths around it."""
    builder, values = arguments[0].builder, [argument.value for argument in arguments]
    name = f"{function.__module__}.{name or function.__name__}.{arguments[0].width}"
    shared = declare(builder, name, values[0].type, values)
    if shared.is_declaration:
        shared.linkage = "internal"
        shared.attributes.add("noinline")
        body = ir.IRBuilder(shared.append_basic_block())
        body.ret(function(*(Vector(body, x) for x in shared.args)).value)
    return Vector(builder, builder.call(shared, values))


def polynomial(x: Vector, coefficients: Sequence[float]) -> Vector:
    """By Estrin's scheme, whose products need not wait for each other as Horner's do.

    The constant term goes on last, so that only one rounding is at full size.
    """
    terms, power = [x.like(coefficient) for coefficient in coefficients[1:]], x
    while len(terms) > 1:
        pairs = [fma(high, power, low) for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, power = pairs + terms[2 * len(pairs) :], power * power
    return fma(terms[0], x, coefficients[0])


def powers_of_two(rounded: Vector) -> tuple[Vector, Vector]:
    """Two factors of 2^k, given k + ROUNDER.

    Each factor is a normal number, so overflow and underflow come out right.
    """
    biased = to_bits(rounded)
    half = biased >> 1
    return from_bits(half << 52), from_bits((biased - half) << 52)


def _reduced(x: Vector) -> tuple[Vector, Vector, Vector]:
    """r and two factors of 2^k, where exp(x) = 2^k exp(r) and k is the nearest to x / log 2."""
    x = where(x < -746.0, -746.0, x)
    x = where(x > 710.0, 710.0, x)
    rounded = fma(x, 1 / math.log(2), ROUNDER)
    k = rounded - ROUNDER
    r = fma(k, -_LOG2_LOW, fma(k, -_LOG2_HIGH, x))
    return r, *powers_of_two(rounded)


@primitive
def exp(x: Vector) -> Vector:
    r, first, second = _reduced(x)
    return polynomial(r, EXP_SERIES) * first * second


def _exp_and_expm1(x: Vector) -> tuple[Vector, Vector]:
    r, first, second = _reduced(x)
    excess, scale = fma(r * r, polynomial(r, EXP_SERIES[2:]), r), first * second
    whole = (1.0 + excess) * first * second
    return whole, where(x > 40.0, whole, fma(excess, scale, scale - 1.0))


def expm1(x: Vector) -> Vector:
    return _exp_and_expm1(x)[1]


def exponent_and_fraction(x: Vector, exponent: Vector | float) -> tuple[Vector, Vector]:
    """k and f, where x 2^exponent = 2^k (1 + f) and 1 + f is between sqrt(1/2) and sqrt(2)."""
    bits = to_bits(x) + (_ONE - _ROOT_HALF)
    k = from_bits((bits >> 52) | 0x4330000000000000) - (2.0**52 + 1023 - exponent)
    return k, from_bits((bits & (2**52 - 1)) + _ROOT_HALF) - 1.0


@primitive
def log_positive(x: Vector, exponent: Vector | float = 0.0) -> Vector:
    """log(x 2^exponent) for a finite, normal, positive x.

    With x = 2^k (1 + f) and s = f / (2 + f), log(1 + f) = 2 atanh(s).
    """
    k, f = exponent_and_fraction(x, exponent)
    s = f / (2.0 + f)
    square = s * s
    tail = fma(square, polynomial(square, _ATANH), -f)
    return fma(k, _LOG2_HIGH, f + fma(s, tail, k * _LOG2_LOW))


def normalised(x: Vector) -> tuple[Vector, Vector]:
    """A number that is not subnormal, and the exponent of 2 that scales it back to x."""
    subnormal = x < 2.0**-1022
    return where(subnormal, x * 2.0**54, x), where(subnormal, -54.0, 0.0)


def with_ends_of_log(x: Vector, value: Vector) -> Vector:
    """`value`, or the logarithm of x where that is not finite."""
    special = where(equal(x, 0.0), -math.inf, where(x < 0.0, math.nan, x))
    return where((x > 0.0) & (x < math.inf), value, special)


@primitive
def log(x: Vector) -> Vector:
    return with_ends_of_log(x, log_positive(*normalised(x)))


@primitive
def log1p(x: Vector) -> Vector:
    rounded = 1.0 + x
    lost = (x - (rounded - 1.0)) / rounded
    return log(rounded) + where(is_nan(lost), 0.0, lost)


def tanh(x: Vector) -> Vector:
    excess = expm1(2.0 * abs(x))
    large = excess > 2.0
    share = where(large, 2.0, excess) / (excess + 2.0)
    return copysign(where(large, 1.0 - share, share), x)


def logaddexp(x: Vector, y: Vector) -> Vector:
    ratio = exp(where(equal(x, y), 0.0, -abs(x - y)))  # equal infinities have no difference
    rounded = 1.0 + ratio
    return where(x > y, x, y) + (log_positive(rounded) + (ratio - (rounded - 1.0)))


def log1m_exp(x: Vector) -> Vector:
    """log(1 − exp(x))."""
    whole, excess = _exp_and_expm1(x)
    return log(-excess) + where(whole < 0.5, ((1.0 + excess) - whole) / -excess, 0.0)


def log_normal_cdf(x: Vector) -> Vector:
    distance = minimum(abs(x), 1e200)
    scaled = polynomial((distance - 5.0) / (distance + 5.0), _NORMAL_TAIL) / (distance + 1.0)
    exponent, left = -0.5 * distance * distance, x < 0.0
    tail = scaled * exp(where(left, 0.0, exponent))
    rest = 1.0 - tail
    return log(where(left, tail, rest)) + where(left, exponent, ((1.0 - rest) - tail) / rest)


def times(weight: Vector, x: Vector) -> Vector:
    """The product, in which a weight of zero cancels an infinite x."""
    return where(equal(weight, 0.0) & equal(abs(x), math.inf), 0.0, weight * x)


@primitive
def cos_sin_of_turns(turns: Vector) -> tuple[Vector, Vector]:
    """cos and sin of 2 pi `turns`, for turns between 0 and 1."""
    rounded = fma(turns, 4.0, 2.0**52)
    return cos_sin(fma(turns, 4.0, 2.0**52 - rounded) * (math.pi / 2), to_bits(rounded))


def cos_sin(angle: Vector, quadrant: Word) -> tuple[Vector, Vector]:
    """cos and sin of `angle` + `quadrant` pi / 2, for an angle within pi / 4 of zero."""
    square = angle * angle
    cos, sin = polynomial(square, _COS), angle * polynomial(square, _SIN)
    even = equal(quadrant & 1, 0)
    half_turn = (quadrant & 2) << 62  # a sign bit
    return (
        from_bits(to_bits(where(even, cos, -sin)) ^ half_turn),
        from_bits(to_bits(where(even, sin, cos)) ^ half_turn),
    )
