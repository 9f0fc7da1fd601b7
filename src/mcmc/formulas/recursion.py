"""Recursions: arrays in which each element follows from earlier ones. Each compiles to one loop.

A `recursion` node starts as its first argument. At each step, its `Body` adds to some elements.
The body is a graph of its own, whose root is an `update`: a pool into the array as it then stands.

| `operation` | `arguments` | `value`                                                        |
|-------------|-------------|----------------------------------------------------------------|
| `input`     |             | which argument of the recursion; 0 is the array so far         |
| `table`     |             | as for `fixed`, with a first axis for the step                 |
| `pick`      | an array    | as for `take`, with a first axis for the step                  |

The step's number is a table, and so is whatever follows from it and data. So every index is known
beforehand, and one that is out of range or looks ahead is refused before anything runs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mcmc.arrays import Integers
from mcmc.errors import InputError
from mcmc.formulas.arrays import Pooling, joined, settled
from mcmc.formulas.graph import (
    Node,
    Shape,
    allowed,
    broadcast,
    common_shape,
    fixed,
    in_words,
    positions_in,
    take,
    walk,
)
from mcmc.formulas.sharing import rebuilt, shared

ONE_VECTOR = (
    "A list under `first` gives the first few elements, one after another. For one element that is "
    "a vector, put it in a list of its own, as in first: [[0, 0]]"
)


@dataclass(frozen=True, eq=False)
class Body:
    update: Node
    steps: int
    backwards: bool = False  # whether it takes the rows of its tables from the last


def looped(
    arguments: Sequence[Node],
    parts: Sequence[Node],
    positions: Sequence[Integers],
    steps: int,
    *,
    backwards: bool = False,
) -> Node:
    """The recursion that adds these parts, which are a body's nodes, at these positions."""
    shape = arguments[0].shape
    update = Node(
        "update", tuple(shared(parts)), shape, Pooling("add", tuple(map(np.asarray, positions)))
    )
    return Node("recursion", tuple(arguments), shape, Body(update, steps, backwards))


def argument(number: int, shape: Shape) -> Node:
    return Node("input", shape=shape, value=number)


def pick(array: Node, positions: Integers) -> Node:
    """`take`, with a row of positions for each step."""
    shape = positions.shape[1:]
    node = Node("pick", (array,), shape, positions)
    if array.known:
        return Node("table", (), shape, np.take(array.value, positions), node)
    if array.operation == "table":
        rows, places = (a.reshape(len(positions), -1) for a in (array.value, positions))
        return Node(
            "table", (), shape, np.take_along_axis(rows, places, 1).reshape(positions.shape)
        )
    return node


def cumulative(array: Node, axis: int) -> Node:
    """The running sums along an axis."""
    if array.known:
        with np.errstate(all="ignore"):
            return fixed(np.cumsum(array.value, axis))
    if array.shape[axis] == 1:
        return array
    positions = np.moveaxis(positions_in(array.shape), axis, 0)
    before = pick(argument(0, array.shape), positions[:-1])
    return looped([array], [before], [positions[1:]], len(positions) - 1)


def opening(number: int, element: Callable[[Node], Node]) -> Node:
    """`element(t)` for one of the first few. Its indices keep to the same rules as later ones."""

    def settle(node: Node, copy: Node) -> Node:
        if node.operation == "table":
            return fixed(node.value[0])
        if node.operation == "pick":
            return take(copy.arguments[0], node.value[0])
        return node if copy.arguments == node.arguments else settled(copy)

    return rebuilt([element(Node("table", value=np.array([float(number)])))], settle)[0]


def recursion(
    names: tuple[str, str],
    size: int,
    first: Sequence[Node],
    following: Callable[[Node, Node], Node],
) -> Node:
    """`following(t, array)` gives element t. The `names` of those two are for messages."""
    shape = common_shape(*(node.shape for node in first))
    allowed((size, *shape))
    if len(first) == size:
        return joined([broadcast(node, shape) for node in first], (size, *shape))
    steps = np.arange(len(first), size)
    step = Node("table", value=steps.astype(np.float64))
    for _ in range(2):  # a single number in `first` may stand for a vector of them
        array = argument(0, allowed((size, *shape)))
        element = following(step, array)
        shape = shape or element.shape
        if array.shape[1:] == shape:
            break
    if element.shape == (len(first),) and len(first) > 1 and not any(n.shape for n in first):
        raise InputError(f"this is {in_words(shape)}. {ONE_VECTOR}")
    if element.shape not in ((), shape):
        raise InputError(f"this is {in_words(element.shape)}, but `first` is {in_words(shape)}")
    _look_back(names, element, array, steps)
    rest = fixed(np.zeros((len(steps), *shape)))
    arguments = [joined([*(broadcast(node, shape) for node in first), rest], array.shape)]
    part = _closed(broadcast(element, shape), arguments)
    return settled(looped(arguments, [part], [positions_in(array.shape)[steps]], len(steps)))


def _look_back(names: tuple[str, str], element: Node, array: Node, steps: Integers) -> None:
    index, name = names
    for node in walk([Node("", (element,))]):
        if all(part.operation != "input" for part in node.arguments):
            continue
        if node.operation not in ("take", "pick"):
            raise InputError(
                f"this uses the whole of '{name}', and so looks ahead. "
                f"Pick earlier elements, as in {name}[{index} - 1]"
            )
        rows = node.value // ((array.size or 1) // array.shape[0])
        latest = rows.reshape(len(steps) if node.operation == "pick" else 1, -1).max(axis=1)
        latest = np.broadcast_to(latest, steps.shape)
        for ahead in np.flatnonzero(latest >= steps)[:1]:
            raise InputError(
                f"this looks ahead: at {index} = {steps[ahead]} it needs {name}[{latest[ahead]}]. "
                f"An element may use only earlier ones, such as {name}[{index} - 1]"
            )


def _closed(element: Node, arguments: list[Node]) -> Node:
    """The body. What is the same at every step joins the `arguments`, and is computed once."""
    varying = set[Node]()
    for node in walk([element]):
        if node.operation in ("input", "table", "pick") or not varying.isdisjoint(node.arguments):
            varying.add(node)
    outside = {element, *(part for node in varying for part in node.arguments)} - varying

    def close(node: Node, copy: Node) -> Node:
        if node.known or node not in outside:
            return copy
        arguments.append(node)
        return argument(len(arguments) - 1, node.shape)

    return rebuilt([element], close)[0]
