"""Rules that turn an operation, as a textbook writes it, into a form that keeps its digits.

The result is the same function in exact arithmetic, save that 0 × log 0 is 0. Whatever later reads
the graph, be it the compiler or interval arithmetic, sees only the stable form.
"""

import math

import numpy as np

from mcmc.formulas.graph import Node, apply, element, literal, patch, total
from mcmc.formulas.logarithm import SAFE, choose, log_odds, logarithm, magnitude
from mcmc.formulas.patterns import (
    ONE,
    ZERO,
    affine,
    at_risk,
    beyond,
    exponential,
    is_number,
    logarithmic,
    negated,
    same,
    share,
    standing_for,
    wide,
    written,
)

_NEAR = literal(0.01)  # to 1, where a difference would lose two digits or more


def rewrite(operation: str, *arguments: Node) -> Node:
    """`apply`, or `total` for a sum, in a stable form."""
    if operation == "sum":
        (vector,) = arguments
        return vector if vector.size is None else standing_for(total(vector), "sum", vector)
    plain = apply(operation, *arguments)
    match operation, arguments:
        case "log", (x,):
            return standing_for(_broadcast(logarithm(x), x), "log", x)
        case "log1p", (x,):
            return rewrite("log", rewrite("add", ONE, x))
        case "log2" | "log10", (x,) if written(x).arguments:
            return _log_to_base(operation, x, plain)
        case "add" | "subtract", (left, right):
            return _sum(operation, left, right, plain) or plain
        case "multiply", (left, right) if logarithmic(left) != logarithmic(right):
            return apply("times", *sorted(arguments, key=logarithmic))
        case "divide" | "power", _ if (parts := share(plain)) and any(map(wide, parts)):
            return _share(*parts)
        case "multiply" | "divide" | "sqrt", _:
            return _rescued(plain)
        case "less", (zero, x) if is_number(zero, 0) and wide(x):
            positive = apply("less", literal(-math.inf), logarithm(x))
            return apply("or", plain, patch(apply("equal", x, ZERO), lambda: positive, plain))
        case "less_equal", (low, high) if is_number(low, 0) or is_number(high, 1):
            if predictor := _predictor(high if is_number(low, 0) else low):
                return apply("equal", predictor, predictor)
        case "where", (test, yes, no) if plain.operation == "where":
            return choose(test, yes, no)
    return plain


def _broadcast(node: Node, like: Node) -> Node:
    """A rule may drop the only vector among its inputs, if its values make no difference."""
    return node if node.shape == like.shape else apply("where", ONE, node, like)


def _predictor(p: Node) -> Node | None:
    """The argument of a link, which is between 0 and 1 unless its argument is NaN."""
    offset, slope, core = affine(p)
    if (parts := share(core)) and all(map(exponential, parts)):
        return log_odds(*parts) if (offset, slope) == (0, 1) else None
    match offset, slope, written(core):
        case 0, 0.5, Node("erfc", (x,)):
            return x
        case 0, -1, Node("expm1", (Node("negative", (Node("exp", (x,)),)),)):
            return x
    return None


def _log_to_base(operation: str, x: Node, plain: Node) -> Node:
    """The plain form is exact at powers of the base, which matters under a `floor`."""
    log_base = literal(math.log(2 if operation == "log2" else 10))
    near_one = apply("less", apply("abs", apply("subtract", x, ONE)), _NEAR)
    test = apply("or", near_one, beyond(x, SAFE))
    result = patch(test, lambda: apply("divide", logarithm(x), log_base), plain)
    return standing_for(result, operation, x)


def _rescued(plain: Node) -> Node:
    """A product that goes by way of logarithms when one factor could make up for another."""
    form = written(plain)
    factors = list(filter(_out_of_range, form.arguments))
    if all(map(wide, form.arguments)):
        factors += [factor for factor in form.arguments if not factor.known]
    if not factors:
        return plain
    tests = [beyond(apply("abs", factor), SAFE) for factor in factors]
    test = tests[0] if len(tests) == 1 else apply("or", *tests)
    result = patch(test, lambda: _broadcast(magnitude(plain).value, plain), plain)
    return standing_for(result, form.operation, *form.arguments)


def _out_of_range(node: Node) -> bool:
    """Whether a known value is near the end of the floats or past it, and not truly 0 or ∞."""
    if not (node.known and at_risk(node)):
        return False
    extreme = beyond(apply("abs", node), SAFE).value != 0
    return bool(extreme.any() and (extreme & np.isfinite(magnitude(node).log_size.value)).any())


