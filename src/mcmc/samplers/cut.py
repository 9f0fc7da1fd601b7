"""Draws from a variable's law cut to its bounds and its order, by rejection.

Independent elements are tried one by one, and those that are alike are sorted into order.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mcmc import limits
from mcmc.distributions.distribution import Distribution
from mcmc.distributions.variates import variates
from mcmc.engine import memory
from mcmc.engine.kernels import Step, any_lane, call, inlined, kernel
from mcmc.engine.memory import Rows, Struct
from mcmc.engine.streams import Streams
from mcmc.engine.vectors import Mask, Vector, where
from mcmc.formulas.graph import Node, broadcast
from mcmc.targets.variables import Slot, Variable


@dataclass(eq=False)
class _Cut(Struct):
    bounding: Step  # fills `box` with the lower ends, and then the upper
    box: Rows[Vector]
    drawing: Step  # fills `fresh`
    fresh: Rows[Vector]
    size: int
    group: int  # elements that are kept or tried again together
    rising: int  # whether a group must be drawn in order
    waiting: Rows[Vector]  # 1 for each group that is yet to be drawn
    tries: int
    sorted_length: int  # of the runs of elements that are then sorted
    out: Rows[Vector]
    missed: Mask


@kernel
def _cut(cut: _Cut, active: Mask) -> None:
    call(cut.bounding, active)
    for group in range(cut.size // cut.group):
        cut.waiting[group] = where(active, 1.0, 0.0)
    lanes = active
    for _ in range(cut.tries):
        if not any_lane(lanes):
            break
        call(cut.drawing, lanes)
        lanes &= ~lanes
        for group in range(cut.size // cut.group):
            lanes |= _keep(cut, group)
    cut.missed = lanes
    for j in range(cut.size):  # an insertion sort, with no branch
        for k in range(j % cut.sorted_length):
            left, right = cut.out[j - k - 1], cut.out[j - k]
            swap = active & (right < left)
            cut.out[j - k - 1], cut.out[j - k] = where(swap, right, left), where(swap, left, right)


@inlined
def _keep(cut: _Cut, group: int) -> Mask:
    """Take the group's fresh draw where it waits for one, and say where it still does."""
    first, waiting = group * cut.group, cut.waiting[group] > 0.0
    outside = waiting & ~waiting
    for j in range(first, first + cut.group):
        outside |= (cut.fresh[j] < cut.box[j]) | (cut.box[cut.size + j] < cut.fresh[j])
        if cut.rising and j > first:
            outside |= cut.fresh[j] <= cut.fresh[j - 1]
    for j in range(first, first + cut.group):
        cut.out[j] = where(waiting, where(outside, math.nan, cut.fresh[j]), cut.out[j])
    cut.waiting[group] = where(waiting & outside, 1.0, 0.0)
    return waiting & outside


def is_cut(declared: Variable) -> bool:
    return bool(declared.ordered or declared.lower or declared.upper)


def cut_variates(
    law: Distribution,
    slot: Slot,
    ends: Sequence[Node],
    formula: Callable[[Sequence[Node], Rows[Vector]], Step],
    streams: Streams,
    out: Rows[Vector],
    missed: Mask,
) -> Step:
    """As `variates`. It sets `missed` to the lanes in which it gave up, and leaves NaN there."""
    family, size, length = law.family, slot.size or 1, (slot.shape or (1,))[-1]
    alike = law.shape[-1:] in ((), (1,)) and not (family.event or family.discrete)
    rising, fresh, box = slot.ordered and not alike, memory.rows(size), memory.rows(2 * size)
    return _cut.bind(
        _Cut(
            bounding=formula([broadcast(end, slot.shape) for end in ends], box),
            box=box,
            drawing=variates(law, slot.shape, formula, streams, fresh, memory.mask()),
            fresh=fresh,
            size=size,
            group=length if family.event or rising else 1,
            rising=rising,
            waiting=memory.rows(size),
            tries=limits.PRIOR_TRIES,
            sorted_length=length if slot.ordered and alike else 1,
            out=out,
            missed=missed,
        )
    )
