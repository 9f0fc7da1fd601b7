"""From a graph to a step: machine code over lanes, bound to the rows that it reads and fills.

No Python source is generated, and a formula compiles in milliseconds. Constants and data are read
at run time, so graphs of the same shape share their code.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcmc.digests import digest
from mcmc.engine import machine
from mcmc.engine.kernels import Step
from mcmc.engine.memory import Array, Rows, Struct
from mcmc.engine.vectors import LANES, Vector
from mcmc.formulas.emitter import Emitter
from mcmc.formulas.graph import Node, walk


@dataclass(eq=False)
class _Operands(Struct):
    """In the order in which the `Emitter` reads them."""

    numbers: Array[float]
    out: Rows[Vector]
    first: Rows[Vector]
    second: Rows[Vector]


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
        code = Emitter(offsets, width).write(outputs)
        _ADDRESSES[name] = machine.load(machine.assemble(code, "formula", name), name)
    numbers = np.concatenate([np.zeros(0), *(np.ravel(node.value) for node in held)])
    return Step(_ADDRESSES[name], _Operands(Array(numbers), out, inputs[0], inputs[-1]))
