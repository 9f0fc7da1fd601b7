"""An upper bound on the degree of each element of a graph, as a polynomial in some coordinates.

An element is described by one of its terms of highest degree, such as x₃ x₇. That is held as an
integer whose digits are the coordinates, counted from 1, so a term of higher degree is a greater
number and the term of a sum is a maximum. Three digits stand for any higher degree and for what is
no polynomial. They name the culprits: it stays so unless one of them is held fixed.
"""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from mcmc.arrays import Booleans, Integers
from mcmc.formulas.graph import Node, walk
from mcmc.formulas.operators import OPERATORS

_BASE = 2**20  # above the limit on a target's dimension

Terms = dict[Node, Integers]


def leading_terms(roots: Sequence[Node], moving: Booleans) -> Terms:
    """Of every node, in its shape. The rows that are not `moving` count as constants."""
    digits = np.where(moving, np.arange(1, len(moving) + 1), 0)
    return _terms(roots, lambda node: digits[node.value[1] :][: node.size or 1].reshape(node.shape))


def degree(terms: Integers) -> Integers:
    """0, 1, 2, or 3 for anything else."""
    return np.asarray(np.searchsorted([1, _BASE, _BASE**2], terms, side="right"))


def culprits(term: int) -> set[int]:
    """The rows in a term of degree 3."""
    return {term // _BASE**place % _BASE - 1 for place in range(3)}


def _terms(roots: Sequence[Node], of_leaf: Callable[[Node], Integers]) -> Terms:
    terms: Terms = {}
    for node in walk(roots):
        given = [terms[argument] for argument in node.arguments]
        if node.operation in ("variable", "input"):
            own = of_leaf(node)
        elif not any(part.any() for part in given):
            own = np.zeros((), np.int64)
        elif node.operation in OPERATORS:
            own = _of_elements(node, given)
        else:
            own = _of_arrays(node, given)
        terms[node] = np.broadcast_to(own, node.shape)
    return terms


def _product(left: Integers, right: Integers) -> Integers:
    for _ in range(3):
        left = np.where((right > 0) & (left < _BASE**2), left * _BASE + right % _BASE, left)
        right = right // _BASE
    return left


def _curved(*given: Integers) -> Integers:
    """Any function of these that is no polynomial."""
    return np.asarray(reduce(np.maximum, given) % _BASE * (1 + _BASE + _BASE**2))


def _of_elements(node: Node, given: list[Integers]) -> Integers:
    first, last = node.arguments[0], node.arguments[-1]
    match node.operation:
        case "add" | "subtract" | "negative":
            return reduce(np.maximum, given)
        case "multiply" | "times" | "chain":
            return _product(*given)
        case "divide":
            return np.maximum(given[0], _curved(given[1]))
        case "power" if last.known:
            powers = [given[0], _product(given[0], given[0])]
            return np.select([last.value == 1, last.value == 2], powers, _curved(given[0]))
        case "patch":  # its branches are one function
            return given[2]
        case "where" if first.known:
            return np.where(first.value != 0, given[1], given[2])
        case "where":
            return reduce(np.maximum, given[1:], _curved(given[0]))
        case "equal" | "not_equal" if first is last:  # only a coefficient makes a polynomial NaN
            return np.where(degree(given[0]) < 3, 0, given[0])
    return _curved(*given)


def _of_arrays(node: Node, given: list[Integers]) -> Integers:
    first = given[0]
    match node.operation:
        case "take":
            return np.asarray(np.take(first, node.value))
        case "pick":  # at whichever step it is highest
            return np.asarray(np.take(first, node.value).max(axis=0))
        case "sum":
            return np.asarray(first.max())
        case "join":
            return np.concatenate([part.ravel() for part in given]).reshape(node.shape)
        case "pool" | "update":
            pooled = np.zeros(node.size or 1, np.int64)
            for part, places in zip(given, node.value.positions, strict=True):
                np.maximum.at(pooled, places.ravel(), np.broadcast_to(part, places.shape).ravel())
            return (pooled if node.value.operator == "add" else _curved(pooled)).reshape(node.shape)
        case "matrix_vector" | "vector_matrix" | "matrix_matrix":
            rows, columns = first.max(axis=-1), given[1].max(axis=0)
            return _product(rows[:, None] if len(node.shape) == 2 else rows, columns)
        case "forward_solve" | "solve":
            return np.asarray(np.maximum(_curved(first.max()), given[1].max(axis=0)))
        case "recursion":
            return _of_recursion(node.value.update, given)
    return _curved(*(part.max() for part in given))


def _of_recursion(update: Node, given: list[Integers]) -> Integers:
    """A step is repeated until it raises no degree."""
    inputs = list(given)
    while True:
        before = inputs[0]
        inputs[0] = np.maximum(before, _terms([update], lambda node: inputs[node.value])[update])
        if np.array_equal(degree(before), degree(inputs[0])):
            return inputs[0]
