"""Graphs made afresh from others: with parts replaced, or with equal parts made one."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from mcmc.formulas.graph import Node, walk


def rebuilt(roots: Sequence[Node], change: Callable[[Node, Node], Node]) -> list[Node]:
    """Each node becomes `change(node, its copy on the changed arguments)`. No rule is applied."""
    changed: dict[Node, Node] = {}
    for node in walk(roots):
        arguments = tuple(changed[argument] for argument in node.arguments)
        changed[node] = change(node, Node(node.operation, arguments, node.shape, node.value))
    return [changed[root] for root in roots]


def shared(roots: Sequence[Node]) -> list[Node]:
    """With one node for all that compute the same, and one `take` for a take of a take."""
    first: dict[Hashable, Node] = {}

    def share(_: Node, node: Node) -> Node:
        if node.operation == "take" and (inner := node.arguments[0]).operation == "take":
            positions = np.asarray(np.take(inner.value, node.value))
            node = Node("take", inner.arguments, node.shape, positions)
        return first.setdefault((node.operation, node.arguments, node.shape, _key(node)), node)

    return rebuilt(roots, share)


def _key(node: Node) -> Hashable:
    """Data that happen to be equal stay apart, so that other data will fit the same code."""
    if node.operation in ("take", "pick"):
        return bytes(node.value.tobytes())
    if node.operation == "literal":
        return repr(node.value)  # which tells -0.0 from 0.0
    return id(node.value) if isinstance(node.value, np.ndarray) else node.value
