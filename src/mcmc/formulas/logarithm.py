"""The logarithm of a formula, taken without forming a value that could underflow or overflow.

Each part of the formula becomes a sign and the log of its size. A sum, or a product of two
plain factors, is cheaper and no less exact as it stands, so its log form is a patch for when it
leaves the range of a float.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from mcmc.formulas.graph import Node, apply, element, fold, literal, log_sum_exp, total
from mcmc.formulas.patterns import (
    ONE,
    ZERO,
    affine,
    at_risk,
    beyond,
    exponential,
    is_number,
    negated,
    remembered,
    same,
    share,
    wide,
    written,
)

SAFE = 1e200  # sizes within this of 1 leave room for a further factor or two
_NOTHING, _UNDEFINED = literal(-math.inf), literal(math.nan)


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
        nonzero = apply("less", _NOTHING, self.log_size)
        return self.direct or _undefined_if(apply("and", self.negative, nonzero), self.log_size)

    @property
    def value(self) -> Node:
        size = apply("exp", self.log_size)
        return apply("where", self.negative, apply("negative", size), size)


@remembered
def logarithm(node: Node) -> Node:
    return magnitude(node).logarithm


@remembered
def magnitude(node: Node) -> Magnitude:
    form = written(node)
    if (parts := share(node)) and all(map(exponential, parts)):
        return Magnitude(apply("negative", apply("logaddexp", ZERO, log_odds(*parts[::-1]))))
    offset, slope, core = affine(node)
    if offset == 0 and slope == 1 and core is not node:
        return magnitude(core)
    if offset == 0 and slope == 0.5 and written(core).operation == "erfc":
        return Magnitude(_log_half_erfc(*written(core).arguments))
    match form:
        case Node("exp", (x,)):
            return Magnitude(x)
        case Node("erfc", (x,)):
            return Magnitude(apply("add", _log_half_erfc(x), literal(math.log(2))))
        case Node("expm1", (x,)):
            return _near_zero(x, _expm1(x))
        case Node("log", (x,)) if rest := _excess(x):
            return _near_zero(rest, _plain(node))
        case Node("logaddexp", (zero, x)) if is_number(zero, 0):
            return _near_zero(apply("exp", x), Magnitude(apply("log", node)))
        case Node("negative", (x,)):
            return _opposite(magnitude(x))
        case Node("abs", (x,)):
            return Magnitude(magnitude(x).log_size)
        case Node("sqrt", (x,)):
            return Magnitude(apply("multiply", literal(0.5), logarithm(x)))
        case Node("power", (base, power)):
            return _power(magnitude(base), power)
        case Node("multiply", (left, right)) if same(left, right):
            return _power(magnitude(left), literal(2))
        case Node("multiply" | "divide" as operation, factors):
            split = _product(
                "add" if operation == "multiply" else "subtract", *map(magnitude, factors)
            )
            if any(x.known or x.size != node.size or at_risk(x) for x in factors):
                return split
            return _patched(beyond(apply("abs", node), SAFE), lambda: split, _plain(node))
        case Node("add" | "subtract"):
            return _sum(node)
        case Node("sum", (vector,)) if at_risk(vector):
            test = beyond(total(apply("abs", vector)) if magnitude(vector).signed else node, SAFE)
            return _patched(test, lambda: _reduced(magnitude(vector)), _plain(node))
        case Node("take", (vector,), _, index) if written(vector).arguments:
            return _each(lambda part: element(part, index), magnitude(vector))
        case Node("where", (test, yes, no)):
            return _each(lambda *parts: choose(test, *parts), magnitude(yes), magnitude(no))
        case Node("patch", (test, careful, usual)):
            return _patched(test, lambda: magnitude(careful), magnitude(usual))
        case Node("min" | "max" as operation, _) if any(map(at_risk, rivals := _folded(node))):
            sizes = [magnitude(rival) for rival in rivals]
            if not any(size.signed for size in sizes):
                return Magnitude(fold(operation, [size.log_size for size in sizes]))
        case Node("less" | "less_equal" | "equal" | "not_equal" | "and" | "or"):
            return Magnitude(apply("where", node, ZERO, _NOTHING))
    return _plain(node)


def log_odds(first: Node, second: Node) -> Node:
    return _combined("subtract", logarithm(first), logarithm(second))


def choose(test: Node, yes: Node, no: Node) -> Node:
    """`where`, moved inside a link that both branches share so that the link is computed once."""
    if yes is no and test.size in (None, yes.size):
        return yes
    if yes.operation == no.operation in ("negative", "logaddexp", "log_normal_cdf"):
        first, second = yes.arguments, no.arguments
        if first[:-1] == second[:-1]:
            return apply(yes.operation, *first[:-1], choose(test, first[-1], second[-1]))
    return apply("where", test, yes, no)


def _possible(test: Node) -> bool:
    return not test.known or bool(np.any(test.value))


def _undefined_if(test: Node, node: Node) -> Node:
    return apply("where", test, _UNDEFINED, node)


def _combined(operation: str, left: Node, right: Node) -> Node:
    """A sum or a difference, without a needless zero."""
    if right.operation == "literal" and right.value == 0:
        return left
    if left.operation == "literal" and left.value == 0:
        return right if operation == "add" else negated(right)
    return apply(operation, left, right)


def _plain(node: Node) -> Magnitude:
    negative = apply("less", node, ZERO)
    if not _possible(negative):
        return Magnitude(apply("log", node))
    return Magnitude(apply("log", apply("abs", node)), negative, apply("log", node))


def _each(function: Callable[..., Node], *parts: Magnitude) -> Magnitude:
    log_size = function(*(part.log_size for part in parts))
    if not any(part.signed for part in parts):
        return Magnitude(log_size)
    negative = function(*(part.negative for part in parts))
    return Magnitude(log_size, negative, function(*(part.logarithm for part in parts)))


def _patched(test: Node, careful: Callable[[], Magnitude], usual: Magnitude) -> Magnitude:
    if not _possible(test):
        return usual
    return _each(lambda *branches: apply("patch", test, *branches), careful(), usual)


def _opposite(x: Magnitude) -> Magnitude:
    return Magnitude(x.log_size, apply("equal", x.negative, ZERO))


def _product(operation: str, left: Magnitude, right: Magnitude) -> Magnitude:
    log_size = _combined(operation, left.log_size, right.log_size)
    if left.signed and right.signed:
        return Magnitude(log_size, apply("not_equal", left.negative, right.negative))
    signed, other = (left, right) if left.signed else (right, left)
    # A factor of zero would make up for a negative one.
    if other.log_size.known and np.isfinite(other.log_size.value).all():
        direct = _combined(operation, left.logarithm, right.logarithm)
        return Magnitude(log_size, signed.negative, direct)
    return Magnitude(log_size, signed.negative)


def _power(base: Magnitude, power: Node) -> Magnitude:
    log_size = apply("times", power, base.log_size)
    if not base.signed:
        return Magnitude(log_size)

    def fractional(x: Node) -> Node:
        return apply("less", apply("floor", x), x)

    if _possible(root := fractional(power)):
        if root.known and np.all(root.value):
            return Magnitude(apply("multiply", power, base.logarithm))
        below_zero = apply("and", base.negative, apply("less", _NOTHING, base.log_size))
        log_size = _undefined_if(apply("and", below_zero, root), log_size)
    odd = fractional(apply("multiply", power, literal(0.5)))
    return Magnitude(log_size, apply("and", base.negative, odd) if _possible(odd) else ZERO)


def _log_half_erfc(x: Node) -> Node:
    return apply("log_normal_cdf", apply("multiply", x, literal(-math.sqrt(2))))


def _log1m_exp(x: Node) -> Node:
    """log(1 − exp(−|x|))."""
    return apply("log1m_exp", apply("negative", apply("abs", x)))


def _expm1(x: Node) -> Magnitude:
    return Magnitude(apply("add", apply("max", x, ZERO), _log1m_exp(x)), apply("less", x, ZERO))


def _near_zero(x: Node, usual: Magnitude) -> Magnitude:
    """For a function that is x itself when x is tiny."""
    if not at_risk(x):
        return usual
    return _patched(apply("less", apply("abs", x), literal(1 / SAFE)), lambda: magnitude(x), usual)


def _folded(node: Node) -> list[Node]:
    """The arguments of a `min` or a `max` of many."""
    operation, parts = written(node).operation, []
    while written(node).operation == operation:
        node, last = written(node).arguments
        parts.append(last)
    return [node, *parts]


def _terms(node: Node) -> list[Node]:
    def spread(part: Node, minus: bool) -> Iterator[Node]:
        match written(part):
            case Node("add" | "subtract" as operation, (left, right)) if at_risk(part) or (
                part is node
            ):
                yield from spread(left, minus)
                yield from spread(right, minus != (operation == "subtract"))
            case _:
                yield negated(part) if minus else part

    return list(spread(node, False))


def _excess(node: Node) -> Node | None:
    """x, if `node` is 1 + x. Longer sums keep their order, as 1 − p + 1e-300 needs."""
    match written(node):
        case Node("add", (one, x)) if is_number(one, 1):
            return x
        case Node("add", (x, one)) if is_number(one, 1):
            return x
        case Node("subtract", (one, x)) if is_number(one, 1):
            return negated(x)
    return None


def _sum(node: Node) -> Magnitude:
    terms = _terms(node)
    if all(map(exponential, terms)) and any(map(wide, terms)):
        return Magnitude(fold("logaddexp", [logarithm(term) for term in terms]))

    parts = cache(lambda: [magnitude(term) for term in terms])
    signed = not at_risk(node) or any(part.signed for part in parts())
    usual = _plain(node)
    if excess := _excess(node):
        mirrored = apply("max", excess, apply("subtract", literal(-2), excess))
        usual = Magnitude(
            apply("log1p", mirrored), apply("less", excess, negated(ONE)), apply("log1p", excess)
        )
    if not signed:
        usual = Magnitude(usual.logarithm)
    if not at_risk(node):
        return usual

    def careful() -> Magnitude:
        above, below = zip(*map(_by_sign, parts()), strict=True)
        below = tuple(part for part in below if part is not _NOTHING) or (_NOTHING,)
        return _difference(fold("logaddexp", above), fold("logaddexp", below))

    size = fold("add", [apply("abs", term) for term in terms]) if signed else node
    test = apply("equal", apply("less", size, literal(SAFE)), ZERO)
    return _patched(test if excess else beyond(size, SAFE), careful, usual)


def _by_sign(x: Magnitude) -> tuple[Node, Node]:
    """The logs of its positive and negative parts."""
    if not x.signed:
        return x.log_size, _NOTHING
    return (
        apply("where", x.negative, _NOTHING, x.log_size),
        apply("where", x.negative, x.log_size, _NOTHING),
    )


def _reduced(vector: Magnitude) -> Magnitude:
    above, below = (part if part.size is None else log_sum_exp(part) for part in _by_sign(vector))
    return _difference(above, below)


def _difference(above: Node, below: Node) -> Magnitude:
    """exp(above) − exp(below)."""
    if below is _NOTHING:
        return Magnitude(above)
    gap = _log1m_exp(apply("subtract", above, below))
    log_size = apply("add", apply("max", above, below), gap)
    log_size = apply("where", apply("equal", below, _NOTHING), above, log_size)
    return Magnitude(log_size, apply("less", above, below))
