"""The functions of whole arrays that a formula may call. Each takes its arguments as written."""

from collections.abc import Callable
from functools import reduce
from itertools import permutations

import numpy as np

from mcmc.formulas import arrays
from mcmc.formulas.graph import (
    Node,
    ShapeError,
    allowed,
    apply,
    broadcast,
    fixed,
    in_words,
    literal,
    positions_in,
    take,
)
from mcmc.formulas.labelling import axis_labels, labelled
from mcmc.formulas.origins import lone, single
from mcmc.formulas.recursion import cumulative
from mcmc.formulas.rewrite import rewrite
from mcmc.formulas.slips import require_same_order

_SHORT = 4  # an axis up to this long is written out, which needs no memory and no loop


def _whole(number: Node, what: str) -> int:
    if not (number := lone(number)).known or number.shape or not float(number.value).is_integer():
        raise ShapeError(f"{what} must be a whole number, from constants and data alone")
    return int(number.value)


def _count(n: Node) -> int:
    if (count := _whole(n, "the size")) < 1:
        raise ShapeError(f"the size must be 1 or more, not {count}")
    return count


def _axis(x: Node, axis: Node) -> int:
    if not -len(x.shape) <= (own := _whole(axis, "the axis")) < len(x.shape):
        raise ShapeError(f"{in_words(x.shape)} has no axis {own} (axes start at 0)")
    return own % len(x.shape)


def reduced(operator: str, x: Node, axis: Node | None = None) -> Node:
    """The elements combined by an operator, along an axis or else all of them."""
    along = None if axis is None else _axis(x, axis)
    if along is None or len(x.shape) == 1:
        if operator == "add" or not x.shape:
            return rewrite("sum", x)
        positions, labels = positions_in(x.shape).ravel(), axis_labels(x)[:0]
    else:
        positions = np.moveaxis(positions_in(x.shape), along, 0)
        labels = (axis_labels(x)[1 - along],)
    if len(positions) <= _SHORT:
        slices = (take(x, own) for own in positions)
        return labelled(reduce(lambda a, b: rewrite(operator, a, b), slices), labels)
    places = np.empty(x.shape, np.int64)
    places.flat[positions] = np.broadcast_to(positions_in(positions.shape[1:]), positions.shape)
    return labelled(arrays.pooled(operator, [x], [places], positions.shape[1:]), labels)


def _deviations(x: Node, summary: Node, axis: Node | None) -> Node:
    """x less its summary along an axis."""
    if axis is not None and summary.shape and _axis(x, axis) == 1:
        summary = arrays.reshaped(summary, (*summary.shape, 1))
    return apply("subtract", x, summary)


def _length(x: Node, axis: Node | None) -> int:
    return x.size or 1 if axis is None else x.shape[_axis(x, axis)]


def total(x: Node, axis: Node | None = None) -> Node:
    return reduced("add", x, axis)


def mean(x: Node, axis: Node | None = None) -> Node:
    sums = total(x, axis)
    return labelled(rewrite("divide", sums, literal(_length(x, axis))), sums.labels)


def sd(x: Node, axis: Node | None = None) -> Node:
    if (count := _length(x, axis)) < 2:
        raise ShapeError("a standard deviation needs two elements or more")
    centre = mean(x, axis)
    squares = total(apply("power", _deviations(x, centre, axis), literal(2)), axis)
    return labelled(apply("sqrt", apply("divide", squares, literal(count - 1))), centre.labels)


def logsumexp(x: Node, axis: Node | None = None) -> Node:
    return reduced("logaddexp", x, axis)


def softmax(x: Node, axis: Node | None = None) -> Node:
    axis = axis or literal(-1)
    return labelled(apply("exp", _deviations(x, logsumexp(x, axis), axis)), x.labels)


def cumsum(x: Node, axis: Node | None = None) -> Node:
    if axis is None and len(x.shape) == 2:
        raise ShapeError("for a matrix, give axis=0 to go down the columns, or axis=1")
    return labelled(cumulative(x, _axis(x, axis or literal(0))), x.labels)


