"""Sums of squares that need no pass over the data, as a linear regression's does not.

If the terms are the elements of A c, with A from data and c a few numbers from the variables,
their squares add up to those of R c, where A = Q R. The triangle R is worked out once. Unlike the
normal equations it keeps the digits of a close fit (Björck, Numerical Methods for Least Squares
Problems, section 2.4).
"""

from collections.abc import Sequence

import numpy as np

from mcmc.arrays import Floats
from mcmc.formulas.arrays import joined, product
from mcmc.formulas.cost import whole_exponent
from mcmc.formulas.graph import Node, apply, fixed, literal, usual_arguments, walk
from mcmc.formulas.logistic import short_logistic
from mcmc.formulas.patterns import ONE
from mcmc.formulas.sharing import rebuilt

_MOST_COLUMNS = 100
_FEWEST_ROWS = 50
_RANGE = 1e100  # of data whose squares are safe

_Terms = list[tuple[Floats, Node]]  # columns (row, k) of A, with their k elements of c


def condensed(graph: Node) -> Node:
    """The same function, with each such sum made short, and those of logistic.py too."""
    usual = set(walk([graph], arguments=usual_arguments))

    def condense(node: Node, copy: Node) -> Node:
        if node.operation != "sum" or node not in usual:
            return copy
        return _short(*copy.arguments) or short_logistic(*copy.arguments) or copy

    return rebuilt([graph], condense)[0]


def _short(squares: Node) -> Node | None:
    weights = np.ones(squares.shape)
    if squares.operation == "multiply":
        for factor, other in (squares.arguments, squares.arguments[::-1]):
            if factor.known and other.shape:
                weights, squares = weights * factor.value, other
    sign = np.sign(weights.flat[0])
    if (
        whole_exponent(squares) != 2
        or weights.size < _FEWEST_ROWS
        or not np.all(weights * sign > 0)
    ):
        return None
    if not (terms := _linear(squares.arguments[0], _MOST_COLUMNS)):
        return None
    count = sum(columns.shape[1] for columns, _ in terms)
    if count > min(_MOST_COLUMNS, weights.size // 4):
        return None
    matrix = np.hstack([columns for columns, _ in terms]) * np.sqrt(weights * sign).reshape(-1, 1)
    if not np.abs(matrix).max() < _RANGE:
        return None
    factors = joined([factor for _, factor in terms], (count,))
    short, plain = (
        Node("sum", (apply("power", vector, literal(2)),))
        for vector in (product(fixed(_triangle(matrix)), factors), factors)
    )
    # R has zeros, which would make NaN of an infinite c.
    whole = apply("where", apply("equal", short, short), short, plain)
    return whole if sign > 0 else apply("negative", whole)


def _linear(node: Node, depth: int) -> _Terms | None:
    """A vector as A c, if it is plainly so."""
    rows = node.size or 1

    def part(own: Node) -> _Terms | None:
        return _linear(own, depth - 1) if own.shape else [(np.ones((rows, 1)), own)]

    match node:
        case Node("fixed"):
            return [(node.value.reshape(rows, 1), ONE)]
        case Node("matrix_vector", (matrix, vector)) if matrix.known:
            return [(matrix.value, vector)]
        case _ if not depth:
            return None
        case Node("negative", (x,)):
            return _scaled(part(x), "multiply", literal(-1))
        case Node("add" | "subtract" as operation, (left, right)):
            if (first := part(left)) and (second := part(right)):
                sign = literal(1 if operation == "add" else -1)
                terms = [*first, *_scaled(second, "multiply", sign)]
                return terms if len(terms) <= _MOST_COLUMNS else None
        case Node("multiply" | "divide" as operation, (x, y)) if y.known or not y.shape:
            return _scaled(part(x), operation, y)
        case Node("multiply", (y, x)) if y.known or not y.shape:
            return _scaled(part(x), "multiply", y)
    return None


def _scaled(terms: Sequence[tuple[Floats, Node]] | None, operation: str, by: Node) -> _Terms:
    if not by.known:
        return [(columns, apply(operation, factor, by)) for columns, factor in terms or ()]
    column = fixed(np.reshape(by.value, (-1, 1)))
    return [(apply(operation, fixed(own), column).value, factor) for own, factor in terms or ()]


def _triangle(matrix: Floats) -> Floats:
    """R, by the modified Gram–Schmidt process. LAPACK would round differently from CPU to CPU."""
    columns = matrix.T.astype(np.longdouble, order="C")
    triangle = np.zeros((len(columns), len(columns)))
    for k, column in enumerate(columns):
        if length := np.sqrt(column @ column):
            triangle[k, k:] = overlaps = columns[k:] @ (unit := column / length)
            columns[k + 1 :] -= overlaps[1:, None] * unit
    return triangle
