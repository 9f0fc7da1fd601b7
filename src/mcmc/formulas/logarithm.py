"""The logarithm of a density formula, arranged so that `exp` never has the chance to underflow."""

import numpy as np

from mcmc.formulas.graph import Node, apply, literal, walk

# A value written as factor * exp(exponent); None stands for a factor of 1 or an exponent of 0.
_Split = tuple[Node | None, Node | None]


def logarithm(density: Node) -> Node:
    splits: dict[Node, _Split] = {}
    for node in walk([density]):
        splits[node] = _split(node, [splits[argument] for argument in node.arguments])
    return _joined(splits[density])


def _joined(split: _Split) -> Node:
    factor, exponent = split
    result = _combine("add", factor and apply("log", factor), exponent)
    assert result is not None
    return result


def _combine(operation: str, left: Node | None, right: Node | None) -> Node | None:
    if left is None or right is None:
        return left or right
    return apply(operation, left, right)


def _split(node: Node, parts: list[_Split]) -> _Split:
    if node.operation == "exp":
        return None, node.arguments[0]
    if all(exponent is None for _, exponent in parts):
        return node, None
    factors, exponents = zip(*parts, strict=True)
    positive = all(f is None or (f.known and np.all(f.value > 0)) for f in factors)
    if node.operation == "multiply":
        return _combine("multiply", *factors), _combine("add", *exponents)
    if node.operation == "divide":
        divisor = factors[1] and apply("divide", literal(1), factors[1])
        negated = exponents[1] and apply("negative", exponents[1])
        return _combine("multiply", factors[0], divisor), _combine("add", exponents[0], negated)
    if node.operation == "add" and positive:
        return None, apply("logaddexp", *map(_joined, parts))
    return node, None
