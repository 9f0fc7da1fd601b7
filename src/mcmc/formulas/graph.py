"""The expression graph that a formula parses to.

A node is a scalar, a vector or a matrix. Whatever does not depend on a variable is worked out as
the graph is built, so compiled code repeats only what changes from point to point. A position
counts the elements of a matrix row by row, so slices, transposes and broadcasts are all `take`.

| `operation`        | `arguments` | `value`                                               |
|--------------------|-------------|-------------------------------------------------------|
| `literal`          |             | a number written in the formula; compiled in          |
| `fixed`            |             | a number or array from constants or data; a run-time  |
|                    |             | value, so changing it compiles nothing                |
| `variable`         |             | (which input, first row)                              |
| `take`             | an array    | the positions to pick, shaped as the result is        |
| `sum`              | an array    |                                                       |
| a key of OPERATORS | its inputs, each a scalar or shaped as the result is                |

arrays.py, recursion.py and lanewise.py list the rest.

`patch(test, careful, usual)` is a `where` whose branches are the same function in exact arithmetic.
So it has no jump, and `careful` is computed only when some lane needs it.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmc import limits
from mcmc.arrays import Integers
from mcmc.errors import InputError
from mcmc.formulas.operators import OPERATORS

Shape = tuple[int, ...]
Labels = tuple[tuple[str, ...] | None, ...]  # for each axis, those of its elements


class ShapeError(InputError):
    """Shapes or indices do not fit. Whoever has the formula's text adds the place."""


@dataclass(frozen=True, eq=False)
class Node:
    operation: str
    arguments: tuple["Node", ...] = field(default=(), repr=False)
    shape: Shape = ()
    value: Any = None
    written: "Node | None" = field(default=None, repr=False)
    """The operation that this node stands for, if it was worked out or rewritten."""
    labels: Labels = field(default=(), repr=False)
    """Empty if no axis has any."""

    @property
    def size(self) -> int | None:
        """The number of elements; None for a scalar."""
        return math.prod(self.shape) if self.shape else None

    @property
    def known(self) -> bool:
        """Whether the node's value is the same at every point."""
        return self.operation in ("literal", "fixed")


def literal(value: float) -> Node:
    return Node("literal", value=np.float64(value))


def fixed(value: ArrayLike) -> Node:
    array = np.asarray(value, dtype=np.float64)
    return Node("fixed", shape=array.shape, value=array)


def variable(row: int, shape: Shape, source: int = 0) -> Node:
    return Node("variable", shape=shape, value=(source, row))


def in_words(shape: Shape) -> str:
    if len(shape) > 1:
        return f"a matrix of shape {shape}"
    return f"a vector of {shape[0]}" if shape else "a single number"


def allowed(shape: Shape) -> Shape:
    if len(shape) > 2:
        raise ShapeError(f"the result would have shape {shape}, and the limit is two axes")
    if math.prod(shape) > limits.ARRAY_ELEMENTS:
        raise ShapeError(
            f"{in_words(shape)} is over the limit of {limits.ARRAY_ELEMENTS:,} elements"
        )
    return shape


def common_shape(*shapes: Shape) -> Shape:
    """By NumPy's rules of broadcasting."""
    result: Shape = ()
    for shape in shapes:
        if shape and shape != result:
            try:
                result = allowed(np.broadcast_shapes(result, shape) if result else shape)
            except ShapeError:
                raise
            except ValueError:
                raise ShapeError(_mismatch(*sorted([result, shape], key=len))) from None
    return result


def _mismatch(fewer: Shape, more: Shape) -> str:
    if len(more) == 1:
        return (
            f"vectors of lengths {min(fewer, more)[0]} and {max(fewer, more)[0]} cannot be combined"
        )
    by_row = ". To give each row one element of a vector, write it as v[:, None]"
    return f"shapes {fewer} and {more} cannot be combined" + by_row * (fewer == more[:1])


def positions_in(shape: Shape) -> Integers:
    return np.arange(math.prod(shape)).reshape(shape)


def broadcast(node: Node, shape: Shape) -> Node:
    if node.shape == shape:
        return node
    return take(node, np.broadcast_to(positions_in(node.shape), shape))


def aligned(arguments: Sequence[Node]) -> tuple[Shape, tuple[Node, ...]]:
    """Their common shape, and each as a scalar or else in that shape."""
    shape = common_shape(*(argument.shape for argument in arguments))
    return shape, tuple(broadcast(a, shape) if a.shape else a for a in arguments)


