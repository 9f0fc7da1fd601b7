"""Which data a node was made from, so that a message can name their line.

A node that was worked out remembers how it was `written`, and that leads back to the columns.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mcmc.formulas.graph import Node, take, walk
from mcmc.formulas.operators import OPERATORS

Strings = NDArray[np.str_]


class Source(Protocol):
    def labels(self, name: str) -> Strings: ...

    def describe(self, cells: Sequence[tuple[str, int]]) -> str: ...


@dataclass(frozen=True, eq=False)
class Column(Node):
    """Data that may serve as labels. If they are `text`, the `value` is why they are no numbers."""

    name: str = field(kw_only=True)
    source: Source = field(kw_only=True, repr=False)


def _form(node: Node) -> Node:
    return node if isinstance(node, Column) else node.written or node


def behind(node: Node, enter: Callable[[Node], bool] = bool) -> Iterator[Node]:
    """The node and all that it was made from, but not the parts of one we may not `enter`."""
    return walk([node], enter, lambda own: _form(own).arguments)


def rows_behind(node: Node) -> list[Column]:
    """The vectors and matrices of data whose elements reach a node one by one."""
    parts = behind(node, lambda own: bool(own.shape) or _form(own).operation not in ("sum", "pool"))
    return [own for own in parts if isinstance(own, Column) and (own.size or 1) > 1]


def single(node: Node) -> Node:
    """R's jsonlite writes 8 as [8]. What is a vector only because of such data is a number."""
    if node.shape != (1,):
        return node
    parts = (own for own in behind(node, lambda part: part.shape == (1,)) if own.shape == (1,))
    boxed = all(isinstance(own, Column) or _form(own).operation in OPERATORS for own in parts)
    return take(node, 0) if boxed else node


def lone(node: Node) -> Node:
    """Where only a single number will do, a vector of one stands for its element."""
    return take(node, 0) if node.shape == (1,) else node


def cells(elements: Iterable[tuple[Node, int]], step: int = 0) -> str:
    """The data that these (node, position) pairs read, in words. Empty if there are none."""
    pending, seen, found = list(elements)[::-1], set(), list[tuple[Column, int]]()
    while pending:
        node, at = pending.pop()
        if (key := (node, int(at) if node.shape else 0)) in seen:
            continue
        seen.add(key)
        if isinstance(node, Column):
            found.append((node, key[1]))
        else:
            pending += _read_by(_form(node), key[1], step)[::-1]
    return found[0][0].source.describe([(own.name, at) for own, at in found]) if found else ""


def _read_by(form: Node, at: int, step: int) -> list[tuple[Node, int]]:
    if form.operation in ("take", "pick"):
        positions = form.value if form.operation == "take" else form.value[step]
        return [(form.arguments[0], np.ravel(positions)[at])]
    if form.operation == "join":
        for part in form.arguments:
            if at < (size := part.size or 1):
                return [(part, at)]
            at -= size
    return [(part, at) for part in form.arguments] if form.operation in OPERATORS else []


def citing(place: str) -> str:
    """`cells` in brackets, to go in a message."""
    return f" ({place.replace('In the ', 'in the ')})" if place else ""
