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
| a key of OPERATORS | its inputs  |                                                       |
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmc.errors import InputError


def _lgamma(x: float) -> float:
    try:
        return math.lgamma(x)
    except (ValueError, OverflowError):
        return math.inf


def portable(function: Callable[..., Any]) -> Callable[..., Any]:
    """NumPy's float64 loops round differently from CPU to CPU; its long double ones do not."""
    return lambda *arguments: function(*(np.asarray(a, np.longdouble) for a in arguments))


# Elementwise operations: name -> (number of arguments, NumPy version). Truth values are 0 and 1.
OPERATORS: dict[str, tuple[int, Callable[..., Any]]] = {
    "add": (2, np.add),
    "subtract": (2, np.subtract),
    "multiply": (2, np.multiply),
    "divide": (2, np.divide),
    "power": (2, portable(np.power)),
    "negative": (1, np.negative),
    "less": (2, np.less),
    "less_equal": (2, np.less_equal),
    "equal": (2, np.equal),
    "not_equal": (2, np.not_equal),
    "and": (2, np.logical_and),
    "or": (2, np.logical_or),
    "where": (3, np.where),
    "abs": (1, np.abs),
    "floor": (1, np.floor),
    "sqrt": (1, np.sqrt),
    "exp": (1, portable(np.exp)),
    "log": (1, portable(np.log)),
    "log1p": (1, portable(np.log1p)),
    "sin": (1, portable(np.sin)),
    "cos": (1, portable(np.cos)),
    "tanh": (1, portable(np.tanh)),
    "lgamma": (1, np.vectorize(_lgamma, otypes=[float])),
    "erfc": (1, np.vectorize(math.erfc, otypes=[float])),
    "logaddexp": (2, portable(np.logaddexp)),
    "min": (2, np.minimum),
    "max": (2, np.maximum),
}


@dataclass(frozen=True, eq=False)
class Node:
    operation: str
    arguments: tuple["Node", ...] = ()
    size: int | None = None  # None for a scalar
    value: Any = None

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
    if all(a.known for a in arguments):
        with np.errstate(all="ignore"):
            value = np.asarray(OPERATORS[operation][1](*(a.value for a in arguments)), np.float64)
        written = all(a.operation == "literal" for a in arguments)
        return literal(float(value)) if written else fixed(value)
    size = sizes[0] if sizes else None
    if operation == "where" and arguments[0].known:
        condition = arguments[0].value != 0
        chosen = arguments[1] if condition.all() else arguments[2]
        if (condition.all() or not condition.any()) and chosen.size == size:
            return chosen
    return Node(operation, arguments, size)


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
        if operation == "where" and scalar[0]:
            return apply(operation, arguments[0], *map(summed, arguments[1:]))
        if (
            operation == "negative"
            or (operation == "multiply" and any(scalar))
            or (operation == "divide" and scalar[1])
        ):
            return apply(operation, *(total(a, depth - 1) for a in arguments))
    return Node("sum", (vector,))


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
    if vector.known:
        return fixed(vector.value[index])
    return Node("take", (vector,), len(index) if index.ndim else None, index)


def element(node: Node, position: int) -> Node:
    """One element of a vector, or the scalar itself."""
    return node if node.size is None else take(node, position)


def walk(roots: Iterable[Node], enter: Callable[[Node], bool] = bool) -> Iterator[Node]:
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
                pending.extend((argument, False) for argument in reversed(node.arguments))
