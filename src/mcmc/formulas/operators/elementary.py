"""Exponentials, logarithms, and circular and hyperbolic functions."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.engine import circular, logistic, maths, powers
from mcmc.formulas.interval import Ends, Interval, Rule, between, corners, increasing
from mcmc.formulas.operators.base import Operator, portable

# Written as the code of `logaddexp` has it, so that its value and its slopes share one exponential.
_RATIO = "exp(where(x == y, 0, -abs(x - y)))"


@portable
def _log1m_exp(x: Any) -> Any:
    return np.where(x > -math.log(2), np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def _log1m_exp_ends(x: Interval) -> Ends:
    low, high = (_log1m_exp(np.minimum(end, 0)).astype(float) for end in (x.high, x.low))
    return low, high


def _log1p_exp(x: Any) -> Any:
    return np.logaddexp(0, x)


def _sigmoid(x: Any) -> Any:
    return np.exp(-_log1p_exp(-x))


def _wave(function: Callable[[Floats], Floats], crest: float) -> Rule:
    def ends(x: Interval) -> Ends:
        def passes(phase: float) -> Booleans:
            return np.ceil((x.low - phase) / math.tau) <= np.floor((x.high - phase) / math.tau)

        first, last = function(x.low), function(x.high)
        return (
            np.where(passes(crest + math.pi), -1, np.minimum(first, last)),
            np.where(passes(crest), 1, np.maximum(first, last)),
        )

    return between(ends)


def _tan_ends(x: Interval) -> Ends:
    first, last = np.tan(x.low), np.tan(x.high)
    pole = ~(x.high - x.low < 3) | (first > last)  # over less than its period, only a pole drops it
    return np.where(pole, -np.inf, first), np.where(pole, np.inf, last)


def _angle_bound(rise: Interval, run: Interval) -> Interval:
    """It jumps across the negative axis and at the origin. Elsewhere its extremes are at corners.

    On that axis the sign of a zero chooses between π and −π, and an interval does not hold it.
    """
    touches = (run.low <= 0) & (rise.low <= 0) & (rise.high >= 0)
    low, high = corners(np.arctan2, rise, run)
    ends = np.where(touches, -math.pi, low), np.where(touches, math.pi, high)
    bound = between(lambda *_: ends)(rise, run)
    return replace(bound, jumps=bound.jumps | (touches & ((rise.low < 0) | (run.high >= 0))))


OPERATORS = {
    "exp": Operator(1, portable(np.exp), maths.exp, increasing(np.exp), ("value",), 1.0),
    "expm1": Operator(1, portable(np.expm1), maths.expm1, increasing(np.expm1), ("exp(x)",), 1.0),
    "log": Operator(
        1,
        portable(np.log),
        maths.log,
        increasing(np.log, start=0),
        ("1 / x",),
        1.5,
        saturates=False,
    ),
    "log1p": Operator(
        1, portable(np.log1p), maths.log1p, increasing(np.log1p, start=-1), ("1 / (1 + x)",), 2.0
    ),
    "log10": Operator(
        1,
        portable(np.log10),
        powers.log10,
        increasing(np.log10, start=0),
        ("1 / log(10) / x",),
        2.5,
    ),
    "log2": Operator(
        1, portable(np.log2), powers.log2, increasing(np.log2, start=0), ("1 / log(2) / x",), 2.5
    ),
    # log(1 − exp(x))
    "log1m_exp": Operator(
        1,
        _log1m_exp,
        maths.log1m_exp,
        between(_log1m_exp_ends, undefined=lambda x: x.high > 0),
        ("-1 / expm1(-x)",),
        3.0,
        public=False,
    ),
    "logaddexp": Operator(
        2,
        portable(np.logaddexp),
        maths.logaddexp,
        increasing(np.logaddexp),
        (
            f"where(x > y, 1, {_RATIO}) / (1 + {_RATIO})",
            f"where(x > y, {_RATIO}, 1) / (1 + {_RATIO})",
        ),
        2.5,
        folds=True,
    ),
    # These two serve logistic.py. A sum of the first takes few logarithms: see logistic_sum.py.
    "log1p_exp": Operator(
        1,
        portable(_log1p_exp),
        lambda x: maths.logaddexp(x.like(0.0), x),
        increasing(_log1p_exp),
        ("sigmoid(x)",),
        1.0,
        public=False,
    ),
    "sigmoid": Operator(
        1,
        portable(_sigmoid),
        logistic.sigmoid,
        increasing(_sigmoid),
        ("value * sigmoid(-x)",),
        0.5,
        public=False,
    ),
    "sin": Operator(
        1, portable(np.sin), circular.sin, _wave(np.sin, math.pi / 2), ("cos(x)",), 1.5
    ),
    "cos": Operator(1, portable(np.cos), circular.cos, _wave(np.cos, 0), ("-sin(x)",), 1.5),
    "tan": Operator(1, portable(np.tan), circular.tan, between(_tan_ends), ("1 + value**2",), 2.0),
    "atan": Operator(
        1, portable(np.arctan), circular.atan, increasing(np.arctan), ("1 / (1 + x**2)",), 2.0
    ),
    # The angle of the point (y, x). Its slopes square nothing, which could overflow or underflow.
    "atan2": Operator(
        2,
        portable(np.arctan2),
        circular.atan2,
        _angle_bound,
        ("1 / (y + x * (x / y))", "-1 / (x + y * (y / x))"),
        2.0,
    ),
    "tanh": Operator(
        1,
        portable(np.tanh),
        maths.tanh,
        increasing(np.tanh),
        ("(1 + abs(value))**2 * exp(-2 * abs(x))",),
        2.0,
    ),
}
