"""Circular functions over lanes: within 3 ulp over the whole range, and the tangent within 4."""

import math
from collections.abc import Callable

from llvmlite import ir

from mcmc.engine.maths import copysign, cos_sin, fma, polynomial, rarely
from mcmc.engine.vectors import DOUBLE, INT32, INT64, Vector, declare, equal, to_bits, where

_HALF_PI = math.pi / 2, 6.123233995736766e-17, -1.4973849048591698e-33  # the sum of these
_HUGE = 2.0**30  # up to which three parts of pi / 2 are enough
_PLACES = 1216  # binary ones, of 2 / pi
_TWO_OVER_PI = int(
    "a2f9836e4e441529fc2757d1f534ddc0db6295993c439041fe5163abdebbc561b7246e3a424d"
    "d2e006492eea09d1921cfe1deb1cb129a73ee88235f52ebb4484e99c7026b45f7e413991d639"
    "835339f49c845f8bbdf9283b1ff897ffde05980fef2f118b5a0a6d1f6d367ecf27cb09b74f46"
    "3f669e5fea2d7527bac7ebe5f17b3d0739f78a5292ea6bfb5fb11f8d5d0856033046fc7b6bab",
    16,
)
# (atan(t) − t) / t³ in powers of t² ≤ 1, through Chebyshev points by mpmath.
_ATAN = [
    -0.3333333333333333, 0.19999999999999554, -0.14285714285648404,
    0.11111111107234799, -0.09090908969557403, 0.07692305354678655,
    -0.06666636435777692, 0.05882074956371294, -0.05261265735709454,
    0.04752086773576656, -0.04308119655330471, 0.03872640214042632,
    -0.033750132001619734, 0.027567942297344678, -0.020238706986393514,
    0.012756172907694298, -0.006575683344151699, 0.002622977891906089,
    -0.0007518472526973822, 0.0001368724853148122, -1.1832505417555692e-05,
]  # fmt: skip


def _define_quarter_turns(function: ir.Function) -> None:
    """From one huge x, the nearest count of quarter turns modulo 4, and the fraction left over.

    With x = m 2^e for an integer m, only 192 of the bits of 2 / pi matter (Payne and Hanek, 1983).
    Their product with m has 2 bits before the point and 190 after it.
    """
    function.attributes.add("noinline")
    builder = ir.IRBuilder(function.append_basic_block())
    table, window = ir.IntType(_PLACES), ir.IntType(192)
    bits = builder.bitcast(function.args[0], INT64)
    m = builder.or_(builder.and_(bits, INT64(2**52 - 1)), INT64(2**52))
    shift = builder.sub(INT64(_PLACES - 190 + 1075), builder.lshr(bits, INT64(52)))
    digits = builder.trunc(builder.lshr(table(_TWO_OVER_PI), builder.zext(shift, table)), window)
    product = builder.add(builder.mul(digits, builder.zext(m, window)), window(2**189))

    def field(lowest: int) -> ir.Value:
        number = builder.trunc(builder.lshr(product, window(lowest)), ir.IntType(48))
        return builder.uitofp(number, DOUBLE)

    fraction = DOUBLE(-0.5)  # which undoes the half that was added to round the count
    for lowest in (142, 94, 46):
        fraction = builder.fadd(
            fraction, builder.fmul(field(lowest), DOUBLE(2.0 ** (lowest - 190)))
        )
    both = builder.insert_value(function.ftype.return_type(ir.Undefined), field(190), 0)
    builder.ret(builder.insert_value(both, fraction, 1))


def _cos_sin_of_huge(x: Vector) -> tuple[Vector, Vector]:
    builder, parts = x.builder, [x.value, x.value]
    for lane in map(INT32, range(x.width)):
        scalar = [builder.extract_element(x.value, lane)]
        function = declare(builder, "quarter_turns", ir.ArrayType(DOUBLE, 2), scalar)
        if function.is_declaration:
            _define_quarter_turns(function)
        both = builder.call(function, scalar)
        for k in (0, 1):
            parts[k] = builder.insert_element(parts[k], builder.extract_value(both, k), lane)
    count, fraction = (Vector(builder, part) for part in parts)
    return cos_sin(fma(fraction, _HALF_PI[0], fraction * _HALF_PI[1]), to_bits(count + 2.0**52))


def _circular(x: Vector, combine: Callable[[Vector, Vector], Vector]) -> Vector:
    """`combine` of the cosine and the sine of |x|."""
    size = angle = abs(x)
    rounded = fma(size, 2 / math.pi, 2.0**52)
    for part in _HALF_PI:
        angle = fma(2.0**52 - rounded, part, angle)
    huge = (size > _HUGE) & (size < math.inf)
    usual = combine(*cos_sin(angle, to_bits(rounded)))
    return rarely(huge, lambda: combine(*_cos_sin_of_huge(where(huge, size, _HUGE))), usual)


def cos(x: Vector) -> Vector:
    return _circular(x, lambda cosine, _: cosine)


def sin(x: Vector) -> Vector:
    return _circular(x, lambda _, sine: sine) * copysign(x.like(1.0), x)


def tan(x: Vector) -> Vector:
    return _circular(x, lambda cosine, sine: sine / cosine) * copysign(x.like(1.0), x)


def atan2(y: Vector, x: Vector) -> Vector:
    rise, run = abs(y), abs(x)
    steep = rise > run
    t = where(steep, run, rise) / where(steep, rise, run)
    t = where(equal(rise, run), where(equal(run, 0.0), 0.0, 1.0), t)  # also 0 / 0 and ∞ / ∞
    square = t * t
    angle = fma(t * square, polynomial(square, _ATAN), t)
    angle = where(steep, _HALF_PI[0] - (angle - _HALF_PI[1]), angle)
    left = copysign(x.like(1.0), x) < 0.0
    return copysign(where(left, math.pi - (angle - 2 * _HALF_PI[1]), angle), y)


def atan(x: Vector) -> Vector:
    return atan2(x, x.like(1.0))
