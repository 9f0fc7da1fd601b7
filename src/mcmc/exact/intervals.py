"""Interval arithmetic over a formula's graph: bounds on its values throughout a box.

Each operation maps intervals that hold its arguments to one that holds its result. The bounds are
loose where a variable appears more than once, and tighten as the box shrinks. They are not rounded
outwards, so they hold up to rounding; their users ask only whether a density is within some
percent of its samples. Overflow to NaN, as in ∞ − ∞, is not foreseen.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.formulas.graph import OPERATORS, Node, usual_arguments, walk

_Bounds = tuple[Floats, Floats]
_NEVER = np.zeros((1, 1), dtype=bool)
_LGAMMA_ARGMIN = 1.4616321449683623


@dataclass(frozen=True)
class Interval:
    """Arrays that broadcast to (element of a vector, box)."""

    low: Floats  # low and high bound the values that are not NaN
    high: Floats
    undefined: Booleans  # an argument may leave its function's domain, as in log(−1)
    jumps: Booleans  # a comparison or a floor may change its value within the box


def enclose(roots: Sequence[Node], low: Floats, high: Floats) -> list[Interval]:
    """For each root, its bounds over the boxes with corners `low` and `high`, both (box, d)."""
    found: dict[Node, Interval] = {}

    def visit(nodes: Sequence[Node]) -> None:
        for node in walk(nodes, lambda n: n not in found, usual_arguments):
            if node in found:
                continue
            if node.operation == "patch":
                test, careful, usual = node.arguments
                if not _truth(found[test])[1].any():
                    found[node] = found[usual]
                    continue
                visit([careful])
            if node.known:
                value = np.reshape(node.value, (-1, 1))
                # NaN becomes the empty interval, from +∞ down to −∞.
                ends = np.fmin(value, np.inf), np.fmax(value, -np.inf)
                found[node] = Interval(*ends, np.isnan(value), _NEVER)
            elif node.operation == "variable":
                rows = slice(node.value[1], node.value[1] + (node.size or 1))
                found[node] = Interval(low.T[rows], high.T[rows], _NEVER, _NEVER)
            else:
                found[node] = _apply(node, [found[argument] for argument in node.arguments])

    with np.errstate(all="ignore"):
        visit(roots)
    return [_spread(found[root], (root.size or 1, len(low))) for root in roots]


def _apply(node: Node, arguments: list[Interval]) -> Interval:
    operation, x = node.operation, arguments[0]
    if operation in ("take", "sum", "log_sum_exp"):
        x = _spread(x, (node.arguments[0].size or 1, 1))
        if operation == "take":
            rows = np.atleast_1d(node.value)
            return Interval(x.low[rows], x.high[rows], x.undefined[rows], x.jumps[rows])
        add = np.add if operation == "sum" else np.logaddexp
        ends = _widened(add.reduce(x.low, keepdims=True), add.reduce(x.high, keepdims=True))
        return Interval(*ends, np.atleast_2d(x.undefined.any(0)), np.atleast_2d(x.jumps.any(0)))
    if operation == "where":
        return _where(*arguments)
    if operation == "patch":
        return replace(_where(*arguments), jumps=arguments[2].jumps)

    undefined = reduce(np.logical_or, (a.undefined for a in arguments))
    if operation in _TESTS:
        surely, possibly = _TESTS[operation](*arguments)
        return Interval(surely.astype(float), possibly.astype(float), _NEVER, surely != possibly)
    if operation == "multiply" and node.arguments[0] is node.arguments[1]:
        low, high = (end**2 for end in _abs(x))
    else:
        low, high = _widened(*_ARITHMETIC[operation](*arguments))
    if operation in _OUTSIDE_DOMAIN:
        undefined = undefined | _OUTSIDE_DOMAIN[operation](*arguments)
    jumps = reduce(np.logical_or, (a.jumps for a in arguments))
    if operation == "floor" or jumps.any():
        jumps = (jumps | (operation == "floor")) & (low != high)
    return Interval(low, high, undefined, jumps)


def _spread(x: Interval, shape: tuple[int, int]) -> Interval:
    parts: list[Any] = [x.low, x.high, x.undefined, x.jumps]
    return Interval(*(np.broadcast_to(p, np.broadcast_shapes(p.shape, shape)) for p in parts))


def _widened(low: Floats, high: Floats) -> _Bounds:
    """An end that came out as NaN could be anything."""
    return np.fmax(low, -np.inf), np.fmin(high, np.inf)


def _ends(x: Interval) -> tuple[Floats, ...]:
    return (x.low,) if x.low.shape[1] == 1 and np.array_equal(x.low, x.high) else (x.low, x.high)


def _corners(function: Callable[[Floats, Floats], Floats], x: Interval, y: Interval) -> _Bounds:
    """Bounds on a function that is monotone in each argument. Corners like 0 · ∞ are skipped."""
    values = [function(a, b) for a in _ends(x) for b in _ends(y)]
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _increasing(function: Callable[..., Floats], start: float = -np.inf) -> Callable[..., _Bounds]:
    """The rule for a function that increases in every argument, each of them from `start` on."""
    return lambda *arguments: (
        function(*(np.maximum(a.low, start) for a in arguments)),
        function(*(np.maximum(a.high, start) for a in arguments)),
    )


def _abs(x: Interval) -> _Bounds:
    return np.abs(np.clip(0, x.low, x.high)), np.maximum(np.abs(x.low), np.abs(x.high))


def _divide(x: Interval, y: Interval) -> _Bounds:
    low, high = _corners(np.divide, x, y)
    pole = (y.low <= 0) & (y.high >= 0)
    return np.where(pole, -np.inf, low), np.where(pole, np.inf, high)


def _power(x: Interval, y: Interval) -> _Bounds:
    size = Interval(*_abs(x), x.undefined, x.jumps)
    if y.low.size == 1 and y.low == y.high == 2:  # by far the commonest, and pow is slow
        return size.low**2, size.high**2
    low, high = _corners(np.power, size, y)
    fixed = y.low == y.high
    odd = fixed & (y.low % 2 == 1)
    monotone = odd & ((y.low > 0) | (x.high < 0))
    signed_low, signed_high = _corners(np.power, x, y)
    either_sign = (x.low <= 0) & (odd | (~fixed & (x.low < 0)))
    return (
        np.where(monotone, signed_low, np.where(either_sign, -high, low)),
        np.where(monotone, signed_high, high),
    )


def _wave(function: Callable[[Floats], Floats], crest: float) -> Callable[[Interval], _Bounds]:
    def rule(x: Interval) -> _Bounds:
        def passes(phase: float) -> Booleans:
            return np.ceil((x.low - phase) / math.tau) <= np.floor((x.high - phase) / math.tau)

        first, last = function(x.low), function(x.high)
        return (
            np.where(passes(crest + math.pi), -1, np.minimum(first, last)),
            np.where(passes(crest), 1, np.maximum(first, last)),
        )

    return rule


def _lgamma(x: Interval) -> _Bounds:
    from scipy.special import gammaln

    low = gammaln(np.clip(_LGAMMA_ARGMIN, x.low, x.high))
    high = np.maximum(gammaln(x.low), gammaln(x.high))
    # Left of zero it is convex between poles, and |Γ(x)| ≥ π / Γ(1 − x) by reflection.
    reflected = np.minimum(math.log(math.pi) - gammaln(1 - x.low), gammaln(_LGAMMA_ARGMIN))
    pole = np.ceil(x.low) <= np.minimum(x.high, 0)
    return np.where(x.low < 0, reflected, low), np.where(pole, np.inf, high)


def _erfc(x: Interval) -> _Bounds:
    from scipy.special import erfc

    return erfc(x.high), erfc(x.low)


def _log1m_exp(x: Interval) -> _Bounds:
    function = OPERATORS["log1m_exp"][1]
    return function(np.minimum(x.high, 0)).astype(float), function(np.minimum(x.low, 0)).astype(
        float
    )


def _truth(x: Interval) -> tuple[Booleans, Booleans]:
    """Whether x is surely, and whether it is possibly, not zero. NaN is not zero."""
    return (x.low > 0) | (x.high < 0), (x.low != 0) | (x.high != 0) | x.undefined


def _where(condition: Interval, x: Interval, y: Interval) -> Interval:
    surely, possibly = _truth(condition)
    return Interval(
        np.minimum(np.where(possibly, x.low, np.inf), np.where(surely, np.inf, y.low)),
        np.maximum(np.where(possibly, x.high, -np.inf), np.where(surely, -np.inf, y.high)),
        (possibly & x.undefined) | (~surely & y.undefined),
        (surely != possibly) | (possibly & x.jumps) | (~surely & y.jumps),
    )


def _order(holds: np.ufunc) -> Callable[[Interval, Interval], tuple[Booleans, Booleans]]:
    return lambda x, y: (holds(x.high, y.low) & ~(x.undefined | y.undefined), holds(x.low, y.high))


def _equal(x: Interval, y: Interval) -> tuple[Booleans, Booleans]:
    surely = (x.low == y.high) & (x.high == y.low) & ~(x.undefined | y.undefined)
    return surely, (x.low <= y.high) & (y.low <= x.high)


# Each gives (surely true, possibly true).
_TESTS: dict[str, Callable[..., tuple[Booleans, ...]]] = {
    "less": _order(np.less),
    "less_equal": _order(np.less_equal),
    "equal": _equal,
    "not_equal": lambda x, y: tuple(~verdict for verdict in reversed(_equal(x, y))),
    "and": lambda x, y: tuple(map(np.logical_and, _truth(x), _truth(y))),
    "or": lambda x, y: tuple(map(np.logical_or, _truth(x), _truth(y))),
}

_ARITHMETIC: dict[str, Callable[..., _Bounds]] = {
    "add": lambda x, y: (x.low + y.low, x.high + y.high),
    "subtract": lambda x, y: (x.low - y.high, x.high - y.low),
    "multiply": lambda x, y: _corners(np.multiply, x, y),
    "times": lambda x, y: _corners(OPERATORS["times"][1], x, y),
    "divide": _divide,
    "power": _power,
    "negative": lambda x: (-x.high, -x.low),
    "abs": _abs,
    "floor": _increasing(np.floor),
    "sqrt": _increasing(np.sqrt, start=0),
    "exp": _increasing(np.exp),
    "expm1": _increasing(np.expm1),
    "log": _increasing(np.log, start=0),
    "log1p": _increasing(np.log1p, start=-1),
    "log10": _increasing(np.log10, start=0),
    "log1m_exp": _log1m_exp,
    "log_normal_cdf": _increasing(OPERATORS["log_normal_cdf"][1]),
    "sin": _wave(np.sin, crest=math.pi / 2),
    "cos": _wave(np.cos, crest=0),
    "tanh": _increasing(np.tanh),
    "lgamma": _lgamma,
    "erfc": _erfc,
    "logaddexp": _increasing(np.logaddexp),
    "min": _increasing(np.minimum),
    "max": _increasing(np.maximum),
}

_OUTSIDE_DOMAIN: dict[str, Callable[..., Booleans]] = {
    "sqrt": lambda x: x.low < 0,
    "log": lambda x: x.low < 0,
    "log1p": lambda x: x.low < -1,
    "log10": lambda x: x.low < 0,
    "log1m_exp": lambda x: x.high > 0,
    "power": lambda x, y: (x.low < 0) & ((y.low != y.high) | (y.low != np.floor(y.low))),
}
