"""The logarithm of a formula, taken without forming a value that could underflow or overflow.

Each part of the formula becomes a sign and the log of its size. A sum, or a product of two
plain factors, is cheaper and no less exact as it stands, so its log form is a patch for when it
leaves the range of a float.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from mcmc.formulas.arrays import Pooling, joined, pooled
from mcmc.formulas.graph import Node, apply, broadcast, element, fold, literal, total
from mcmc.formulas.magnitude import (
    NOTHING,
    Magnitude,
    added,
    as_it_stands,
    combined,
    each,
    of_expm1,
    opposite,
    patched,
    product,
    raised,
    reduced,
)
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
            return _near_zero(x, of_expm1(x))
        case Node("log", (x,)) if rest := _excess(x):
            return _near_zero(rest, as_it_stands(node))
        case Node("logaddexp", (zero, x)) if is_number(zero, 0):
            return _near_zero(apply("exp", x), Magnitude(apply("log", node)))
        case Node("negative", (x,)):
            return opposite(magnitude(x))
        case Node("abs", (x,)):
            return Magnitude(magnitude(x).log_size)
        case Node("sqrt", (x,)):
            return Magnitude(apply("multiply", literal(0.5), logarithm(x)))
        case Node("power", (base, power)):
            return raised(magnitude(base), power)
        case Node("multiply", (left, right)) if same(left, right):
            return raised(magnitude(left), literal(2))
        case Node("multiply" | "divide" as operation, factors):
            split = product(
                "add" if operation == "multiply" else "subtract", *map(magnitude, factors)
            )
            if any(x.known or x.shape != node.shape or at_risk(x) for x in factors):
                return split
            return patched(beyond(apply("abs", node), SAFE), lambda: split, as_it_stands(node))
        case Node("add" | "subtract"):
            return _sum(node)
        case Node("sum", (vector,)) if at_risk(vector):
            test = beyond(total(apply("abs", vector)) if magnitude(vector).signed else node, SAFE)
            first = np.zeros(vector.shape, np.int64)
            return patched(test, lambda: reduced(magnitude(vector), first, ()), as_it_stands(node))
        case Node("pool", (terms,), shape, Pooling("add", (positions,))) if at_risk(terms):
            test = beyond(pooled("add", [apply("abs", terms)], [positions], shape), SAFE)
            careful = reduced(magnitude(terms), positions, shape)
            return patched(test, lambda: careful, as_it_stands(node))
        case Node("join", pieces, shape) if at_risk(node):
            shapes = [piece.shape for piece in pieces]
            return each(
                lambda *own: joined(list(map(broadcast, own, shapes)), shape),
                *map(magnitude, pieces),
            )
        case Node("take", (vector,), _, index) if written(vector).arguments:
            return each(lambda part: element(part, index), magnitude(vector))
        case Node("where", (test, yes, no)):
            return each(lambda *parts: choose(test, *parts), magnitude(yes), magnitude(no))
        case Node("patch", (test, careful, usual)):
            return patched(test, lambda: magnitude(careful), magnitude(usual))
        case Node("min" | "max" as operation, _) if any(map(at_risk, rivals := _folded(node))):
            sizes = [magnitude(rival) for rival in rivals]
            if not any(size.signed for size in sizes):
                return Magnitude(fold(operation, [size.log_size for size in sizes]))
        case Node("less" | "less_equal" | "equal" | "not_equal" | "and" | "or"):
            return Magnitude(apply("where", node, ZERO, NOTHING))
    return as_it_stands(node)


def log_odds(first: Node, second: Node) -> Node:
    return combined("subtract", logarithm(first), logarithm(second))


def choose(test: Node, yes: Node, no: Node) -> Node:
    """`where`, moved inside a link that both branches share so that the link is computed once."""
    if yes is no and test.shape in ((), yes.shape):
        return yes
    if yes.operation == no.operation in ("negative", "logaddexp", "log_normal_cdf"):
        first, second = yes.arguments, no.arguments
        if first[:-1] == second[:-1]:
            return apply(yes.operation, *first[:-1], choose(test, first[-1], second[-1]))
    return apply("where", test, yes, no)


def _log_half_erfc(x: Node) -> Node:
    return apply("log_normal_cdf", apply("multiply", x, literal(-math.sqrt(2))))


def _near_zero(x: Node, usual: Magnitude) -> Magnitude:
    """For a function that is x itself when x is tiny."""
    if not at_risk(x):
        return usual
    return patched(apply("less", apply("abs", x), literal(1 / SAFE)), lambda: magnitude(x), usual)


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
    usual = as_it_stands(node)
    if excess := _excess(node):
        mirrored = apply("max", excess, apply("subtract", literal(-2), excess))
        usual = Magnitude(
            apply("log1p", mirrored), apply("less", excess, negated(ONE)), apply("log1p", excess)
        )
    if not signed:
        usual = Magnitude(usual.logarithm)
    if not at_risk(node):
        return usual

    size = fold("add", [apply("abs", term) for term in terms]) if signed else node
    test = apply("equal", apply("less", size, literal(SAFE)), ZERO)
    return patched(test if excess else beyond(size, SAFE), lambda: added(parts()), usual)
