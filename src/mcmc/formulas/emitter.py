"""Traces a graph straight into LLVM, with the engine's own vector functions."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

from llvmlite import ir

from mcmc.engine import machine, maths
from mcmc.engine.vectors import DOUBLE, INT32, INT64, LANES, Vector, declare, where
from mcmc.formulas.cost import whole_exponent
from mcmc.formulas.graph import Node, usual_arguments, walk
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.operators.base import LIBRARY_COST
from mcmc.formulas.operators.logic import is_true

_MOST_INLINES = 16


def _by_squaring(x: Vector, exponent: int) -> Vector:
    if exponent < 0:
        return 1.0 / _by_squaring(x, -exponent)
    if exponent < 2:
        return x if exponent else x.like(1.0)
    square = _by_squaring(x * x, exponent // 2)
    return square * x if exponent % 2 else square


def _worth_branching(outputs: Sequence[Node]) -> bool:
    """Each branch has its own copy of what it needs, so a deep nest of them is too much code."""
    usual = set(walk(outputs, arguments=usual_arguments))
    careful = (node.arguments[1] for node in usual if node.operation == "patch")
    copies = (node for root in careful for node in walk([root], lambda n: n not in usual))
    allowed = 1000 + 3 * sum(1 for _ in walk(outputs))
    return next(islice(copies, allowed, None), None) is None


class Emitter:
    """Writes the function `formula(operands, active)`, which computes the first `width` lanes.

    It takes them a piece at a time, so that the values in use stay in registers.
    """

    def __init__(self, offsets: dict[Node, int], width: int) -> None:
        self.offsets, self.width = offsets, min(width, machine.piece_width())
        self.pieces = width // self.width
        self.scalars: dict[Node, Vector] = {}
        self.inlines_left = _MOST_INLINES
        operands = DOUBLE.as_pointer().as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [operands, INT32])
        function = ir.Function(ir.Module(), kind, "formula")
        self.builder = builder = ir.IRBuilder(function.append_basic_block())
        self.numbers, self.out, *self.inputs = (
            builder.load(builder.gep(function.args[0], [INT64(k)])) for k in range(4)
        )
        self.zero = Vector.broadcast(builder, DOUBLE(0.0), self.width)
        self.running = builder.alloca(self.zero.value.type)

    def write(self, outputs: Sequence[Node]) -> str:
        self.branching = _worth_branching(outputs)  # and never within a patch
        with self._loop(self.pieces) as piece:
            self.first_lane = self.builder.mul(piece, INT64(self.width))
            self._piece(outputs)
        self.builder.ret_void()
        return str(self.builder.module)

    def _piece(self, outputs: Sequence[Node]) -> None:
        self._hoist(outputs)
        row = 0
        for node in outputs:
            with self._loop(node.size or 1) as index:
                place = self._row(self.out, row, index)
                self.builder.store(self._element(node, index).value, place, align=8)
            row += node.size or 1

    def _needs(self, node: Node) -> Sequence[Node]:
        return usual_arguments(node) if self.branching else node.arguments

    def _hoist(self, roots: Sequence[Node]) -> None:
        """Compute each scalar once, ahead of any loop that uses it."""
        for node in walk(roots, lambda n: n not in self.scalars, self._needs):
            if node.size is None and node not in self.scalars:
                self.scalars[node] = self._scalar(node)

    def _scalar(self, node: Node) -> Vector:
        if node.operation not in ("sum", "log_sum_exp"):
            return self._node(node, INT64(0), self.scalars)
        builder, (terms,) = self.builder, node.arguments
        empty = self.zero if node.operation == "sum" else self.zero.like(-math.inf)
        builder.store(empty.value, self.running)
        with self._loop(terms.size or 1) as index:
            running = Vector(builder, builder.load(self.running))
            if node.operation == "log_sum_exp":
                running = maths.logaddexp(running, self._element(terms, index))
            elif whole_exponent(terms) == 2:
                root = self._element(terms.arguments[0], index)
                running = maths.fma(root, root, running)
            else:
                running = running + self._element(terms, index)
            builder.store(running.value, self.running)
        return Vector(builder, builder.load(self.running))

    def _element(
        self, root: Node, index: ir.Value, ready: dict[Node, Vector] | None = None
    ) -> Vector:
        values = self.scalars | (ready or {})
        for node in walk([root], lambda n: n not in values and n.operation != "take", self._needs):
            if node not in values:
                values[node] = self._node(node, index, values)
        return values[root]

    def _patch(self, node: Node, index: ir.Value, values: dict[Node, Vector]) -> Vector:
        """Skip the careful branch unless a lane needs it. No lane's value depends on another's."""
        builder, (test, careful, usual) = self.builder, node.arguments
        needed, before, scalars = is_true(values[test]), builder.block, self.scalars
        bits = builder.bitcast(needed.value, ir.IntType(self.width))
        with builder.if_then(builder.icmp_unsigned("!=", bits, bits.type(0)), likely=False):
            self.scalars, self.branching = dict(scalars), False
            self._hoist([careful])
            patched = where(needed, self._element(careful, index, values), values[usual])
            self.scalars, self.branching, inside = scalars, True, builder.block
        result = builder.phi(patched.value.type)
        result.add_incoming(values[usual].value, before)
        result.add_incoming(patched.value, inside)
        return Vector(builder, result)

    def _node(self, node: Node, index: ir.Value, values: dict[Node, Vector]) -> Vector:
        builder = self.builder
        match node.operation:
            case "literal":
                return self.zero.like(float(node.value))
            case "fixed":
                return Vector.broadcast(builder, self._number(node, index), self.width)
            case "variable":
                source, row = node.value
                place = self._row(self.inputs[source], row, index)
                return Vector(builder, builder.load(place, align=8))
            case "take":
                position = builder.fptosi(self._number(node, index), INT64)
                return self._element(node.arguments[0], position)
            case "patch" if self.branching:
                return self._patch(node, index, values)
        arguments = [values[argument] for argument in node.arguments]
        if (exponent := whole_exponent(node)) is not None:
            return _by_squaring(arguments[0], exponent)
        if (cost := OPERATORS[node.operation].cost) >= 1:
            if not self.branching or cost == LIBRARY_COST or not self.inlines_left:
                return self._call(node.operation, arguments)
            self.inlines_left -= 1
        return OPERATORS[node.operation].code(*arguments)

    def _call(self, operation: str, arguments: list[Vector]) -> Vector:
        """Call one shared copy of a long function, as many copies are slow to compile."""
        values = [argument.value for argument in arguments]
        function = declare(self.builder, f"shared_{operation}", self.zero.value.type, values)
        if function.is_declaration:
            function.attributes.add("noinline")
            body = ir.IRBuilder(function.append_basic_block())
            body.ret(OPERATORS[operation].code(*(Vector(body, x) for x in function.args)).value)
        return Vector(self.builder, self.builder.call(function, values))

    def _number(self, node: Node, index: ir.Value) -> ir.Value:
        at = self.builder.add(INT64(self.offsets[node]), index)
        return self.builder.load(self.builder.gep(self.numbers, [at]))

    def _row(self, rows: ir.Value, first: int, index: ir.Value) -> ir.Value:
        at = self.builder.mul(self.builder.add(INT64(first), index), INT64(LANES))
        at = self.builder.add(at, self.first_lane)
        return self.builder.bitcast(self.builder.gep(rows, [at]), self.zero.value.type.as_pointer())

    @contextmanager
    def _loop(self, count: int) -> Iterator[ir.Value]:
        builder = self.builder
        before, body, after = (
            builder.block,
            builder.append_basic_block(),
            builder.append_basic_block(),
        )
        builder.branch(body)
        builder.position_at_end(body)
        index = builder.phi(INT64)
        yield index
        following = builder.add(index, INT64(1))
        index.add_incoming(INT64(0), before)
        index.add_incoming(following, builder.block)
        builder.cbranch(builder.icmp_signed("<", following, INT64(count)), body, after)
        builder.position_at_end(after)
