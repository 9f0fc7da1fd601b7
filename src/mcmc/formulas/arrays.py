"""The operations on whole arrays. Like the elementwise ones, they are worked out if they can be.

| `operation`     | `arguments` | Result                                                       |
|-----------------|-------------|--------------------------------------------------------------|
| `join`          | any         | their elements, one after another                            |
| `pool`          | any         | each element combined into a position, as its `Pooling` says |
| `matrix_vector` | A, x        | A @ x; likewise `vector_matrix` and `matrix_matrix`          |
| `cholesky`      | A           | the lower factor, which ends in NaN if there is none         |
| `forward_solve` | L, B        | X with L @ X = B, from the lower triangle of L               |
| `solve`         | A, B        | X with A @ X = B                                             |

A gradient also has `cholesky_adjoint`, of a factor and that factor's adjoint.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcmc.arrays import Integers
from mcmc.formulas.compiler import Program
from mcmc.formulas.graph import (
    Node,
    Shape,
    ShapeError,
    allowed,
    apply,
    fixed,
    in_words,
    positions_in,
    take,
    total,
)
from mcmc.formulas.operators.base import portable

_POOLS = {  # -> the function, and its value for no elements
    "add": (np.add, 0.0),
    "logaddexp": (np.logaddexp, -math.inf),
    "max": (np.maximum, -math.inf),
    "min": (np.minimum, math.inf),
}


@dataclass(frozen=True, eq=False)
class Pooling:
    operator: str
    positions: tuple[Integers, ...]
    """For each argument, shaped as it is. In a recursion a first axis may be for the step."""

    @property
    def function(self) -> np.ufunc:
        return _POOLS[self.operator][0]

    @property
    def empty(self) -> float:
        return _POOLS[self.operator][1]


def settled(node: Node) -> Node:
    """If its arguments are known, its value, from the very code that would compute it in a run."""
    if not all(argument.known for argument in node.arguments):
        return node
    return fixed(Program([node]).values().reshape(node.shape))


def reshaped(array: Node, shape: Shape) -> Node:
    return array if array.shape == shape else take(array, positions_in(shape))


def transposed(array: Node) -> Node:
    return take(array, positions_in(array.shape).T) if len(array.shape) == 2 else array


def flipped(array: Node, axis: int | None = None) -> Node:
    return take(array, np.flip(positions_in(array.shape), axis))


def joined(parts: Sequence[Node], shape: Shape) -> Node:
    node = Node("join", tuple(parts), allowed(shape))
    if all(part.known for part in parts):
        value = np.concatenate([np.ravel(part.value) for part in parts])
        return Node("fixed", (), shape, value.reshape(shape), node)
    if all(part.known or part.operation == "table" for part in parts):
        steps = max(len(part.value) for part in parts if not part.known)
        rows = [np.broadcast_to(p.value, (steps, *p.shape)).reshape(steps, -1) for p in parts]
        return Node("table", (), shape, np.hstack(rows).reshape(steps, *shape))
    return node


def side_by_side(parts: Sequence[Node]) -> Node:
    """Joined along the last axis."""
    length = sum(part.shape[-1] for part in parts)
    return transposed(joined(list(map(transposed, parts)), (length, *parts[0].shape[:-1])))


def pooled(
    operator: str, parts: Sequence[Node], positions: Sequence[Integers], shape: Shape
) -> Node:
    pooling = Pooling(operator, tuple(map(np.asarray, positions)))
    node = Node("pool", tuple(parts), allowed(shape), pooling)
    pairs = list(zip(parts, pooling.positions, strict=True))
    if not all(part.known and part.shape == places.shape for part, places in pairs):
        return node
    value = np.full(node.size or 1, pooling.empty, np.longdouble)
    with np.errstate(all="ignore"):
        for part, places in pairs:
            pooling.function.at(value, places.ravel(), np.ravel(part.value).astype(np.longdouble))
        return Node("fixed", (), shape, value.astype(np.float64).reshape(shape), node)


def outer(left: Node, right: Node) -> Node:
    return apply("multiply", reshaped(left, (left.size or 1, 1)), right)


def product(left: Node, right: Node) -> Node:
    """left @ right."""
    if not (left.shape and right.shape):
        raise ShapeError("'@' takes vectors and matrices; multiply by a single number with '*'")
    if left.shape[-1] != right.shape[0]:
        raise ShapeError(
            f"shapes {left.shape} and {right.shape} cannot be multiplied, since "
            f"{left.shape[-1]} is not {right.shape[0]}"
        )
    shape = allowed(left.shape[:-1] + right.shape[1:])
    if not shape:
        return total(apply("multiply", left, right))
    if left.known and right.known:
        with np.errstate(all="ignore"):
            return fixed(portable(np.matmul)(left.value, right.value))
    kinds = ("vector" if len(side.shape) == 1 else "matrix" for side in (left, right))
    return Node("_".join(kinds), (left, right), shape)


def _side(matrix: Node) -> int:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ShapeError(f"expected a square matrix, found {in_words(matrix.shape)}")
    return matrix.shape[0]


def cholesky(matrix: Node) -> Node:
    _side(matrix)
    factor = settled(Node("cholesky", (matrix,), matrix.shape))
    if factor.known and np.isnan(factor.value).any():
        symmetric = np.allclose(matrix.value, matrix.value.T, rtol=1e-8, atol=0)
        raise ShapeError(f"the matrix is not {'positive definite' if symmetric else 'symmetric'}")
    return factor


def _system(operation: str, matrix: Node, right: Node) -> Node:
    if right.shape[:1] != (_side(matrix),):
        raise ShapeError(f"shapes {matrix.shape} and {right.shape} do not make a linear system")
    return settled(Node(operation, (matrix, right), right.shape))


def forward_solve(lower: Node, right: Node) -> Node:
    return _system("forward_solve", lower, right)


def backward_solve(lower: Node, right: Node) -> Node:
    """X with L.T @ X = B. With its rows and columns reversed, L.T is a lower triangle too."""
    return flipped(forward_solve(flipped(transposed(lower)), flipped(right, 0)), 0)


def solve(matrix: Node, right: Node) -> Node:
    result = _system("solve", matrix, right)
    if not matrix.known:
        return result
    inverse = _system("solve", matrix, fixed(np.eye(_side(matrix))))
    if not np.isfinite(inverse.value).all() or _condition(matrix, inverse) > 1e15:
        raise ShapeError("the matrix is singular")
    return result if result.known else product(inverse, right)


def _condition(matrix: Node, inverse: Node) -> float:
    """A measure that the scales of the rows and columns do not enter."""
    return float(np.abs(matrix.value * inverse.value.T).max())