def _share(part: Node, rest: Node) -> Node:
    """part / (part + rest)."""
    whole = apply("add", part, rest)
    if not (exponential(part) and exponential(rest)):
        return _rescued(apply("divide", part, whole))
    odds = apply("exp", log_odds(rest, part))
    return standing_for(apply("divide", ONE, apply("add", ONE, odds)), "divide", part, whole)


def _scaled(factor: float, node: Node) -> Node:
    if abs(factor) == 1:
        return node if factor > 0 else negated(node)
    return apply("multiply", literal(factor), node)


def _sum(operation: str, left: Node, right: Node, plain: Node) -> Node | None:
    typed_one = any(is_number(x, 1) and not x.written for x in (left, right))
    if not (typed_one or wide(left) or wide(right)):
        return None
    offset, slope, core = affine(plain)
    if core is not plain:
        return _shifted(offset, slope, core)
    if operation == "subtract" and wide(left) and wide(right):
        # Two probabilities near 1 differ by what their complements do.
        first, second = _complement(left), _complement(right)
        if first and second:
            near = (
                apply("less", apply("abs", apply("subtract", ONE, p)), _NEAR) for p in (left, right)
            )
            return patch(apply("and", *near), lambda: apply("subtract", second, first), plain)
    return None


def _complement(p: Node) -> Node | None:
    """1 − p, if there is a better way to it than by subtracting."""
    offset, slope, core = affine(p)
    return _shifted(1 - offset, -slope, core)


def _one_minus(p: Node) -> Node:
    return _complement(p) or apply("subtract", ONE, p)


def _shifted(offset: float, slope: float, core: Node) -> Node | None:
    """offset + slope × core, if the offset cancels a limit that the core approaches."""
    if not 0 < abs(slope) < math.inf:
        return None
    shift = offset / slope
    match written(core):
        case _ if offset == 0:
            return _scaled(slope, core)
        case Node("exp", (x,)) if shift == -1:
            return _scaled(slope, apply("expm1", x))
        case Node("expm1", (x,)) if shift == 1:
            return _scaled(slope, apply("exp", x))
        case Node("erfc", (x,)) if shift == -2:
            return _scaled(-slope, apply("erfc", negated(x)))
        case Node("tanh", (x,)) if abs(shift) == 1:
            return _scaled(2 * offset, _share(ONE, apply("exp", _scaled(-2 * shift, x))))
    rest = _remainder(core) if shift == -1 else None
    return rest and _scaled(offset, rest)


def _remainder(p: Node) -> Node | None:
    """1 − p, where p is made of other probabilities."""
    if parts := share(p):
        return _share(*parts[::-1])
    match written(p):
        case Node("take", (vector,), _, index) if rest := _complement(vector):
            return element(rest, index)
        case Node("where", (test, yes, no)) if _complement(yes) or _complement(no):
            return apply("where", test, _one_minus(yes), _one_minus(no))
        case Node("multiply", (left, right)):
            first, second = _complement(left), _complement(right)
            if first and second:
                return _near_one(p, apply("add", first, apply("multiply", left, second)), left)
        case Node("power", (base, power)) if is_number(power, 2) and wide(base):
            if rest := _complement(base):
                return apply("multiply", rest, rewrite("add", ONE, base))
        case Node("power", (base, power)) if exponential(base):
            return _near_one(p, negated(apply("expm1", logarithm(p))), p)
        case Node("power", (base, power)) if rest := _complement(base):
            log_base = standing_for(logarithm(base), "log", apply("subtract", ONE, rest))
            careful = negated(apply("expm1", apply("multiply", power, log_base)))
            return _near_one(p, careful, base)
        case Node("add", terms):
            return _mixture_remainder(*terms) or _mixture_remainder(*terms[::-1])
    return None


def _near_one(p: Node, careful: Node, part: Node) -> Node:
    """1 − p, which is `careful` where a part of p is near 1."""
    near = apply("less", apply("abs", apply("subtract", ONE, part)), _NEAR)
    return patch(near, lambda: careful, apply("subtract", ONE, p))


def _mixture_remainder(first: Node, second: Node) -> Node | None:
    """1 − (w p + (1 − w) q), where p may be left out, as a rate of guessing has it."""

    def readings(term: Node) -> list[tuple[Node, ...]]:
        form = written(term)
        products = [form.arguments, form.arguments[::-1]] if form.operation == "multiply" else []
        return [*products, (term, ONE)]

    for weight, p in readings(first):
        for other_weight, q in readings(second):
            if wide(q) and same(other_weight, apply("subtract", ONE, weight)):
                rest = apply("multiply", other_weight, _one_minus(q))
                if p is ONE:
                    return rest
                return apply("add", apply("multiply", weight, _one_minus(p)), rest)
    return None
