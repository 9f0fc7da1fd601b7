"""Data that differ from lane to lane, as simulated data do.

A `lanewise` node is a leaf whose value is (its memory, its first row). It is not known, since no
one number is its value, but it is the same at every point. So whatever follows from such leaves and
constants alone is taken out of a graph, to be computed once for a block.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from mcmc.engine.memory import Rows
from mcmc.engine.vectors import Vector
from mcmc.formulas.graph import Node, Shape, variable, walk
from mcmc.formulas.sharing import rebuilt

HELD = 3  # the input from which a graph reads what was taken out of it


def lanewise(memory: Rows[Vector], first: int, shape: Shape) -> Node:
    return Node("lanewise", shape=shape, value=(memory, first))


def steady(roots: Sequence[Node]) -> set[Node]:
    """The nodes behind these that read lane-wise data, and no variable."""
    found, varying = set[Node](), set[Node]()
    for node in walk(roots):
        if node.operation == "variable" or not varying.isdisjoint(node.arguments):
            varying.add(node)
        elif node.operation == "lanewise" or not found.isdisjoint(node.arguments):
            found.add(node)
    return found


def is_data(node: Node) -> bool:
    """Whether it is the same at every point."""
    return node.known or node in steady([node])


class Hoisted(NamedTuple):
    outputs: list[Node]  # which read the `prologue`'s values, one after another, from input HELD
    prologue: list[Node]  # which reads `memory` as its first input
    memory: Rows[Vector]


def hoisted(outputs: Sequence[Node]) -> Hoisted | None:
    """None if the outputs read no lane-wise data."""
    taken = {node for node in steady(outputs) if not _only_repeats(node)}
    roots = [node for node in walk(outputs, lambda node: node not in taken) if node in taken]
    if not roots:
        return None
    (memory,) = {node.value[0] for node in taken if node.operation == "lanewise"}
    firsts = accumulate((node.size or 1 for node in roots), initial=0)
    held = {node: variable(row, node.shape, HELD) for node, row in zip(roots, firsts, strict=False)}

    def read(node: Node, copy: Node) -> Node:
        return variable(node.value[1], node.shape) if node.operation == "lanewise" else copy

    rest = rebuilt(outputs, lambda node, copy: held.get(node, copy))
    return Hoisted(rest, rebuilt(roots, read), memory)


def _only_repeats(node: Node) -> bool:
    return node.operation == "take" and (node.size or 1) > (node.arguments[0].size or 1)
