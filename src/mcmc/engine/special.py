"""The log of the gamma function, its first two derivatives, and erfc, over lanes.

They are within 4 ulp over the whole range, their zeros included, since those are factored out. The
exception is the gamma functions of a negative x, which come by reflection: the error is then within
2e-15 of the greatest of the value's size, log |x| and 1.

The coefficients interpolate at Chebyshev points, in mpmath at 60 digits. A pair of lists is a
numerator and a denominator, and its points are those of the variable named in brackets.
"""

import math
from collections.abc import Sequence

from mcmc.engine.maths import exp, fma, log, minimum, polynomial, rarely
from mcmc.engine.vectors import Vector, equal, primitive, where

_LARGE = 6.0  # from where Stirling's series serves
_DIGAMMA_ZERO = 1.4616321449683622, 9.549995429965697e-17  # the sum of these
_ROOT_PI = 1.772453850905516

# lgamma(x) / ((x − 1) (x − 2)) − 1/4 in powers of x − 3/4, for 3/4 ≤ x ≤ 6 [log x].
_LGAMMA = [
    0.4004990445801452, 1.5179974226657658, 2.1706957797057838,
    1.430939072538806, 0.3978166110255946, 0.004487765263056497,
    -0.0182185155189577, -0.00294276893942968, -0.00014324487116912834,
    -1.6683901501414914e-06,
], [
    1.0, 4.670065632637206, 8.794407853510691,
    8.602379058618638, 4.705659073866302, 1.4496618515591428,
    0.24214213597552095, 0.02008987933512197, 0.0006970557098823776,
    6.785225129577178e-06,
]  # fmt: skip
# x (lgamma(x) − (x − 1/2) log x + x − log(2 pi) / 2) in powers of 1 / x², for x ≥ 6.
_LGAMMA_TAIL = [
    0.0833333333333333, -0.0027777777776807643, 0.0007936507373369848,
    -0.0005952257418022643, 0.0008404447851602169, -0.0018449995052567591,
    0.004298394281325464,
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
# x² (log x − 1 / (2 x) − digamma(x)) in powers of 1 / x², for x ≥ 6.
_DIGAMMA_TAIL = [
    0.08333333333333294, -0.00833333333196673, 0.003968253174196778,
    -0.00416649213380119, 0.007557240349829397, -0.02005781319935496,
    0.0527835788020277,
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


def _rational(x: Vector, coefficients: tuple[Sequence[float], Sequence[float]]) -> Vector:
    return polynomial(x, coefficients[0]) / polynomial(x, coefficients[1])


def _past_whole(x: Vector) -> Vector:
    """x less the nearest whole number."""
    return x - x.intrinsic("rint")


def _sine(r: Vector) -> Vector:
    """sin(pi r) / pi, for |r| ≤ 1/2."""
    return r * polynomial(r * r, _SINC)


@primitive
def lgamma(x: Vector) -> Vector:
    """log |Γ(x)|."""
    size = abs(x)
    logarithm, inverse = log(size), 1.0 / size
    small = size < 0.75  # and then Γ(x) = Γ(x + 1) / x
    zeros = (size - 1.0) * where(small, size, size - 2.0) + 0.0  # never −0
    middle = fma(zeros, _rational(size + where(small, 0.25, -0.75), _LGAMMA), 0.25 * zeros)
    tail = fma(inverse, polynomial(inverse * inverse, _LGAMMA_TAIL), 0.4189385332046727)
    stirling = fma(size - 0.5, logarithm - 1.0, tail)  # the constant is (log(2 pi) − 1) / 2
    value = where(size < _LARGE, where(small, middle - logarithm, middle), stirling)

    def reflected() -> Vector:
        sine = abs(_sine(_past_whole(size)))
        return where(sine > 0.0, -(log(sine) + (logarithm + value)), math.inf)

    return rarely(x < 0.0, reflected, value)


@primitive
def digamma(x: Vector) -> Vector:
    size = abs(x)
    inverse = 1.0 / size
    from_zero = (size - _DIGAMMA_ZERO[0]) - _DIGAMMA_ZERO[1]
    middle = fma(from_zero, _rational(size, _DIGAMMA), from_zero) * inverse
    tail = fma(inverse, polynomial(inverse * inverse, _DIGAMMA_TAIL), 0.5)
    value = where(size < _LARGE, middle, fma(-inverse, tail, log(size)))

    def reflected() -> Vector:
        r = _past_whole(size)
        shifted = where(size < 1e-20, 0.0, value + inverse)  # digamma(1 − x), unless negligible
        return where(equal(r, 0.0), math.nan, shifted + math.pi * _sine(0.5 - abs(r)) / _sine(r))

    return rarely(x < 0.0, reflected, value)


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
    divisor = fma(size, _ROOT_PI, _rational(size, _ERFC))
    tail = exp(-square) / fma(divisor, fma(size, size, -square), divisor)  # x² was rounded
    return where(x < 0.0, 2.0 - tail, tail)
