"""The log of the gamma function, its first two derivatives, and erfc, over lanes.

They are within 5 ulp over the whole range, their zeros included, since those are factored out. The
exception is the gamma functions of a negative x, which come by reflection: the error is then within
2e-15 times the greatest of the value's size, log |x| and 1.

The coefficients interpolate at Chebyshev points, in mpmath at 60 digits. Each pair of lists is a
numerator and a denominator, and its points are those of the variable named in brackets.
"""

import math
from collections.abc import Sequence
from functools import reduce

from mcmc.engine.maths import exp, fma, log, log_positive, minimum, out_of_line, polynomial, rarely
from mcmc.engine.vectors import Vector, equal, primitive, where

_DIGAMMA_ZERO = 1.4616321449683622, 9.549995429965697e-17  # the sum of these
_STIRLING_CONSTANT = 0.4189385332046727  # (log(2 pi) − 1) / 2
_ROOT_PI = 1.772453850905516

# lgamma(1 + t) / (t (t − 1)) − 1/4 in powers of t, for 0 ≤ t ≤ 4 [log(1 + t)].
_LGAMMA = [
    0.32721566490153287, 0.8562103866076524, 0.8048768026423283,
    0.30797113032546236, 0.02315100507857238, -0.01319832845363405,
    -0.002951713118728168, -0.0001821502414332689, -2.6584928464133776e-06,
], [
    1.0, 3.366164500289692, 4.507727304530829,
    3.0726727452617353, 1.1351415960338813, 0.2245423523226169,
    0.022098575786324712, 0.000918350885016483, 1.0854110534722414e-05,
]  # fmt: skip
# (lgamma(x) − (x − 1/2) log x + x − log(2 pi) / 2) / x in powers of x², for x ≥ 5 [1 / x²].
_STIRLING = [
    4.698001573931362, 11.787320467799837, 3.9573507084733106,
], [
    1.0, 60.69144356109081, 143.03078589543335,
    47.48820850168059,
]  # fmt: skip
# x digamma(x) / (x − its zero) − 1 in powers of x, for 0 ≤ x ≤ 6 [log(1 + x)].
_DIGAMMA = [
    -0.3158333282129305, 0.1388552663715757, 0.8398457743632846,
    0.640505133604246, 0.20069922225811365, 0.02933697352641319,
    0.0019336893527261566, 4.851677390544459e-05, 2.885099833436839e-07,
], [
    1.0, 2.2927931414618015, 1.9119224854912131,
    0.7576169393923281, 0.15345587263132396, 0.015697653896910423,
    0.0007424792820830841, 1.314406795557855e-05, 4.966500289639903e-08,
]  # fmt: skip
# x² (log x − 1 / (2 x) − digamma(x)) in powers of x², for x ≥ 6 [1 / x²].
_DIGAMMA_TAIL = [
    0.05337978307975679, 0.408203495181122, 0.35210614891810293,
    0.057360892549458725,
], [
    1.0, 5.295074975769391, 4.294106858075438,
    0.688330710593505,
]  # fmt: skip
# (trigamma(1 / u) − u − u² / 2) / u³ in powers of u, for 0 ≤ u ≤ 1 [log(1 + 10 u)].
_TRIGAMMA = [
    0.16666666666666666, 2.03599852403555, 12.457780482865653,
    47.27743230562229, 119.60716150902421, 204.63022476413894,
    230.71203260324393, 157.43505459950538, 50.46292081301367,
    -7.71623527594461e-06,
], [
    1.0, 12.2159911442133, 74.94668289719377,
    286.10779206260264, 732.4894484885373, 1283.2577655120203,
    1520.2634129918138, 1162.8326090272271, 516.7225354869223,
    100.9256549373979,
]  # fmt: skip
# exp(−x²) / erfc(x) − _ROOT_PI x in powers of x, for 0 ≤ x ≤ 28 [x / (x + 3), the first at 0].
_ERFC = [
    1.0, 1.798963377333673, 1.64732437753734,
    0.9784240112202658, 0.40986537783686067, 0.12475516781854694,
    0.027539032115643337, 0.004260466720716694, 0.0004220693552775358,
    2.0702507803281788e-05,
], [
    1.0, 2.44303806114367, 2.9475837995694327,
    2.2771620864536866, 1.237717282538371, 0.49284355426785276,
    0.1455435181112028, 0.031550724237621765, 0.004830782171902754,
    0.00047625426751170605, 2.336027851221179e-05,
]  # fmt: skip
_SINC = [(-(math.pi**2)) ** k / math.factorial(2 * k + 1) for k in range(11)]


def _horner(x: Vector, coefficients: Sequence[float]) -> Vector:
    """It takes fewer registers than `polynomial`, and in a ratio two of them run side by side."""
    return reduce(lambda total, c: fma(total, x, c), coefficients[-2::-1], x.like(coefficients[-1]))


