"""Sums, products, powers and their like."""

import operator
from typing import Any

import numpy as np

from mcmc.arrays import Booleans
from mcmc.engine import maths, powers
from mcmc.engine.vectors import equal, where
from mcmc.formulas.interval import Ends, Interval, between, corners, increasing, sizes, staircase
from mcmc.formulas.operators.base import Operator, portable


def _times(weight: Any, x: Any) -> Any:
    return np.where((weight == 0) & np.isinf(x), 0.0, weight * x)


def _chain(x: Any, y: Any) -> Any:
    return np.where((x == 0) | (y == 0), 0.0, x * y)


def _square_ends(x: Interval) -> Ends:
    low, high = sizes(x)
    return low**2, high**2


def _product_ends(x: Interval, y: Interval) -> Ends:
    return _square_ends(x) if x is y else corners(np.multiply, x, y)


def _quotient_ends(x: Interval, y: Interval) -> Ends:
    low, high = corners(np.divide, x, y)
    pole = (y.low <= 0) & (y.high >= 0)
    return np.where(pole, -np.inf, low), np.where(pole, np.inf, high)


def _power_ends(x: Interval, y: Interval) -> Ends:
    if y.low.size == 1 and y.low == y.high == 2:  # by far the commonest, and pow is slow
        return _square_ends(x)
    low, high = corners(np.power, Interval(*sizes(x), x.undefined, x.jumps), y)
    fixed = y.low == y.high
    odd = fixed & (y.low % 2 == 1)
    monotone = odd & ((y.low > 0) | (x.high < 0))
    signed_low, signed_high = corners(np.power, x, y)
    either_sign = (x.low <= 0) & (odd | (~fixed & (x.low < 0)))
    return (
        np.where(monotone, signed_low, np.where(either_sign, -high, low)),
        np.where(monotone, signed_high, high),
    )


def _root_of_negative(x: Interval, y: Interval) -> Booleans:
    return np.asarray((x.low < 0) & ((y.low != y.high) | (y.low != np.floor(y.low))))


OPERATORS = {
    "add": Operator(
        2,
        np.add,
        operator.add,
        between(lambda x, y: (x.low + y.low, x.high + y.high)),
        ("1", "1"),
        public=False,
        saturates=False,
    ),
    "subtract": Operator(
        2,
        np.subtract,
        operator.sub,
        between(lambda x, y: (x.low - y.high, x.high - y.low)),
        ("1", "-1"),
        public=False,
        saturates=False,
    ),
    "negative": Operator(
        1, np.negative, operator.neg, between(lambda x: (-x.high, -x.low)), ("-1",), public=False
    ),
    "multiply": Operator(
        2, np.multiply, operator.mul, between(_product_ends), ("y", "x"), public=False
    ),
    # A product in which 0 × ∞ is 0, if the 0 comes first.
    "times": Operator(
        2,
        _times,
        maths.times,
        between(lambda x, y: corners(_times, x, y)),
        ("y", "x"),
        public=False,
    ),
    # That of the chain rule, in which a zero on either side wins over ∞ and NaN.
    "chain": Operator(
        2,
        _chain,
        lambda x, y: where(equal(x, 0.0) | equal(y, 0.0), 0.0, x * y),
        between(lambda x, y: corners(_chain, x, y)),
        ("y", "x"),
        public=False,
    ),
    "divide": Operator(
        2,
        np.divide,
        operator.truediv,
        between(_quotient_ends),
        ("1 / y", "-value * (1 / y)"),
        0.4,
        public=False,
    ),
    "power": Operator(
        2,
        portable(np.power),
        powers.power,
        between(_power_ends, undefined=_root_of_negative),
        ("times(y, x**(y - 1))", "times(value, log(x))"),
        4.0,
        public=False,
    ),
    "sqrt": Operator(1, np.sqrt, maths.sqrt, increasing(np.sqrt, start=0), ("0.5 / value",), 0.6),
    "abs": Operator(1, np.abs, abs, between(sizes), ("(x > 0) - (x < 0)",)),
    "floor": Operator(1, np.floor, maths.floor, staircase(np.floor), ("0",), exact=True),
    "max": Operator(
        2, np.maximum, maths.maximum, increasing(np.maximum), ("x > y", "x <= y"), folds=True
    ),
    "min": Operator(
        2, np.minimum, maths.minimum, increasing(np.minimum), ("x < y", "x >= y"), folds=True
    ),
}
