"""The gamma function and the normal's tails.

NumPy has none of these, and SciPy's round as the C library does, so their values come from their
own machine code.
"""

import math

import numpy as np

from mcmc.arrays import Booleans
from mcmc.engine import maths, special
from mcmc.engine.elementwise import elementwise
from mcmc.formulas.interval import Ends, Interval, between, increasing
from mcmc.formulas.operators.base import Operator

_LGAMMA_ARGMIN = 1.4616321449683623

_lgamma, _digamma, _trigamma, _erfc, _log_normal_cdf = map(
    elementwise,
    (special.lgamma, special.digamma, special.trigamma, special.erfc, maths.log_normal_cdf),
)

# Far to the left the exponent is a difference of large numbers, so an asymptotic series takes over.
_NORMAL_HAZARD = (
    "patch(x < -40,"
    " -x - (1 - (2 - (10 - (74 - 706 / x**2) / x**2) / x**2) / x**2) / x,"
    " exp(-x**2 / 2 - log(2 * pi) / 2 - value))"
)


def _has_pole(x: Interval, last: float = 0) -> Booleans:
    """Whether it holds a whole number no greater than `last`."""
    return np.ceil(x.low) <= np.minimum(x.high, last)


def _lgamma_ends(x: Interval) -> Ends:
    low = _lgamma(np.clip(_LGAMMA_ARGMIN, x.low, x.high))
    high = np.maximum(_lgamma(x.low), _lgamma(x.high))
    # Left of zero it is convex between poles, and |Γ(x)| ≥ π / Γ(1 − x) by reflection.
    reflected = np.minimum(math.log(math.pi) - _lgamma(1 - x.low), _lgamma(_LGAMMA_ARGMIN))
    return np.where(x.low < 0, reflected, low), np.where(_has_pole(x), np.inf, high)


def _digamma_ends(x: Interval) -> Ends:
    """It increases between poles, and at zero it has its limit from the right."""
    pole = _has_pole(x) & (x.low < 0)
    return np.where(pole, -np.inf, _digamma(x.low)), np.where(pole, np.inf, _digamma(x.high))


def _trigamma_ends(x: Interval) -> Ends:
    """It is positive, convex between poles, and decreasing beyond the last."""
    first, last = _trigamma(x.low), _trigamma(x.high)
    return np.where(x.low < 0, 0, last), np.where(_has_pole(x), np.inf, np.maximum(first, last))


OPERATORS = {
    "lgamma": Operator(1, _lgamma, special.lgamma, between(_lgamma_ends), ("digamma(x)",), 3.0),
    "digamma": Operator(
        1,
        _digamma,
        special.digamma,
        between(_digamma_ends, undefined=lambda x: _has_pole(x, last=-1)),
        ("trigamma(x)",),
        3.0,
    ),
    # It arises only in a gradient, which is not differentiated in its turn.
    "trigamma": Operator(
        1, _trigamma, special.trigamma, between(_trigamma_ends), ("nan",), 2.5, public=False
    ),
    "erfc": Operator(
        1,
        _erfc,
        special.erfc,
        between(lambda x: (_erfc(x.high), _erfc(x.low))),
        ("-2 / sqrt(pi) * exp(-x**2)",),
        3.0,
    ),
    "log_normal_cdf": Operator(
        1,
        _log_normal_cdf,
        maths.log_normal_cdf,
        increasing(_log_normal_cdf),
        (_NORMAL_HAZARD,),
        4.5,
        public=False,
    ),
}