def _rational(x: Vector, coefficients: tuple[Sequence[float], Sequence[float]]) -> Vector:
    return _horner(x, coefficients[0]) / _horner(x, coefficients[1])


def _past_whole(x: Vector) -> Vector:
    """x less the nearest whole number."""
    return x - x.intrinsic("rint")


def _sine(r: Vector) -> Vector:
    """sin(pi r) / pi, for |r| ≤ 1/2."""
    return r * polynomial(r * r, _SINC)


def _abs_sine(x: Vector) -> Vector:
    return abs(_sine(_past_whole(x)))


@primitive
def lgamma(x: Vector) -> Vector:
    """log |Γ(x)|, with one logarithm and one ratio whichever range x is in.

    Below 1, Γ(x) = Γ(x + 1) / x. Below 0, |Γ(x)| = pi / |x sin(pi x) Γ(−x)|.
    """
    size = abs(x)
    small, large, negative = size < 1.0, size >= 5.0, x < 0.0
    factor = rarely(
        negative, lambda: where(large, size, _abs_sine(x) * where(small, 1.0, size)), size
    )
    t, capped = where(small, size, size - 1.0), where(size < 1e9, size, 1e9)
    near = [_horner(t, part) for part in _LGAMMA]
    far = [_horner(capped * capped, part) for part in _STIRLING]
    ratio = where(large, capped * far[0], near[0]) / where(large, far[1], near[1])
    logarithm = log_positive(factor)
    middle = fma(t, t, -t) * (ratio + 0.25)
    middle = where(negative, -middle, middle) - where(x < 1.0, logarithm, 0.0)
    value = where(large, fma(size - 0.5, logarithm - 1.0, ratio + _STIRLING_CONSTANT), middle)
    extreme = ~((factor >= 2.0**-1022) & (x > -5.0) & (x < math.inf))
    return rarely(extreme, lambda: out_of_line(_extreme_lgamma, x, factor, value), value)


def _extreme_lgamma(x: Vector, factor: Vector, of_size: Vector) -> Vector:
    """Far to the left, and where the factor is 0, subnormal, infinite or NaN."""
    left, sine = x <= -5.0, _abs_sine(x)
    logarithm = log(where(left, sine * factor, factor))
    return where(left, where(sine > 0.0, -(logarithm + of_size), math.inf), abs(logarithm))


@primitive
def digamma(x: Vector) -> Vector:
    size = abs(x)
    large, capped = size >= 6.0, where(size < 1e17, size, 1e17)
    square = capped * capped
    near = [_horner(size, part) for part in _DIGAMMA]
    far = [_horner(square, part) for part in _DIGAMMA_TAIL]
    above = where(large, fma(0.5 * capped, far[1], far[0]), near[0] + near[1])
    ratio = above / where(large, square * far[1], size * near[1])
    from_zero = (size - _DIGAMMA_ZERO[0]) - _DIGAMMA_ZERO[1]
    value = where(large, log_positive(size) - ratio, from_zero * ratio)
    extreme = ~((x >= 0.0) & (x < math.inf))
    return rarely(extreme, lambda: out_of_line(_extreme_digamma, x, value), value)


def _extreme_digamma(x: Vector, of_size: Vector) -> Vector:
    """Of ∞, NaN and a negative x, for which digamma(x) = digamma(1 − x) − pi cot(pi x)."""
    r = _past_whole(x)
    shifted = where(x > -1e-20, 0.0, of_size - 1.0 / x)  # negligible where 1 / x could overflow
    reflected = shifted - math.pi * _sine(0.5 - abs(r)) / _sine(r)
    return where(x < 0.0, where(equal(r, 0.0), math.nan, reflected), x)


def trigamma(x: Vector) -> Vector:
    size = abs(x)
    u = 1.0 / (1.0 + size)
    shifted = fma(u * u, fma(u, _rational(u, _TRIGAMMA), 0.5), u)  # trigamma(1 + |x|)

    def reflected() -> Vector:
        cosecant = 1.0 / _sine(_past_whole(size))
        return fma(cosecant, cosecant, -shifted)

    inverse = 1.0 / size
    return rarely(x < 0.0, reflected, fma(inverse, inverse, shifted))


@primitive
def erfc(x: Vector) -> Vector:
    size = minimum(abs(x), 28.0)  # where it has long since underflowed
    square = size * size
    above, below = (_horner(size, part) for part in _ERFC)
    scaled = below / fma(size * _ROOT_PI, below, above)
    tail = exp(-square) * fma(scaled, fma(-size, size, square), scaled)  # x² was rounded
    return where(x < 0.0, 2.0 - tail, tail)
