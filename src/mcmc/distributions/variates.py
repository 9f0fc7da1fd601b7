"""Steps that fill rows with draws from a distribution. They know nothing of chains."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate

from mcmc.distributions import FAMILIES
from mcmc.distributions.distribution import Distribution
from mcmc.distributions.vector import Workspace
from mcmc.engine import memory
from mcmc.engine.kernels import Kernel, Step, call, inlined
from mcmc.engine.memory import Array, Rows, Struct
from mcmc.engine.streams import Streams
from mcmc.engine.vectors import Mask, Vector, where
from mcmc.formulas.graph import Node, Shape

_SLOTS = 4  # the test of validity, and up to three parameters


@dataclass(eq=False)
class _Variates(Struct):
    streams: Streams
    compute: Step  # fills `work.given`
    work: Workspace
    starts: Array[int]  # (_SLOTS,) in `work.given`
    strides: Array[int]  # (_SLOTS,) from one draw to the next; 0 for what they share
    count: int
    out: Rows[Vector]
    invalid: Mask


@inlined
def _rows(variates: _Variates, j: int) -> tuple[int, int, int]:
    """Where the parameters of draw j start."""
    starts, strides = variates.starts, variates.strides
    return starts[1] + j * strides[1], starts[2] + j * strides[2], starts[3] + j * strides[3]


@inlined
def _valid(variates: _Variates, active: Mask, j: int) -> Mask:
    valid = active & (variates.work.given[j * variates.strides[0]] > 0.0)
    variates.invalid |= active & ~valid
    return valid


@inlined
def _put(out: Rows[Vector], row: int, value: Vector, active: Mask, valid: Mask) -> None:
    out[row] = where(valid, value, where(active, math.nan, out[row]))


@cache
def _kernel(name: str) -> Kernel[_Variates]:
    family = FAMILIES[name]
    variate, taken, event = family.draw, len(family.parameters), family.event

    def of_numbers(variates: _Variates, active: Mask) -> None:
        call(variates.compute, active)
        given = variates.work.given
        for j in range(variates.count):
            valid, (a, b, c) = _valid(variates, active, j), _rows(variates, j)
            parameters = given[a], given[b], given[c]
            value = variate(variates.streams, valid, *parameters[:taken])
            _put(variates.out, j, value, active, valid)

    def of_vectors(variates: _Variates, active: Mask) -> None:
        call(variates.compute, active)
        work = variates.work
        size = work.length if event else 1
        for j in range(variates.count):
            valid = _valid(variates, active, j)
            variate(variates.streams, valid, work, *_rows(variates, j)[:taken])
            for k in range(size):
                _put(variates.out, j * size + k, work.draw[k], active, valid)

    draw = of_vectors if family.axes else of_numbers
    draw.__name__ = f"draw_{name}"
    return Kernel(draw)


def variates(
    law: Distribution,
    shape: Shape,
    formula: Callable[[Sequence[Node], Rows[Vector]], Step],
    streams: Streams,
    out: Rows[Vector],
    invalid: Mask,
) -> Step:
    """A step that fills `out` with an array of this shape, one draw after another.

    `formula(nodes, rows)` gives a step that computes the parameters. Where they make no
    distribution the draw is NaN and takes no random number, and the lane is added to `invalid`.
    """
    law, family = law.listed(shape), law.family
    nodes = law.for_drawing
    *starts, size = accumulate((node.size or 1 for node in nodes), initial=0)
    strides = [
        math.prod(node.shape[1:]) if len(node.shape) > axes else 0
        for node, axes in zip(nodes, (0, *family.parameter_axes), strict=True)
    ]
    length = nodes[1].shape[-1] if family.axes else 1
    work, unused = Workspace(memory.rows(size), length, memory.rows(length)), _SLOTS - len(nodes)
    places = (memory.array(own + [0] * unused) for own in (starts, strides))
    count = math.prod(law.batch(shape))
    compute = formula(nodes, work.given)
    return _kernel(law.name).bind(_Variates(streams, compute, work, *places, count, out, invalid))  # type: ignore[call-arg, arg-type]
