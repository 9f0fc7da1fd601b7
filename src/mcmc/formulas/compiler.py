"""From a graph to machine code over lanes.

The graph is traced straight into LLVM with the engine's own vector functions. No Python source is
generated, and a formula compiles in milliseconds. Constants and data are read at run time, so
graphs of the same shape share their code.
"""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice

import numpy as np
from llvmlite import ir

from mcmc.digests import digest
from mcmc.engine import machine, maths
from mcmc.engine.kernels import Step
from mcmc.engine.memory import Array, Rows, Struct
from mcmc.engine.vectors import DOUBLE, INT32, INT64, LANES, Mask, Vector, declare, equal, where
from mcmc.formulas.graph import Node, usual_arguments, walk


def _true(x: Vector) -> Mask:
    return ~equal(x, 0.0)


def _indicator(mask: Mask) -> Vector:
    return where(mask, 1.0, 0.0)


def _choose(test: Vector, yes: Vector, no: Vector) -> Vector:
    return where(_true(test), yes, no)


def _library(name: str) -> Callable[..., Vector]:
    return lambda *arguments: maths.from_c_library(name, *arguments)


_OPERATIONS: dict[str, Callable[..., Vector]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "times": maths.times,
    "divide": operator.truediv,
    "power": _library("pow"),
    "negative": operator.neg,
    "less": lambda x, y: _indicator(x < y),
    "less_equal": lambda x, y: _indicator(x <= y),
    "equal": lambda x, y: _indicator(equal(x, y)),
    "not_equal": lambda x, y: _indicator(~equal(x, y)),
    "and": lambda x, y: _indicator(_true(x) & _true(y)),
    "or": lambda x, y: _indicator(_true(x) | _true(y)),
    "where": _choose,
    "patch": _choose,
    "abs": abs,
    "floor": maths.floor,
    "sqrt": maths.sqrt,
    "exp": maths.exp,
    "expm1": maths.expm1,
    "log": maths.log,
    "log1p": maths.log1p,
    "log1m_exp": maths.log1m_exp,
    "log_normal_cdf": maths.log_normal_cdf,
    "logaddexp": maths.logaddexp,
    "min": maths.minimum,
    "max": maths.maximum,
    **{name: _library(name) for name in ("sin", "cos", "tanh", "lgamma", "erfc", "log10")},
}
_COSTS = {"exp": 1.0, "log": 1.5, "log1p": 2.0, "logaddexp": 2.5, "divide": 0.4, "sqrt": 0.6}
_COSTS |= {"expm1": 1.0, "log1m_exp": 3.0, "log_normal_cdf": 4.5}
_LIBRARY_COST = 15.0
_COSTS |= dict.fromkeys(("power", "sin", "cos", "tanh", "lgamma", "erfc", "log10"), _LIBRARY_COST)
_MOST_INLINES = 16


def _whole_exponent(node: Node) -> int | None:
    """The exponent of a power that a few products can do."""
    if node.operation == "power" and node.arguments[1].operation == "literal":
        exponent = float(node.arguments[1].value)
        if exponent.is_integer() and abs(exponent) <= 16:
            return int(exponent)
    return None


def _by_squaring(x: Vector, exponent: int) -> Vector:
    if exponent < 0:
        return 1.0 / _by_squaring(x, -exponent)
    if exponent < 2:
        return x if exponent else x.like(1.0)
    square = _by_squaring(x * x, exponent // 2)
    return square * x if exponent % 2 else square


def nanoseconds(outputs: Sequence[Node]) -> float:
    """A rough cost for one lane, for sizing jobs. It depends on the graph alone."""
    return sum(
        (_COSTS.get(node.operation, 0.05) if _whole_exponent(node) is None else 0.05)
        * (node.size or 1)
        for node in walk(outputs, arguments=usual_arguments)
        if node.arguments
    )


def _worth_branching(outputs: Sequence[Node]) -> bool:
    """Each branch has its own copy of what it needs, so a deep nest of them is too much code."""
    usual = set(walk(outputs, arguments=usual_arguments))
    careful = (node.arguments[1] for node in usual if node.operation == "patch")
    copies = (node for root in careful for node in walk([root], lambda n: n not in usual))
    allowed = 1000 + 3 * sum(1 for _ in walk(outputs))
    return next(islice(copies, allowed, None), None) is None


@dataclass(eq=False)
class _Operands(Struct):
    numbers: Array[float]
    out: Rows[Vector]
    first: Rows[Vector]
    second: Rows[Vector]


class _Emitter:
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
            elif _whole_exponent(terms) == 2:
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
        needed, before, scalars = _true(values[test]), builder.block, self.scalars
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
        if (exponent := _whole_exponent(node)) is not None:
            return _by_squaring(arguments[0], exponent)
        if (cost := _COSTS.get(node.operation, 0)) >= 1:
            if not self.branching or cost == _LIBRARY_COST or not self.inlines_left:
                return self._call(node.operation, arguments)
            self.inlines_left -= 1
        return _OPERATIONS[node.operation](*arguments)

    def _call(self, operation: str, arguments: list[Vector]) -> Vector:
        """Call one shared copy of a long function, as many copies are slow to compile."""
        values = [argument.value for argument in arguments]
        function = declare(self.builder, f"shared_{operation}", self.zero.value.type, values)
        if function.is_declaration:
            function.attributes.add("noinline")
            body = ir.IRBuilder(function.append_basic_block())
            body.ret(_OPERATIONS[operation](*(Vector(body, x) for x in function.args)).value)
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


_ADDRESSES: dict[str, int] = {}


def compile_graph(
    outputs: Sequence[Node], out: Rows[Vector], *inputs: Rows[Vector], width: int = LANES
) -> Step:
    """A step that fills the rows of `out` with `outputs`, a vector taking a row for each element.

    It works on the first `width` lanes, rounded up to a power of two, whether active or not.
    """
    width = 2 ** math.ceil(math.log2(width))
    places = {node: place for place, node in enumerate(walk(outputs))}
    held = [node for node in places if node.operation in ("fixed", "take")]
    starts = np.cumsum([0, *(node.size or 1 for node in held)]).tolist()
    offsets = dict(zip(held, starts, strict=False))
    shape = [
        (n.operation, [places[a] for a in n.arguments], n.size, n in offsets or repr(n.value))
        for n in places
    ]
    name = "formula_" + digest(shape, [places[node] for node in outputs], width)
    if name not in _ADDRESSES:
        code = _Emitter(offsets, width).write(outputs)
        _ADDRESSES[name] = machine.load(machine.assemble(code, "formula", name), name)
    numbers = np.concatenate([np.zeros(0), *(np.ravel(node.value) for node in held)])
    return Step(_ADDRESSES[name], _Operands(Array(numbers), out, inputs[0], inputs[-1]))