def length(x: Node) -> Node:
    if not x.shape:
        raise ShapeError("a single number has no length")
    return fixed(x.shape[0])


def stacked(*rows: Node) -> Node:
    """[a, b, …]."""
    if not rows:
        raise ShapeError("a vector needs at least one element")
    if not all(row.shape for row in rows):
        rows = tuple(map(single, rows))
    for row in rows:
        if row.shape != rows[0].shape:
            raise ShapeError(
                f"one element is {in_words(rows[0].shape)} and another {in_words(row.shape)}. "
                "To put them end to end, use concatenate(...)"
            )
    return arrays.joined(rows, (len(rows), *rows[0].shape))


def concatenate(first: Node, *others: Node) -> Node:
    parts = (first, *others)
    if any(len(part.shape) == 2 for part in parts):
        raise ShapeError("this joins numbers and vectors; for matrices, use columns(...)")
    return arrays.joined(parts, (sum(part.size or 1 for part in parts),))


def columns(first: Node, *others: Node) -> Node:
    """A single number fills its column, and a matrix gives all of its own."""
    parts = [first, *others]
    if any(part.shape[:1] > (1,) for part in parts):
        parts = list(map(single, parts))
    tall, *rest = [part for part in parts if part.shape] or [fixed([0.0])]
    for part in rest:
        if part.shape[0] != tall.shape[0]:
            raise ShapeError(f"shapes {tall.shape} and {part.shape} differ in their rows")
    column = (tall.shape[0], 1)
    blocks = [
        p if len(p.shape) == 2 else arrays.reshaped(broadcast(p, column[:1]), column) for p in parts
    ]
    for one, other in permutations([part for part in parts if part.shape], 2):
        require_same_order(one, 0, other, 0)
    return labelled(arrays.side_by_side(blocks), (axis_labels(tall)[0], None))


def arange(n: Node, stop: Node | None = None) -> Node:
    """From 0 up to n, or from n up to `stop`."""
    start = 0 if stop is None else _whole(n, "the start")
    count = _count(n if stop is None else fixed(_whole(stop, "the end") - start))
    return fixed(start + positions_in(allowed((count,))))


def eye(n: Node) -> Node:
    return fixed(np.eye(allowed((_count(n),) * 2)[0]))


def diag(x: Node) -> Node:
    """The matrix with this diagonal, or the diagonal of this matrix."""
    if len(x.shape) == 2:
        return take(x, positions_in(x.shape).diagonal())
    if not x.shape:
        raise ShapeError(
            "expected a vector or a matrix; for a multiple of the identity, use eye(n)"
        )
    n = x.shape[0]
    return arrays.pooled("add", [x], [np.arange(n) * (n + 1)], (n, n))


def outer(a: Node, b: Node) -> Node:
    if len(a.shape) != 1 or len(b.shape) != 1:
        raise ShapeError(f"expected two vectors, found shapes {a.shape} and {b.shape}")
    return labelled(arrays.outer(a, b), axis_labels(a) + axis_labels(b))


def solve(matrix: Node, right: Node) -> Node:
    if matrix.operation == "cholesky":
        return arrays.forward_solve(matrix, right)
    return arrays.solve(matrix, right)


FUNCTIONS: dict[str, Callable[..., Node]] = {
    "sum": total,
    "mean": mean,
    "sd": sd,
    "logsumexp": logsumexp,
    "cumsum": cumsum,
    "softmax": softmax,
    "len": length,
    "arange": arange,
    "concatenate": concatenate,
    "columns": columns,
    "eye": eye,
    "diag": diag,
    "outer": outer,
    "cholesky": arrays.cholesky,
    "solve": solve,
}
OWN_FUNCTIONS: dict[str, Callable[..., Node]] = {"forward_solve": arrays.forward_solve}
