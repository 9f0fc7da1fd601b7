"""Traces one element of an array, or a scalar, with the engine's own vector functions."""

import math
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from itertools import islice

from mcmc.engine.maths import out_of_line, rarely
from mcmc.engine.vectors import Vector
from mcmc.formulas.cost import whole_exponent
from mcmc.formulas.graph import Node, usual_arguments, walk
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.operators.logic import is_true
from mcmc.formulas.schedule import TAKES
from mcmc.formulas.tracing import Code, Index, Memory, Numbers

_INLINED_COST = 24.0  # of long functions, among the scalars and again among the arrays

Values = dict[Node, Vector]


def _by_squaring(x: Vector, exponent: int) -> Vector:
    if exponent < 0:
        return 1.0 / _by_squaring(x, -exponent)
    if exponent < 2:
        return x if exponent else x.like(1.0)
    square = _by_squaring(x * x, exponent // 2)
    return square * x if exponent % 2 else square


def worth_branching(outputs: Sequence[Node]) -> bool:
    """Each branch has its own copy of what it needs, so a deep nest of them is too much code."""
    usual = set(walk(outputs, arguments=usual_arguments))
    careful = (node.arguments[1] for node in usual if node.operation == "patch")
    copies = (node for root in careful for node in walk([root], lambda n: n not in usual))
    allowed = 1000 + 3 * sum(1 for _ in walk(outputs))
    return next(islice(copies, allowed, None), None) is None


@dataclass
class Elements:
    """What can be had at one place in the code. A branch or a recursion works on a copy."""

    code: Code
    numbers: Numbers
    offsets: Mapping[Node, Sequence[int]]  # of each node's tables among the numbers
    inputs: Sequence[Memory]
    prepare: Callable[["Elements", Sequence[Node]], None]  # makes ready what these nodes need
    branching: bool  # and never within a patch
    step: Index | int = 0  # of the recursion under way
    ready: dict[Node, Vector | Memory] = field(default_factory=dict)
    inlined: list[float] = field(default_factory=lambda: [0.0, 0.0])

    def inner(self) -> "Elements":
        inner = copy(self)
        inner.ready = dict(self.ready)
        return inner

    def table(self, node: Node, part: int, axes: int, shape: tuple[int, ...]) -> Numbers:
        """One of a node's arrays, of this shape. With over `axes` axes, the row for this step."""
        row = math.prod(shape[1:]) if len(shape) > axes else 0
        return self.numbers.view(self.step * row + self.offsets[node][part])

    def memory(self, node: Node) -> Memory:
        """Where an array is, if it is ready or is a leaf."""
        if isinstance(found := self.ready.get(node), Memory):
            return found
        if node.operation == "variable":
            source, row = node.value
            return self.inputs[int(source)].view(row)
        return self.table(node, 0, len(node.shape), node.value.shape)

    def at(self, root: Node, index: Index | int, values: Values) -> Vector:
        """The element at `index`. `values` has those of other nodes there, and gains more."""

        def is_open(node: Node) -> bool:
            return node not in values and node not in self.ready and node.operation not in TAKES

        needs = usual_arguments if self.branching else lambda node: node.arguments
        for node in walk([root], is_open, needs):
            if node not in values:
                values[node] = self._node(node, index, values)
        return values[root]

    def _node(self, node: Node, index: Index | int, values: Values) -> Vector:
        if (found := self.ready.get(node)) is not None:
            return found if isinstance(found, Vector) else found[index if node.shape else 0]
        match node.operation:
            case "literal":
                return self.code.zero.like(float(node.value))
            case "fixed" | "table" | "variable":
                return self.memory(node)[index]
            case "take" | "pick":
                positions = self.table(node, 0, len(node.shape), node.value.shape)
                return self.at(node.arguments[0], positions.position(index), {})
            case "patch" if self.branching:
                return self._patch(node, index, values)
        arguments = [values[argument] for argument in node.arguments]
        if (exponent := whole_exponent(node)) is not None:
            return _by_squaring(arguments[0], exponent)
        return self.operate(node.operation, arguments, in_loop=bool(node.shape))

    def _patch(self, node: Node, index: Index | int, values: Values) -> Vector:
        test, careful, usual = node.arguments

        def branch() -> Vector:
            inner = self.inner()
            inner.branching = False
            if not node.shape:
                self.prepare(inner, [careful])
            return inner.at(careful, index, dict(values))

        return rarely(is_true(values[test]), branch, values[usual])

    def operate(self, operation: str, arguments: Sequence[Vector], *, in_loop: bool) -> Vector:
        """Past a point, a long function is called and not copied, as copies are slow to compile."""
        operator = OPERATORS[operation]
        if operator.cost >= 1:
            if not self.branching or self.inlined[in_loop] + operator.cost > _INLINED_COST:
                return out_of_line(operator.code, *arguments, name=operation)
            self.inlined[in_loop] += operator.cost
        return operator.code(*arguments)
