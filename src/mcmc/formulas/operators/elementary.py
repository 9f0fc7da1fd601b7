"""Exponentials, logarithms, and circular and hyperbolic functions."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.engine import maths
from mcmc.formulas.interval import Ends, Interval, Rule, between, increasing
from mcmc.formulas.operators.base import LIBRARY_COST, Operator, from_c, portable

# Written as the code of `logaddexp` has it, so that its value and its slopes share one exponential.
_RATIO = "exp(where(x == y, 0, -abs(x - y)))"


@portable
def _log1m_exp(x: Any) -> Any:
    return np.where(x > -math.log(2), np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def _log1m_exp_ends(x: Interval) -> Ends:
    low, high = (_log1m_exp(np.minimum(end, 0)).astype(float) for end in (x.high, x.low))
    return low, high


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
        from_c("log10"),
        increasing(np.log10, start=0),
        ("1 / (log(10) * x)",),
        LIBRARY_COST,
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
    "sin": Operator(
        1, portable(np.sin), from_c("sin"), _wave(np.sin, math.pi / 2), ("cos(x)",), LIBRARY_COST
    ),
    "cos": Operator(
        1, portable(np.cos), from_c("cos"), _wave(np.cos, 0), ("-sin(x)",), LIBRARY_COST
    ),
    "tanh": Operator(
        1, portable(np.tanh), from_c("tanh"), increasing(np.tanh), ("1 - value**2",), LIBRARY_COST
    ),
}