def apply(operation: str, *given: Node) -> Node:
    """An elementwise operation."""
    shape, arguments = aligned(given)
    if operation in ("where", "patch") and arguments[0].known:
        condition = arguments[0].value != 0
        chosen = arguments[1] if condition.all() else arguments[2]
        if (condition.all() or not condition.any()) and chosen.shape == shape:
            return chosen
    if operation == "times" and (
        _never(np.logical_not, arguments[0]) or _never(np.isinf, arguments[1])
    ):
        operation = "multiply"
    node = Node(operation, arguments, shape)
    kinds = {argument.operation for argument in arguments}
    if not kinds <= {"literal", "fixed", "table"}:
        return node
    values = (  # a table's first axis is the step of a recursion
        a.value.reshape(-1, *[1] * len(shape)) if not (a.known or a.shape) else a.value
        for a in arguments
    )
    with np.errstate(all="ignore"):
        value = np.asarray(OPERATORS[operation].value(*values), np.float64)
    if kinds == {"literal"}:
        return Node("literal", value=value[()], written=node)
    return Node("table" if "table" in kinds else "fixed", (), shape, value, node)


def _never(test: Callable[[Any], Any], node: Node) -> bool:
    return node.known and not np.any(test(node.value))


def fold(operation: str, nodes: Iterable[Node]) -> Node:
    return reduce(partial(apply, operation), nodes)


def patch(test: Node, careful: Callable[[], Node], usual: Node) -> Node:
    """`careful` is not even built if the test is known to fail."""
    if _never(np.any, test) and test.shape in ((), usual.shape):
        return usual
    return apply("patch", test, careful(), usual)


def total(vector: Node, depth: int = 20) -> Node:
    """The sum of the elements. By linearity, scalar terms and factors move out of the loop."""
    if vector.size is None:
        return vector
    if vector.known:
        with np.errstate(all="ignore"):
            return fixed(np.cumsum(vector.value)[-1])  # in order, as compiled sums are
    operation, arguments, count = vector.operation, vector.arguments, literal(vector.size)

    def summed(term: Node) -> Node:
        return apply("multiply", count, term) if term.size is None else total(term, depth - 1)

    if depth:
        scalar = [a.size is None for a in arguments]
        if operation in ("add", "subtract") and (any(scalar) or any(a.known for a in arguments)):
            return apply(operation, *map(summed, arguments))
        if operation in ("where", "patch") and scalar[0]:
            return apply(operation, arguments[0], *map(summed, arguments[1:]))
        if (
            operation == "negative"
            or (operation == "multiply" and any(scalar))
            or (operation == "divide" and scalar[1])
            or (operation == "times" and (scalar[0] or (scalar[1] and _one_signed(arguments[0]))))
        ):
            return apply(operation, *(total(a, depth - 1) for a in arguments))
    return Node("sum", (vector,))


def _one_signed(node: Node) -> bool:
    return node.known and bool(np.all(node.value >= 0) or np.all(node.value <= 0))


def take(array: Node, positions: ArrayLike) -> Node:
    """The elements of `array` at these positions, in their shape."""
    index = np.asarray(positions, dtype=np.int64)
    node = Node("take", (array,), index.shape, index)
    if array.known:
        return Node("fixed", (), index.shape, np.asarray(np.take(array.value, index)), node)
    if array.operation == "table":
        return Node("table", (), index.shape, array.value.reshape(len(array.value), -1)[:, index])
    return node


def element(node: Node, position: ArrayLike) -> Node:
    """`take`, but a scalar stands for all of its elements."""
    return node if node.size is None else take(node, position)


def usual_arguments(node: Node) -> Sequence[Node]:
    """All but the careful branch of a patch."""
    return node.arguments[::2] if node.operation == "patch" else node.arguments


def walk(
    roots: Iterable[Node],
    enter: Callable[[Node], bool] = bool,
    arguments: Callable[[Node], Sequence[Node]] = lambda node: node.arguments,
) -> Iterator[Node]:
    """Every node once, arguments first. Those of a node that we may not `enter` are skipped."""
    seen: set[Node] = set()
    pending = [(root, False) for root in reversed(list(roots))]
    while pending:
        node, expanded = pending.pop()
        if expanded:
            yield node
        elif node not in seen:
            seen.add(node)
            pending.append((node, True))
            if enter(node):
                pending.extend((argument, False) for argument in reversed(arguments(node)))
