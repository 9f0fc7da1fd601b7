"""Arithmetic on values that are held as a sign and the log of a size, both as graphs."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from mcmc.arrays import Integers
from mcmc.formulas.arrays import pooled
from mcmc.formulas.graph import Node, Shape, apply, broadcast, fold, literal
from mcmc.formulas.patterns import ZERO, negated

NOTHING, _UNDEFINED = literal(-math.inf), literal(math.nan)


@dataclass(frozen=True)
class Magnitude:
    log_size: Node
    negative: Node = field(default=ZERO)  # a test; it may hold either way where the size is 0
    direct: Node | None = None  # the logarithm, if there is a shorter way to it

    @property
    def signed(self) -> bool:
        return _possible(self.negative)

    @property
    def logarithm(self) -> Node:
        if not self.signed:
            return self.log_size
        nonzero = apply("less", NOTHING, self.log_size)
        return self.direct or _undefined_if(apply("and", self.negative, nonzero), self.log_size)

    @property
    def value(self) -> Node:
        size = apply("exp", self.log_size)
        return apply("where", self.negative, apply("negative", size), size)


def _possible(test: Node) -> bool:
    return not test.known or bool(np.any(test.value))


def _undefined_if(test: Node, node: Node) -> Node:
    return apply("where", test, _UNDEFINED, node)


def combined(operation: str, left: Node, right: Node) -> Node:
    """A sum or a difference, without a needless zero."""
    if right.operation == "literal" and right.value == 0:
        return left
    if left.operation == "literal" and left.value == 0:
        return right if operation == "add" else negated(right)
    return apply(operation, left, right)


def as_it_stands(node: Node) -> Magnitude:
    negative = apply("less", node, ZERO)
    if not _possible(negative):
        return Magnitude(apply("log", node))
    return Magnitude(apply("log", apply("abs", node)), negative, apply("log", node))


def each(function: Callable[..., Node], *parts: Magnitude) -> Magnitude:
    log_size = function(*(part.log_size for part in parts))
    if not any(part.signed for part in parts):
        return Magnitude(log_size)
    negative = function(*(part.negative for part in parts))
    return Magnitude(log_size, negative, function(*(part.logarithm for part in parts)))


def patched(test: Node, careful: Callable[[], Magnitude], usual: Magnitude) -> Magnitude:
    if not _possible(test):
        return usual
    return each(lambda *branches: apply("patch", test, *branches), careful(), usual)


def opposite(x: Magnitude) -> Magnitude:
    return Magnitude(x.log_size, apply("equal", x.negative, ZERO))


def product(operation: str, left: Magnitude, right: Magnitude) -> Magnitude:
    log_size = combined(operation, left.log_size, right.log_size)
    if left.signed and right.signed:
        return Magnitude(log_size, apply("not_equal", left.negative, right.negative))
    signed, other = (left, right) if left.signed else (right, left)
    # A factor of zero would make up for a negative one.
    if other.log_size.known and np.isfinite(other.log_size.value).all():
        direct = combined(operation, left.logarithm, right.logarithm)
        return Magnitude(log_size, signed.negative, direct)
    return Magnitude(log_size, signed.negative)


def raised(base: Magnitude, power: Node) -> Magnitude:
    log_size = apply("times", power, base.log_size)
    if not base.signed:
        return Magnitude(log_size)

    def fractional(x: Node) -> Node:
        return apply("less", apply("floor", x), x)

    if _possible(root := fractional(power)):
        if root.known and np.all(root.value):
            return Magnitude(apply("multiply", power, base.logarithm))
        below_zero = apply("and", base.negative, apply("less", NOTHING, base.log_size))
        log_size = _undefined_if(apply("and", below_zero, root), log_size)
    odd = fractional(apply("multiply", power, literal(0.5)))
    return Magnitude(log_size, apply("and", base.negative, odd) if _possible(odd) else ZERO)


def _log1m_exp(x: Node) -> Node:
    """log(1 − exp(−|x|))."""
    return apply("log1m_exp", apply("negative", apply("abs", x)))


def of_expm1(x: Node) -> Magnitude:
    return Magnitude(apply("add", apply("max", x, ZERO), _log1m_exp(x)), apply("less", x, ZERO))


def _by_sign(x: Magnitude) -> tuple[Node, Node]:
    """The logs of its positive and negative parts."""
    if not x.signed:
        return x.log_size, NOTHING
    return (
        apply("where", x.negative, NOTHING, x.log_size),
        apply("where", x.negative, x.log_size, NOTHING),
    )


def added(terms: Iterable[Magnitude]) -> Magnitude:
    above, below = zip(*map(_by_sign, terms), strict=True)
    below = tuple(part for part in below if part is not NOTHING) or (NOTHING,)
    return _difference(fold("logaddexp", above), fold("logaddexp", below))


def reduced(terms: Magnitude, positions: Integers, shape: Shape) -> Magnitude:
    """An array of this shape, in which each term is added in at its position."""
    above, below = (
        part
        if part is NOTHING
        else pooled("logaddexp", [broadcast(part, positions.shape)], [positions], shape)
        for part in _by_sign(terms)
    )
    return _difference(above, below)


def _difference(above: Node, below: Node) -> Magnitude:
    """exp(above) − exp(below)."""
    if below is NOTHING:
        return Magnitude(above)
    gap = _log1m_exp(apply("subtract", above, below))
    log_size = apply("add", apply("max", above, below), gap)
    log_size = apply("where", apply("equal", below, NOTHING), above, log_size)
    return Magnitude(log_size, apply("less", above, below))
