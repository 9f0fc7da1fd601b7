"""The expression graph that a formula parses to.

A node is a scalar or a vector. Whatever does not depend on a variable is worked out with NumPy
as the graph is built, so compiled code repeats only what changes from point to point.

| `operation`        | `arguments` | `value`                                               |
|--------------------|-------------|-------------------------------------------------------|
| `literal`          |             | a number written in the formula; compiled in          |
| `fixed`            |             | a number or vector from constants or data; a run-time |
|                    |             | value, so changing it compiles nothing                |
| `variable`         |             | (which input, first row)                              |
| `take`             | a vector    | the position, or positions, to pick                   |
| `sum`              | a vector    |                                                       |
| `log_sum_exp`      | a vector    |                                                       |
| a key of OPERATORS | its inputs  |                                                       |

`patch(test, careful, usual)` is a `where` whose branches are the same function in exact arithmetic.
So it has no jump, and `careful` is computed only when some lane needs it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmc.errors import InputError
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.operators.base import portable


@dataclass(frozen=True, eq=False)
class Node:
    operation: str
    arguments: tuple["Node", ...] = ()
    size: int | None = None  # None for a scalar
    value: Any = None
    written: "Node | None" = field(default=None, repr=False)
    """The operation that this node stands for, if it was worked out or rewritten."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Without what only the rewrite rules need."""
        return Node, (self.operation, self.arguments, self.size, self.value)

    @property
    def known(self) -> bool:
        """Whether the node's value is the same at every point."""
        return self.operation in ("literal", "fixed")


def literal(value: float) -> Node:
    return Node("literal", value=np.float64(value))


def fixed(value: ArrayLike) -> Node:
    array = np.asarray(value, dtype=np.float64)
    return Node("fixed", size=len(array) if array.ndim else None, value=array)


def variable(row: int, size: int | None, source: int = 0) -> Node:
    return Node("variable", size=size, value=(source, row))


def apply(operation: str, *arguments: Node) -> Node:
    """An elementwise operation; scalars are broadcast against vectors."""
    sizes = sorted({a.size for a in arguments if a.size is not None})
    if len(sizes) > 1:
        raise InputError(f"vectors of lengths {sizes[0]} and {sizes[1]} cannot be combined")
    size = sizes[0] if sizes else None
    if operation in ("where", "patch") and arguments[0].known:
        condition = arguments[0].value != 0
        chosen = arguments[1] if condition.all() else arguments[2]
        if (condition.all() or not condition.any()) and chosen.size == size:
            return chosen
    if operation == "times" and (
        _never(np.logical_not, arguments[0]) or _never(np.isinf, arguments[1])
    ):
        operation = "multiply"
    node = Node(operation, arguments, size)
    if all(a.known for a in arguments):
        with np.errstate(all="ignore"):
            value = np.asarray(
                OPERATORS[operation].value(*(a.value for a in arguments)), np.float64
            )
        if all(a.operation == "literal" for a in arguments):
            return Node("literal", value=value[()], written=node)
        return Node("fixed", size=size, value=value, written=node)
    return node


def _never(test: Callable[[Any], Any], node: Node) -> bool:
    return node.known and not np.any(test(node.value))


def fold(operation: str, nodes: Iterable[Node]) -> Node:
    return reduce(partial(apply, operation), nodes)


def patch(test: Node, careful: Callable[[], Node], usual: Node) -> Node:
    """`careful` is not even built if the test is known to fail."""
    if _never(np.any, test) and test.size in (None, usual.size):
        return usual
    return apply("patch", test, careful(), usual)


def log_sum_exp(vector: Node) -> Node:
    if not vector.known:
        return Node("log_sum_exp", (vector,))
    with np.errstate(all="ignore"):
        return fixed(portable(np.logaddexp.reduce)(vector.value))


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


def take(vector: Node, positions: ArrayLike) -> Node:
    """Elements of `vector`: one for a single position, else a vector. Negatives count back."""
    if vector.size is None:
        raise InputError("only a vector can be indexed")
    wanted = np.asarray(positions, dtype=np.float64)
    valid = (wanted == np.floor(wanted)) & (-vector.size <= wanted) & (wanted < vector.size)
    if not valid.all():
        raise InputError(
            f"the index {wanted[~valid].flat[0]:g} is not one of 0 to {vector.size - 1} "
            "(indices start at 0)"
        )
    if not wanted.size:
        raise InputError("the slice is empty")
    index = wanted.astype(np.int64) % vector.size
    node = Node("take", (vector,), len(index) if index.ndim else None, index)
    if vector.known:
        return Node("fixed", size=node.size, value=np.asarray(vector.value[index]), written=node)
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
