"""Interval arithmetic over a formula's graph: bounds on its values throughout a box.

Each operator has its own rule. The bounds are loose where a variable appears more than once, and
tighten as the box shrinks. They hold only up to rounding; their users ask whether a density is
within some percent of its samples.

Two things have no bounds, and may be undefined anywhere. One is the factor or the inverse of a
matrix that varies, since elimination widens intervals at every row. The other is a long recursion,
unless the caller is `thorough` and will wait for each step to be taken in Python.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.formulas.graph import Node, usual_arguments, walk
from mcmc.formulas.interval import NEVER, Interval, corners, truth, widened
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.unrolling import at_step

WHOLE_ARRAYS = ("recursion", "cholesky", "forward_solve", "solve")  # each element needs the last

_MOST_NUMBERS = 2**22  # boxes × elements of the graph, held at once
_MOST_RULES = 1500  # for one recursion
_LARGEST_INVERSE = 300  # rows


def enclose(
    roots: Sequence[Node], low: Floats, high: Floats, *, thorough: bool = False
) -> list[Interval]:
    """For each root, its bounds over the boxes with corners `low` and `high`, both (box, d)."""
    found = []
    for some in batches(roots, len(low)):
        boxes = _Boxes(low[some], high[some], thorough)
        with np.errstate(all="ignore"):
            bounds = zip(roots, boxes.bounds(roots, {}), strict=True)
        found.append([_spread(x, (root.size or 1, len(boxes.low))) for root, x in bounds])
    if len(found) == 1:
        return found[0]
    return [_joined(parts, axis=1) for parts in zip(*found, strict=True)]


def batches(roots: Sequence[Node], count: int) -> Iterator[slice]:
    """Of `count` points or boxes, so few at a time that every node's values fit in memory."""
    step = max(1, _MOST_NUMBERS // max(1, sum(node.size or 1 for node in walk(roots))))
    return (slice(first, first + step) for first in range(0, max(count, 1), step))


def has_bounds(formula: Node) -> bool:
    """Whether every part has bounds that tighten, without being `thorough`."""
    return not any(map(_is_opaque, walk([formula])))


def rules_needed(node: Node) -> int:
    """How many rules it takes to bound a node, given its arguments' bounds."""
    if node.operation != "recursion":
        return 1
    return int(node.value.steps) * sum(
        map(rules_needed, walk([node.value.update], bool, usual_arguments))
    )


def _is_opaque(node: Node) -> bool:
    match node:
        case Node("recursion", _, _, body):
            return rules_needed(node) > _MOST_RULES or not has_bounds(body.update)
        case Node("forward_solve", (matrix, _)):
            return not matrix.known or matrix.shape[0] > _LARGEST_INVERSE
    return node.operation in ("cholesky", "solve")


class _Boxes:
    def __init__(self, low: Floats, high: Floats, thorough: bool) -> None:
        self.low, self.high, self.thorough = low, high, thorough

    def bounds(self, roots: Sequence[Node], found: dict[Node, Interval]) -> list[Interval]:
        """`found` holds the nodes whose bounds are known, and gains the others."""
        for node in walk(roots, lambda n: n not in found, usual_arguments):
            if node in found:
                continue
            if node.operation == "patch":
                test, careful, usual = node.arguments
                if not truth(found[test])[1].any():
                    found[node] = found[usual]
                    continue
                self.bounds([careful], found)
            found[node] = self._apply(node, [found[argument] for argument in node.arguments])
        return [found[root] for root in roots]

    def _apply(self, node: Node, arguments: list[Interval]) -> Interval:
        if node.operation in OPERATORS:
            return OPERATORS[node.operation].bound(*arguments)
        if node.known:
            return _exactly(node.value)
        if node.operation == "variable":
            rows = slice(node.value[1], node.value[1] + (node.size or 1))
            return Interval(self.low.T[rows], self.high.T[rows], NEVER, NEVER)
        parts = self._in_full(node, arguments)
        if node.operation == "recursion" and (self.thorough or not _is_opaque(node)):
            return self._recursion(node, parts)
        if _is_opaque(node):
            jumps = _anywhere(parts, "jumps") | (node.operation == "recursion")
            return Interval(np.full((1, 1), -np.inf), np.full((1, 1), np.inf), ~NEVER, jumps)
        return _of_arrays(node, parts)

    def _in_full(self, node: Node, arguments: list[Interval]) -> list[Interval]:
        """With a row for each element, and for some operations a column for each box."""
        boxes = len(self.low) if node.operation in ("join", "pool", "recursion") else 1
        pairs = zip(arguments, node.arguments, strict=True)
        return [_spread(x, (argument.size or 1, boxes)) for x, argument in pairs]

    def _recursion(self, node: Node, arguments: list[Interval]) -> Interval:
        body, state = node.value, Interval(*(field.copy() for field in _fields(arguments[0])))
        inputs = [
            a if k and a.known else Node("", (), a.shape) for k, a in enumerate(node.arguments)
        ]
        given = dict(zip(inputs, [state, *arguments[1:]], strict=True))
        for step in range(body.steps)[:: -1 if body.backwards else 1]:
            update = at_step(body, step, inputs)
            _pool(update, state, self._in_full(update, self.bounds(update.arguments, dict(given))))
        return state


def _exactly(value: Floats) -> Interval:
    """NaN becomes the empty interval, from +∞ down to −∞."""
    value = np.reshape(value, (-1, 1))
    return Interval(np.fmin(value, np.inf), np.fmax(value, -np.inf), np.isnan(value), NEVER)


def _of_arrays(node: Node, parts: list[Interval]) -> Interval:
    x = parts[0]
    match node:
        case Node("take", _, _, positions):
            return Interval(*(field[np.ravel(positions)] for field in _fields(x)))
        case Node("join"):
            return _joined(parts, axis=0)
        case Node("sum") | Node("pool", (_,), ()):
            add = node.value.function if node.value else np.add
            ends = add.reduce(x.low, keepdims=True), add.reduce(x.high, keepdims=True)
        case Node("pool", _, _, pooling):
            shape = node.size or 1, x.low.shape[1]
            pool = Interval(*(np.full(shape, own) for own in [pooling.empty] * 2 + [False] * 2))
            _pool(node, pool, parts)
            return pool
        case Node("forward_solve", (lower, _)):
            inverse = _exactly(np.linalg.inv(np.tril(lower.value)))
            ends = _product_ends(inverse, parts[1], lower.shape[0])
        case _:
            ends = _product_ends(x, parts[1], node.arguments[1].shape[0])
    return Interval(*widened(*ends), _anywhere(parts, "undefined"), _anywhere(parts, "jumps"))


def _pool(node: Node, pool: Interval, parts: list[Interval]) -> None:
    """Combine the parts into the pool, in place."""
    functions = [node.value.function] * 2 + [np.logical_or] * 2
    for part, positions in zip(parts, node.value.positions, strict=True):
        rows = np.ravel(positions)
        for function, into, field in zip(functions, _fields(pool), _fields(part), strict=True):
            function.at(into, rows, field)
        pool.low[rows], pool.high[rows] = widened(pool.low[rows], pool.high[rows])


def _product_ends(x: Interval, y: Interval, length: int) -> tuple[Floats, Floats]:
    """Of matrices (n, length) and (length, m)."""
    left = [end.reshape(-1, length, end.shape[1]) for end in np.broadcast_arrays(x.low, x.high)]
    right = [end.reshape(length, -1, end.shape[1]) for end in np.broadcast_arrays(y.low, y.high)]
    if left[0].shape[2] == 1 and np.array_equal(left[0], left[1]):  # data: each sign picks an end
        above, below = np.maximum(left[0][..., 0], 0), np.minimum(left[0][..., 0], 0)
        low, high = (
            np.tensordot(above, near, 1) + np.tensordot(below, far, 1)
            for near, far in (right, right[::-1])
        )
    else:
        low = high = np.zeros(())
        for k in range(length):
            column = replace(x, low=left[0][:, k, None], high=left[1][:, k, None])
            row = replace(y, low=right[0][None, k], high=right[1][None, k])
            least, most = corners(np.multiply, column, row)
            low, high = low + least, high + most
    return low.reshape(-1, low.shape[2]), high.reshape(-1, high.shape[2])


def _anywhere(parts: Sequence[Interval], flag: str) -> Booleans:
    flags = (getattr(part, flag).any(0, keepdims=True) for part in parts)
    return np.asarray(reduce(np.logical_or, flags))


def _fields(x: Interval) -> list[Any]:
    return [x.low, x.high, x.undefined, x.jumps]


def _joined(parts: Sequence[Interval], axis: int) -> Interval:
    return Interval(*(np.concatenate(own, axis) for own in zip(*map(_fields, parts), strict=True)))


def _spread(x: Interval, shape: tuple[int, int]) -> Interval:
    def spread(field: Any) -> Any:
        wanted = shape[0], shape[1] if field.shape[1] == 1 else field.shape[1]
        return field if field.shape == wanted else np.broadcast_to(field, wanted)

    return Interval(*map(spread, _fields(x)))
