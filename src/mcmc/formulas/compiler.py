"""From a graph to a step: machine code over lanes, bound to the rows that it reads and fills.

No Python source is generated, and a formula compiles in milliseconds. Constants and data are read
at run time, so graphs of the same shape share their code.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcmc.arrays import Floats
from mcmc.digests import digest
from mcmc.engine import clock, machine, memory
from mcmc.engine.kernels import Step
from mcmc.engine.memory import Array, Rows, Struct
from mcmc.engine.vectors import LANES, Vector
from mcmc.formulas.emitter import emit
from mcmc.formulas.graph import Node, walk
from mcmc.formulas.lanewise import hoisted
from mcmc.formulas.sharing import shared


@dataclass(eq=False)
class _Operands(Struct):
    """In the order in which `emit` reads them."""

    numbers: Array[float]
    scratch: Rows[Vector]
    out: Rows[Vector]
    first: Rows[Vector]
    second: Rows[Vector]
    third: Rows[Vector]
    held: Rows[Vector]  # what follows from lane-wise data alone


_COMPILED: dict[str, tuple[int, int]] = {}  # -> the address, and the numbers of scratch memory


def _with_bodies(node: Node) -> Sequence[Node]:
    return (*node.arguments, node.value.update) if node.operation == "recursion" else node.arguments


def _tables(node: Node) -> Sequence[NDArray[Any]]:
    """The numbers, or the positions, that a node reads at run time."""
    if node.operation in ("pool", "update"):
        return list(node.value.positions)
    return [node.value] if node.operation in ("fixed", "table", "take", "pick") else []


def _compiled_in(node: Node) -> object:
    match node.operation:
        case "recursion":
            return node.value.steps, node.value.backwards
        case "pool" | "update":
            return node.value.operator
    return None if _tables(node) else repr(node.value)


def table_bytes(outputs: Sequence[Node]) -> int:
    nodes = walk(outputs, arguments=_with_bodies)
    return sum(8 * table.size for node in nodes for table in _tables(node))


class Program:
    """Outputs that are ready to be bound, any number of times.

    If they are `seldom` wanted, the code is made quickly and runs more slowly, with the same bits.
    """

    def __init__(self, outputs: Sequence[Node], *, seldom: bool = False) -> None:
        self._seldom = seldom
        self.count = sum(node.size or 1 for node in outputs)
        outputs, self._prologue = shared(outputs), None
        if parts := hoisted(outputs):
            outputs, self._prologue = parts.outputs, (Program(parts.prologue), parts.memory)
        self._outputs = Node("join", tuple(outputs), (self.count,))
        places = {n: place for place, n in enumerate(walk([self._outputs], bool, _with_bodies))}
        self._offsets: dict[Node, list[int]] = {}
        words, size = [np.zeros(0)], 0
        for node in places:
            for table in _tables(node):
                self._offsets.setdefault(node, []).append(size)
                words.append(np.ravel(table).view(np.float64))
                size += table.size
        self._numbers = Array[float](np.concatenate(words))
        self._form = digest(
            [
                (n.operation, [places[a] for a in _with_bodies(n)], n.shape, _compiled_in(n))
                for n in places
            ],
            [table.shape for node in places for table in _tables(node)],
        )

    def bind(self, out: Rows[Vector], *inputs: Rows[Vector], width: int = LANES) -> Step:
        """A step that fills the rows of `out`, an array taking a row for each element.

        It works on the first `width` lanes, rounded up to a power of two, whether active or not.
        It keeps to the lane-wise data as they are now.
        """
        held = out
        if self._prologue:
            prologue, data = self._prologue
            prologue.bind(held := memory.rows(prologue.count), data, width=width).run()
        first, second, third = (*inputs, inputs[-1], inputs[-1])[:3]
        return self._step(2 ** math.ceil(math.log2(width)), LANES, out, first, second, third, held)

    def values(self) -> Floats:
        """Those of outputs that read no variable."""
        out = Rows[Vector](np.empty(self.count))
        self._step(1, 1, *[out] * 5).run()
        return out.values

    def _step(self, width: int, row: int, *rows: Rows[Vector]) -> Step:
        name = f"formula_{self._form}_{width}_{row}_{self._seldom}"
        if name not in _COMPILED:
            with clock.stopped():
                code, scratch = emit(self._outputs, self._offsets, width, row, self._seldom)
                address = machine.load(machine.assemble(code, "formula", name), name)
            _COMPILED[name] = address, scratch
        address, scratch = _COMPILED[name]
        return Step(address, _Operands(self._numbers, memory.rows(-(-scratch // LANES)), *rows))


def compile_graph(
    outputs: Sequence[Node], out: Rows[Vector], *inputs: Rows[Vector], width: int = LANES
) -> Step:
    return Program(outputs).bind(out, *inputs, width=width)
