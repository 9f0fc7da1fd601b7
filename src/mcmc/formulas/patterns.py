"""What the rewrite rules look for in a formula as it was written."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import TypeVar

import numpy as np

from mcmc.formulas.arrays import Pooling
from mcmc.formulas.graph import Node, apply, fold, literal

_Result = TypeVar("_Result")

ZERO, ONE = literal(0), literal(1)


def remembered(function: Callable[[Node], _Result]) -> Callable[[Node], _Result]:
    """Cache on the node itself, so that shared parts stay shared and go when the graph goes."""

    @wraps(function)
    def cached(node: Node) -> _Result:
        if function.__name__ not in (notes := vars(node)):
            notes[function.__name__] = function(node)
        result: _Result = notes[function.__name__]
        return result

    return cached


def written(node: Node) -> Node:
    return node.written or node


def standing_for(node: Node, operation: str, *arguments: Node) -> Node:
    """`node`, which later rules are to read as this operation."""
    return replace(node, written=Node(operation, arguments, node.shape))


def is_number(node: Node, number: float) -> bool:
    """Whether it is this number exactly, and not by rounding."""
    return _is_coefficient(node) and node.value == number


def same(left: Node, right: Node) -> bool:
    """Whether two nodes are written alike."""
    pending, seen = [(left, right)], set()
    while pending:
        a, b = map(written, pending.pop())
        if a is b or (a, b) in seen:
            continue
        seen.add((a, b))
        if (a.operation, a.shape) != (b.operation, b.shape) or not _equal(a.value, b.value):
            return False
        pending += zip(a.arguments, b.arguments, strict=True)
    return True


def _equal(first: object, second: object) -> bool:
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return bool(np.all(first == second))


@remembered
def wide(node: Node) -> bool:
    """Whether it can underflow, overflow or round to a limit at ordinary values of its inputs."""
    match written(node):
        case Node("exp" | "expm1" | "erfc" | "tanh"):
            return True
        case Node("power", (base, power)):
            return wide(base) or not (power.known and np.all(np.abs(power.value) <= 4))
        case Node("add" | "subtract", terms):
            return any(map(wide, terms)) and all(wide(t) or _is_coefficient(t) for t in terms)
        case Node("where" | "patch", (_, yes, no)):
            return wide(yes) or wide(no)
        case Node("multiply" | "divide" | "negative" | "abs" | "sqrt" | "take" | "sum", arguments):
            return any(map(wide, arguments))
        case Node("join", parts) | Node("pool", parts, _, Pooling("add")):
            return any(map(wide, parts))
    return False


@remembered
def at_risk(node: Node) -> bool:
    """Whether it can leave the range of a float, though the numbers in it are far inside."""
    match written(node):
        case Node("multiply" | "divide", factors) if node.known or not any(
            factor.known for factor in factors
        ):
            return True
        case Node("multiply" | "divide" | "negative" | "abs" | "add" | "subtract", arguments):
            return any(map(at_risk, arguments))
        case Node("power" | "logaddexp"):
            return True
        case Node("log", (x,)):
            return wide(x)
    return wide(node)


@remembered
def logarithmic(node: Node) -> bool:
    """Whether an infinite value would be the logarithm of zero."""
    match written(node):
        case Node("log" | "log1p" | "log2" | "log10"):
            return True
        case Node("divide", (numerator, _)):
            return logarithmic(numerator)
        case Node("where" | "patch", (_, yes, no)):
            return logarithmic(yes) or logarithmic(no)
        case Node("add" | "subtract" | "negative" | "multiply" | "times" | "take" | "sum", parts):
            return any(map(logarithmic, parts))
        case Node("join" | "pool", parts):
            return any(map(logarithmic, parts))
    return False


def _is_coefficient(node: Node) -> bool:
    return node.known and node.size is None and not wide(node)


def affine(node: Node) -> tuple[float, float, Node]:
    """`node` as offset + slope × core."""
    form = written(node)
    operation, arguments = form.operation, form.arguments
    if operation == "negative":
        operation, arguments = "subtract", (ZERO, *arguments)
    if operation in ("add", "subtract", "multiply", "divide"):
        left, right = arguments
        leading = _is_coefficient(left) and operation != "divide"
        if leading or (_is_coefficient(right) and right.value != 0):
            number = float((left if leading else right).value)
            offset, slope, core = affine(right if leading else left)
            match operation:
                case "add":
                    return offset + number, slope, core
                case "subtract" if leading:
                    return number - offset, -slope, core
                case "subtract":
                    return offset - number, slope, core
                case "multiply":
                    return offset * number, slope * number, core
            return offset / number, slope / number, core
    return 0.0, 1.0, node


def share(node: Node) -> tuple[Node, Node] | None:
    """a and b, if `node` is a / (a + b), as the logistic function is."""
    match written(node):
        case Node("divide", (part, whole)):
            pass
        case Node("power", (whole, power)) if is_number(power, -1):
            part = ONE
        case _:
            return None
    later: list[Node] = []
    while written(whole).operation == "add":
        whole, last = written(whole).arguments
        for own, other in ((whole, last), (last, whole)):
            if same(part, own) or (is_number(part, 1) and is_number(own, 1)):
                return own, fold("add", [other, *later])
        later.append(last)
    return None


@remembered
def exponential(node: Node) -> bool:
    """Whether it is a product of exponentials and positive numbers, whose log costs nothing."""
    match written(node):
        case Node("exp"):
            return True
        case Node("multiply" | "divide" | "take", factors) if all(map(exponential, factors)):
            return True
    return node.known and bool(np.all((node.value > 0) & (node.value < np.inf)))


def beyond(size: Node, limit: float) -> Node:
    """Whether a size is NaN, or not between 1 / limit and limit."""
    within = apply("less", literal(1 / limit), size), apply("less", size, literal(limit))
    return apply("equal", apply("and", *within), ZERO)


def negated(node: Node) -> Node:
    return node.arguments[0] if node.operation == "negative" else apply("negative", node)
