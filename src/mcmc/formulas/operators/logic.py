"""Tests, which are worth 0 or 1, and choices. Whatever is not 0 counts as true, even NaN."""

import operator
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mcmc.arrays import Booleans
from mcmc.engine.vectors import Mask, Vector, equal, where
from mcmc.formulas.interval import Interval, truth, verdict
from mcmc.formulas.operators.base import Operator

_Holds = Callable[[Interval, Interval], tuple[Booleans, ...]]  # surely, and possibly
TESTS = ("less", "less_equal", "equal", "not_equal", "and", "or")
_CHOICE_SLOPES = ("0", "x != 0", "x == 0")


def is_true(x: Vector) -> Mask:
    return ~equal(x, 0.0)


def _test(value: np.ufunc, mask: Callable[[Vector, Vector], Mask], holds: _Holds) -> Operator:
    return Operator(
        2,
        value,
        lambda x, y: where(mask(x, y), 1.0, 0.0),
        verdict(holds),
        ("0", "0"),
        public=False,
        exact=True,
    )


def _ordered(holds: np.ufunc) -> _Holds:
    return lambda x, y: (holds(x.high, y.low) & ~(x.undefined | y.undefined), holds(x.low, y.high))


def _equal(x: Interval, y: Interval) -> tuple[Booleans, Booleans]:
    surely = (x.low == y.high) & (x.high == y.low) & ~(x.undefined | y.undefined)
    return surely, (x.low <= y.high) & (y.low <= x.high)


def _unequal(x: Interval, y: Interval) -> tuple[Booleans, Booleans]:
    surely, possibly = _equal(x, y)
    return ~possibly, ~surely


def _joined(join: np.ufunc) -> _Holds:
    return lambda x, y: tuple(map(join, truth(x), truth(y)))


def _choose(test: Vector, yes: Vector, no: Vector) -> Vector:
    return where(is_true(test), yes, no)


def _choice_bound(test: Interval, yes: Interval, no: Interval) -> Interval:
    surely, possibly = truth(test)
    return Interval(
        np.minimum(np.where(possibly, yes.low, np.inf), np.where(surely, np.inf, no.low)),
        np.maximum(np.where(possibly, yes.high, -np.inf), np.where(surely, -np.inf, no.high)),
        (possibly & yes.undefined) | (~surely & no.undefined),
        (surely != possibly) | (possibly & yes.jumps) | (~surely & no.jumps),
    )


def _patch_bound(test: Interval, careful: Interval, usual: Interval) -> Interval:
    return replace(_choice_bound(test, careful, usual), jumps=usual.jumps)


OPERATORS = {
    "less": _test(np.less, operator.lt, _ordered(np.less)),
    "less_equal": _test(np.less_equal, operator.le, _ordered(np.less_equal)),
    "equal": _test(np.equal, equal, _equal),
    "not_equal": _test(np.not_equal, lambda x, y: ~equal(x, y), _unequal),
    "and": _test(np.logical_and, lambda x, y: is_true(x) & is_true(y), _joined(np.logical_and)),
    "or": _test(np.logical_or, lambda x, y: is_true(x) | is_true(y), _joined(np.logical_or)),
    "where": Operator(3, np.where, _choose, _choice_bound, _CHOICE_SLOPES, saturates=False),
    "patch": Operator(
        3, np.where, _choose, _patch_bound, _CHOICE_SLOPES, public=False, saturates=False
    ),
}
