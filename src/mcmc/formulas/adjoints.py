"""The chain rule for the operations on whole arrays.

Giles (2008), "Collected matrix derivative results for forward and reverse mode algorithmic
differentiation".
"""

import numpy as np

from mcmc.arrays import Integers
from mcmc.formulas.arrays import backward_solve, outer, pooled, product, solve, transposed
from mcmc.formulas.graph import Node, apply, fixed, literal, positions_in, take
from mcmc.formulas.recursion import pick


def passed_to(node: Node, number: int, adjoint: Node) -> Node:
    """What the adjoint of `node` adds to that of its argument `number`."""
    own = node.arguments[number]
    match node.operation, node.arguments:
        case "join", parts:
            start = sum(part.size or 1 for part in parts[:number])
            return take(adjoint, start + positions_in(own.shape))
        case "pool", _:
            return _from_pool(node, own, node.value.positions[number], adjoint)
        case "cholesky", _:
            return Node("cholesky_adjoint", (node, adjoint), node.shape)
        case "forward_solve", (lower, _):
            right = backward_solve(lower, adjoint)
            if number:
                return right
            return apply("multiply", fixed(-np.tri(node.shape[0])), _by_transpose(right, node))
        case "solve", (matrix, _):
            right = solve(transposed(matrix), adjoint)
            return right if number else apply("negative", _by_transpose(right, node))
        case "matrix_vector", (matrix, _) if number:
            return product(adjoint, matrix)
        case "vector_matrix", (vector, matrix):
            return outer(vector, adjoint) if number else product(matrix, adjoint)
    left, right = node.arguments
    return product(transposed(left), adjoint) if number else _by_transpose(adjoint, right)


def _by_transpose(left: Node, right: Node) -> Node:
    """left @ right.T, where a vector is a column."""
    return outer(left, right) if len(right.shape) == 1 else product(left, transposed(right))


def _from_pool(node: Node, part: Node, positions: Integers, adjoint: Node) -> Node:
    def back(array: Node) -> Node:
        return (pick if positions.ndim > len(part.shape) else take)(array, positions)

    if node.value.operator == "add":
        return back(adjoint)
    if node.value.operator == "logaddexp":
        share = apply("exp", apply("subtract", part, back(node)))
    else:  # the elements that tie for a maximum or a minimum share it
        best = apply("equal", part, back(node))
        share = apply("divide", best, back(pooled("add", [best], [positions], node.shape)))
    return apply("where", back(adjoint), apply("multiply", back(adjoint), share), literal(0))
