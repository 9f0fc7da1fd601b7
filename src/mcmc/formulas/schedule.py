"""The order in which a graph is computed: which arrays go to memory, and which share a loop.

Most arrays never do. Their elements are computed where they are used, inside the loop of a *sink*,
which sums them or stores them. Sinks of one size share a loop unless one needs the other's result,
so a density and its gradient take a single pass over the data.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mcmc.formulas.cost import whole_exponent
from mcmc.formulas.graph import Node, usual_arguments, walk
from mcmc.formulas.operators import OPERATORS

TAKES = ("take", "pick")
_COLLECTING = ("sum", "pool", "join", "update")  # a sink for each argument
_STREAMING = ("vector_matrix", "recursion")  # a sink for the first, and the rest from memory
# These have loops of their own.
_WHOLE = ("matrix_matrix", "cholesky", "cholesky_adjoint", "forward_solve", "solve", "recursion")


class Sink(NamedTuple):
    owner: Node
    part: int | None = None  # the argument that it takes in; None to store the owner itself

    @property
    def source(self) -> Node:
        return self.owner if self.part is None else self.owner.arguments[self.part]


@dataclass
class Loop:
    size: int
    sinks: list[Sink]


def schedule(
    roots: Sequence[Node], ready: Container[Node], needs: Callable[[Node], Sequence[Node]]
) -> list[Loop | Node]:
    """Loops, and nodes to compute whole, after which any element of a root can be had."""
    nodes = [node for node in walk(roots, lambda n: n not in ready, needs) if node not in ready]
    stored = _stored(nodes)
    levels = defaultdict[Node, int](int)  # the passes over arrays that must come first
    loops: dict[tuple[int, int], Loop] = {}
    whole: list[Node] = []
    for node in nodes:
        level = max((levels[argument] for argument in needs(node)), default=0)
        if node.operation in _COLLECTING:
            sinks = {Sink(node, k): levels[part] for k, part in enumerate(node.arguments)}
        elif node.operation in _STREAMING:
            sinks = {Sink(node, 0): level}
        else:
            sinks = {Sink(node): level} if node in stored else {}
        for sink, after in sinks.items():
            size = sink.source.size or 1
            loops.setdefault((after + 1, size), Loop(size, [])).sinks.append(sink)
        levels[node] = level + bool(sinks or node.operation in _WHOLE)
        if node.operation in _WHOLE or not node.shape:
            whole.append(node)
    steps: list[tuple[int, Loop | Node]] = [(level, loop) for (level, _), loop in loops.items()]
    steps += [(levels[node], node) for node in whole]
    ordered = [step for _, step in sorted(steps, key=lambda pair: pair[0])]
    inline = {node for node in nodes if _is_inline(node) and node not in stored}
    _keep_costly(nodes, inline, [step for step in ordered if isinstance(step, Loop)])
    return ordered


def _is_inline(node: Node) -> bool:
    """Whether it is an array whose elements can be computed one at a time."""
    return bool(node.shape) and node.operation in (*OPERATORS, *TAKES, "matrix_vector")


def _stored(nodes: Sequence[Node]) -> set[Node]:
    """Those that a matrix operation reads, and those that are taken from more than once over."""
    wanted, taken, in_order = set[Node](), Counter[Node](), set[Node]()
    for node in nodes:
        if node.operation == "matrix_vector" or (
            node.operation in OPERATORS and not in_order.isdisjoint(node.arguments)
        ):
            in_order.add(node)  # a product is made a tile at a time, and not at any position
        if node.operation in TAKES:
            taken[node.arguments[0]] += node.size or 1
        elif node.operation in (*_WHOLE, *_STREAMING, "matrix_vector"):
            wanted.update(node.arguments[node.operation in _STREAMING :])
    wanted.update(n for n, count in taken.items() if count > (n.size or 1) or n in in_order)
    return set(filter(_is_inline, wanted))


def _keep_costly(nodes: Sequence[Node], inline: set[Node], loops: Sequence[Loop]) -> None:
    """Have a loop store what it computes anyway, if a later one would take long to repeat it."""
    costly = set[Node]()
    for node in filter(inline.__contains__, nodes):
        if _is_slow(node) or not costly.isdisjoint(node.arguments):
            costly.add(node)
    first: dict[Node, Loop] = {}

    def computes(node: Node) -> bool:
        return node in inline and node not in first and node.operation not in TAKES

    for loop in loops:
        roots = [s.source for s in loop.sinks if s.part is not None]
        roots += [
            argument
            for owner, part in loop.sinks
            if part is None and owner.operation in OPERATORS
            for argument in usual_arguments(owner)
        ]
        for node in filter(costly.__contains__, list(walk(roots, computes, usual_arguments))):
            if first.setdefault(node, loop) is not loop and Sink(node) not in first[node].sinks:
                first[node].sinks.append(Sink(node))


def _is_slow(node: Node) -> bool:
    if node.operation in OPERATORS:
        return OPERATORS[node.operation].cost >= 1 and whole_exponent(node) is None
    return node.operation == "matrix_vector"
