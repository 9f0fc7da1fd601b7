"""Intervals, and the rules from which an operator's bound is made.

A rule maps intervals that hold the arguments to one that holds the result. The ends are not
rounded outwards, and overflow to NaN, as in ∞ − ∞, is not foreseen.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from mcmc.arrays import Booleans, Floats

Ends = tuple[Floats, Floats]
NEVER = np.zeros((1, 1), dtype=bool)


@dataclass(frozen=True)
class Interval:
    """Arrays that broadcast to (element of a vector, box)."""

    low: Floats  # low and high bound the values that are not NaN
    high: Floats
    undefined: Booleans  # an argument may leave its function's domain, as in log(−1)
    jumps: Booleans  # a comparison or a floor may change its value within the box


Rule = Callable[..., Interval]


def between(ends: Callable[..., Ends], undefined: Callable[..., Booleans] | None = None) -> Rule:
    """For a function with no jump of its own. `undefined` says where it may be NaN."""

    def rule(*arguments: Interval) -> Interval:
        low, high = widened(*ends(*arguments))
        outside = reduce(np.logical_or, (a.undefined for a in arguments))
        if undefined:
            outside = outside | undefined(*arguments)
        jumps = reduce(np.logical_or, (a.jumps for a in arguments))
        return Interval(low, high, outside, jumps & (low != high) if jumps.any() else jumps)

    return rule


def increasing(function: Callable[..., Floats], start: float = -np.inf) -> Rule:
    """For a function that increases in every argument. One of a single argument may `start`."""

    def ends(*arguments: Interval) -> Ends:
        return (
            function(*(np.maximum(a.low, start) for a in arguments)),
            function(*(np.maximum(a.high, start) for a in arguments)),
        )

    return between(ends, (lambda x: x.low < start) if start > -np.inf else None)


def staircase(function: Callable[[Floats], Floats]) -> Rule:
    """For a function that increases only by jumps."""
    rising = increasing(function)

    def rule(x: Interval) -> Interval:
        result = rising(x)
        return replace(result, jumps=result.low != result.high)

    return rule


def verdict(holds: Callable[..., tuple[Booleans, ...]]) -> Rule:
    """For a test, given where it surely holds and where it possibly does."""

    def rule(*arguments: Interval) -> Interval:
        surely, possibly = holds(*arguments)
        return Interval(surely.astype(float), possibly.astype(float), NEVER, surely != possibly)

    return rule


def widened(low: Floats, high: Floats) -> Ends:
    """An end that came out as NaN could be anything."""
    return np.fmax(low, -np.inf), np.fmin(high, np.inf)


def corners(function: Callable[[Floats, Floats], Floats], x: Interval, y: Interval) -> Ends:
    """Of a function that is monotone in each argument. Corners like 0 · ∞ are skipped."""
    values = [function(a, b) for a in _distinct_ends(x) for b in _distinct_ends(y)]
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _distinct_ends(x: Interval) -> tuple[Floats, ...]:
    return (x.low,) if x.low.shape[1] == 1 and np.array_equal(x.low, x.high) else (x.low, x.high)


def sizes(x: Interval) -> Ends:
    """The least and the greatest absolute value."""
    return np.abs(np.clip(0, x.low, x.high)), np.maximum(np.abs(x.low), np.abs(x.high))


def truth(x: Interval) -> tuple[Booleans, Booleans]:
    """Whether x is surely, and whether it is possibly, not zero. NaN is not zero."""
    return (x.low > 0) | (x.high < 0), (x.low != 0) | (x.high != 0) | x.undefined
