"""Traces a graph straight into LLVM: its loops, in the order that the schedule gives."""

from collections.abc import Mapping, Sequence
from functools import partial

from llvmlite import ir

from mcmc.engine import machine, maths
from mcmc.engine.vectors import DOUBLE, INT32, INT64, Vector
from mcmc.formulas import matrices
from mcmc.formulas.cost import whole_exponent
from mcmc.formulas.elements import Elements, Values, worth_branching
from mcmc.formulas.graph import Node, usual_arguments, walk
from mcmc.formulas.logistic_sum import LogisticSum
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.schedule import Loop, Sink, schedule
from mcmc.formulas.tracing import Code, Index, Memory, Numbers, Running

_TILE = 20  # rows of a product at a time: whole blocks, which stay in the first cache


def emit(
    outputs: Node, offsets: Mapping[Node, Sequence[int]], width: int, row: int, plain: bool
) -> tuple[str, int]:
    """The function `formula(operands, active)`, and the numbers of scratch memory that it needs.

    It computes the `join` of the outputs in the first `width` lanes of rows that have `row` lanes.
    It takes the lanes a piece at a time, so that the values in use stay in registers.
    `plain` code is short: it has one register to a piece, no branch and no copy of a function.
    """
    piece = min(width, machine.piece_width() // (4 if plain else 1))
    branching = not plain and worth_branching([outputs])
    kind = ir.FunctionType(ir.VoidType(), [DOUBLE.as_pointer().as_pointer(), INT32])
    function = ir.Function(ir.Module(), kind, "formula")
    builder = ir.IRBuilder(function.append_basic_block())
    numbers, scratch, *rows = (
        builder.load(builder.gep(function.args[0], [INT64(k)])) for k in range(7)
    )
    code = Code(builder, piece, scratch)
    for lane in code.range(width, step=piece):
        out, *inputs = (Memory(builder, builder.gep(r, [lane.value]), row, piece) for r in rows)
        held = Numbers(builder, numbers, 1, piece)
        elements = Elements(code, held, offsets, inputs, _prepare, branching)
        _Emitter(elements, {outputs: out}).prepare([outputs])
    builder.ret_void()
    return str(builder.module), code.scratch_size * piece


def _prepare(elements: Elements, roots: Sequence[Node]) -> None:
    _Emitter(elements, {}).prepare(roots)


class _Emitter:
    def __init__(self, elements: Elements, places: dict[Node, Memory]) -> None:
        self.elements, self.code, self.ready = elements, elements.code, elements.ready
        self.places = places  # of the arrays that are being made

    def prepare(self, roots: Sequence[Node]) -> None:
        for step in schedule(roots, self.ready, self._needs):
            if isinstance(step, Loop):
                self._loop(step)
            elif step.shape:
                self.ready[step] = self._whole(step)
            else:
                self.ready[step] = self.elements.at(step, 0, {})

    def _needs(self, node: Node) -> Sequence[Node]:
        """An array's patch puts off only the careful elements, and not the loops behind them."""
        lazy = self.elements.branching and not node.shape
        return usual_arguments(node) if lazy else node.arguments

    def _place(self, node: Node) -> Memory:
        if node not in self.places:
            size = node.size or 1
            self.places[node] = memory = self.code.allocate(size)
            if node.operation in ("pool", "vector_matrix"):
                empty = self.code.zero.like(node.value.empty if node.value else 0.0)
                for index in self.code.range(size):
                    memory[index] = empty
        return self.places[node]

    def _loop(self, loop: Loop) -> None:
        code = self.code
        sums = {s.owner: Running(code.zero) for s in loop.sinks if s.owner.operation == "sum"}
        places = {s.owner: self._place(s.owner) for s in loop.sinks if s.owner not in sums}
        sources = list(
            walk(
                (sink.source for sink in loop.sinks),
                lambda node: node.operation in OPERATORS and node not in self.ready,
            )
        )
        read = [n for n in sources if n.operation == "matrix_vector" and n not in self.ready]
        written = [owner for owner in places if owner.operation == "vector_matrix"]
        tiles = {node: code.allocate(_TILE) for node in (*read, *written)}
        logistic = {
            owner: LogisticSum(code, owner.arguments[0], total, sources, _TILE)
            for owner, total in sums.items()
            if owner.arguments[0].operation == "log1p_exp"
        }

        def tiled(offset: Index) -> Values:
            return {node: tiles[node][offset] for node in read}

        def element(first: Index, node: Node, offset: Index) -> Vector:
            return self.elements.at(node, first + offset, tiled(offset))

        step = _TILE if tiles or logistic else loop.size
        for first in code.range(loop.size, step=step):
            count = (loop.size - first).at_most(step) if step < loop.size else loop.size
            for node in read:
                self._matrix_vector(node, tiles[node], first, count)
            for own in logistic.values():
                own.open_tile(count, partial(element, first))
            for offset in code.range(count):
                index, values = first + offset, tiled(offset)
                for own in logistic.values():
                    values |= own.add_row(offset)
                for sink in (sink for sink in loop.sinks if sink.owner not in logistic):
                    if total := sums.get(sink.owner):
                        total.value = self._added(total.value, sink.source, index, values)
                    elif sink.owner in written:
                        tiles[sink.owner][offset] = self.elements.at(sink.source, index, values)
                    else:
                        self._put(sink, index, values)
            for node in written:
                self._vector_matrix(node, tiles[node], first, count)
            for own in logistic.values():
                own.close_tile()
        for own in logistic.values():
            own.close()
        self.ready |= places | {node: total.value for node, total in sums.items()}

    def _added(self, total: Vector, term: Node, index: Index, values: Values) -> Vector:
        factors = term.arguments[:1] * 2 if whole_exponent(term) == 2 else term.arguments
        if term.operation != "multiply" and whole_exponent(term) != 2:
            return total + self.elements.at(term, index, values)
        left, right = (self.elements.at(factor, index, values) for factor in factors)
        return maths.fma(left, right, total)

    def _put(self, sink: Sink, index: Index, values: Values) -> None:
        (owner, part), elements = sink, self.elements
        memory, value = self.places[owner], elements.at(sink.source, index, values)
        if part is None or owner.operation not in ("pool", "update"):
            memory[index + sum(earlier.size or 1 for earlier in owner.arguments[: part or 0])] = (
                value
            )
            return
        table = elements.table(
            owner, part, len(sink.source.shape), owner.value.positions[part].shape
        )
        at = table.position(index)
        memory[at] = elements.operate(owner.value.operator, [memory[at], value], in_loop=True)

    def _matrix_vector(self, node: Node, tile: Memory, first: Index, count: Index | int) -> None:
        matrix, vector = map(self.elements.memory, node.arguments)
        n = node.arguments[0].shape[1]
        matrices.multiply(
            self.code, tile, lambda i: matrix.view((first + i) * n), vector, (count, n)
        )

    def _vector_matrix(self, node: Node, tile: Memory, first: Index, count: Index | int) -> None:
        (n,), out = node.shape, self.places[node]
        rows = self.elements.memory(node.arguments[1]).view(first * n)
        matrices.multiply(self.code, out, lambda j: rows.view(j, n), tile, (n, count), adding=True)

    def _whole(self, node: Node) -> Memory:
        out = self._place(node)
        if node.operation == "recursion":
            self._recursion(node, out)
            return out
        left, *right = map(self.elements.memory, node.arguments)
        n, m = (*node.shape, 1)[:2]
        match node.operation:
            case "cholesky":
                matrices.cholesky(self.code, out, left, n)
            case "cholesky_adjoint":
                matrices.cholesky_adjoint(self.code, out, left, right[0], n)
            case "forward_solve":
                matrices.forward_solve(self.code, out, left, right[0], n, m)
            case "solve":
                matrices.solve(self.code, out, left, right[0], n, m)
            case _:
                matrices.product(self.code, out, left, right[0], n, node.arguments[0].shape[1], m)
        return out

    def _recursion(self, node: Node, state: Memory) -> None:
        body, outer = node.value, self.elements
        given = [
            state,
            *(outer.memory(a) if a.shape else self.ready[a] for a in node.arguments[1:]),
        ]
        for count in self.code.range(body.steps):
            inner = outer.inner()
            inner.step = body.steps - 1 - count if body.backwards else count
            inner.ready = {n: given[n.value] for n in walk([body.update]) if n.operation == "input"}
            _Emitter(inner, {body.update: state}).prepare([body.update])
