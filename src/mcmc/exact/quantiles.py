"""Exact quantiles: of a finite law, and as the root of a distribution function."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mcmc.arrays import Floats

Excess = Callable[[Floats], tuple[Floats, Floats]]  # at each c, P(f ≤ c) − p and its error


class Found(NamedTuple):
    value: float
    error: float


def quantile_of_law(values: Floats, chances: Floats, p: float, slack: float) -> Found:
    """The least value that has p at or below it, where sums of `chances` are good to `slack`.

    If p is at the top of a step, the next value is as good a quantile, and the error reaches it.
    """
    order = np.argsort(values)
    places = np.searchsorted(np.cumsum(chances[order]), [p - slack, p + slack])
    low, high = values[order[np.minimum(places, len(order) - 1)]]
    return Found(float(low), float(high - low))


def quantile_by_root(
    excess: Excess, p: float, centre: float, reach: float, tolerance: float, rounds: int
) -> Found:
    """Each round tries `centre` ± `reach`, and a secant on the probit scale sets the next.

    The error reaches both ends of a bracket whose signs are certain, so it holds at a step or a
    gap too. The search ends once the bracket has a probability under `tolerance` × p (1 − p).
    """
    (low, under), (high, over) = (-math.inf, -p), (math.inf, 1 - p)
    for _ in range(rounds):
        reach = max(reach, 2 * math.ulp(centre))
        places = np.array([centre - reach, centre + reach])
        gaps, errors = excess(places)
        if np.isnan(gaps).any():
            break
        for place, gap, error in zip(places, gaps, errors, strict=True):
            if gap < -error and place > low:
                low, under = place, gap
            elif gap > error and place < high:
                high, over = place, gap
        wanted, closed = max(tolerance * p * (1 - p), 16 * errors.max()), math.isfinite(high - low)
        if closed and (over - under <= wanted or high - low <= 8 * math.ulp(centre)):
            break
        rise, scores = gaps[1] - gaps[0], ndtri(p + gaps) - ndtri(p)
        with np.errstate(all="ignore"):
            scale = 2 * reach / (scores[1] - scores[0])  # of the values, for one unit of probit
            root = places[0] - scores[0] * scale
        if rise > errors.sum() and scale > 0 and low < root < high:
            span = max(reach, abs(root - centre))
            centre, reach = root, max(reach * wanted / rise / 2, span * min(span / scale, 0.6) / 2)
        elif closed:
            centre, reach = (low + high) / 2, (high - low) / 6
        else:
            reach *= 8
            centre += 2 * reach * (math.isfinite(low) - math.isfinite(high))
    if not math.isfinite(high - low):
        return Found(math.nan, math.nan)
    value = low + (high - low) * under / (under - over)
    return Found(float(value), float(max(value - low, high - value)))
