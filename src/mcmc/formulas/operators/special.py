"""The gamma function and the normal's tails. SciPy is slow to import, so it is left until used."""

import math
from typing import Any

import numpy as np

from mcmc.engine import maths
from mcmc.formulas.interval import Ends, Interval, between, increasing
from mcmc.formulas.operators.base import LIBRARY_COST, Operator, from_c

_LGAMMA_ARGMIN = 1.4616321449683623


def _lgamma(x: float) -> float:
    try:
        return math.lgamma(x)
    except (ValueError, OverflowError):
        return math.inf


def _lgamma_ends(x: Interval) -> Ends:
    from scipy.special import gammaln

    low = gammaln(np.clip(_LGAMMA_ARGMIN, x.low, x.high))
    high = np.maximum(gammaln(x.low), gammaln(x.high))
    # Left of zero it is convex between poles, and |Γ(x)| ≥ π / Γ(1 − x) by reflection.
    reflected = np.minimum(math.log(math.pi) - gammaln(1 - x.low), gammaln(_LGAMMA_ARGMIN))
    pole = np.ceil(x.low) <= np.minimum(x.high, 0)
    return np.where(x.low < 0, reflected, low), np.where(pole, np.inf, high)


def _erfc_ends(x: Interval) -> Ends:
    from scipy.special import erfc

    return erfc(x.high), erfc(x.low)


def _log_normal_cdf(x: Any) -> Any:
    from scipy.special import log_ndtr

    return log_ndtr(x)


OPERATORS = {
    "lgamma": Operator(
        1,
        np.vectorize(_lgamma, otypes=[float]),
        maths.lgamma,
        between(_lgamma_ends),
        ("digamma(x)",),
        LIBRARY_COST,
    ),
    "erfc": Operator(
        1,
        np.vectorize(math.erfc, otypes=[float]),
        from_c("erfc"),
        between(_erfc_ends),
        ("-2 / sqrt(pi) * exp(-x**2)",),
        LIBRARY_COST,
    ),
    "log_normal_cdf": Operator(
        1,
        _log_normal_cdf,
        maths.log_normal_cdf,
        increasing(_log_normal_cdf),
        ("where(x < -1e3, -x - 1 / x, exp(-x**2 / 2 - log(2 * pi) / 2 - value))",),
        4.5,
        public=False,
    ),
}
