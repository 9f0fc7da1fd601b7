"""Placing the rungs during burn-in, so that every gap refuses a swap equally often.

A gap that refuses a share r of swaps is given the length atanh(r), which is about what its parts
would add up to if it were cut finely. After each round the rungs are put at equal steps of that
length, with log β taken as linear in it. About two gaps for each unit make round trips cheapest.
Rounds grow by half and end halfway through burn-in, so that each copy can then tune its own steps.

With no reference, the hottest β is lowered until the ladder is long, and raised again if the
density flattened that far has no finite integral, which shows in how far its copy sinks.
"""

import math
from dataclasses import dataclass

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine import memory
from mcmc.engine.kernels import Step, inlined, kernel
from mcmc.engine.maths import exp, floor, log, maximum, minimum
from mcmc.engine.memory import Array, Rows, Struct
from mcmc.engine.vectors import Mask, Vector, equal, every_lane, where
from mcmc.samplers.annealing.reference import copy_state
from mcmc.samplers.annealing.rungs import Ladder, settle

_GROWTH, _FIRST_ROUND = 1.5, 4  # scans
_SPARE_GAPS = 2.0  # since a copy's one step is no fresh draw, which the rule of two assumes
_DESCENT, _PATIENCE = math.log(8), 24.0  # in log β; and the scans that show whether a copy sinks
_HOT, _LONG = 0.01, 6.0  # a flat ladder reaches at least this β, and this length


@dataclass(eq=False)
class _Placing(Struct):
    ladder: Ladder
    burn_in: float
    ends: Array[float]  # of the rounds, and then 0
    round: Array[int]  # (1,)
    resizing: int
    along: Rows[Vector]  # by rung, the length from the target
    old: Rows[Vector]  # the β's


@kernel
def _place(placing: _Placing, active: Mask) -> None:
    ladder = placing.ladder
    clock = ladder.copies[0].chain.ledger.clock[0]
    if clock == placing.ends[placing.round[0]]:
        placing.round[0] += 1
        length = _measure(placing)
        if ladder.flat:
            length = _reach(placing, length, _PATIENCE <= clock <= placing.burn_in / 4, active)
        gaps = ladder.gaps
        if placing.resizing and placing.burn_in / 8 < clock < 0.4 * placing.burn_in:
            most = float(ladder.capacity - ladder.flat)
            gaps = minimum(floor(2.0 * length) + 1.0 + _SPARE_GAPS, most)
        _spread(placing, length, gaps, active)
    elif clock < placing.burn_in:
        return
    zero = every_lane(0.0)
    for k in range(ladder.capacity):
        ladder.rejections[k], ladder.tries[k], ladder.heights[k] = zero, zero, zero
    ladder.scans, ladder.round_trips = zero, zero


@inlined
def _measure(placing: _Placing) -> Vector:
    ladder, length = placing.ladder, every_lane(0.0)
    for k in range(ladder.capacity):
        rate = minimum(ladder.rejections[k] / maximum(ladder.tries[k], 1.0), 0.99)
        own = 0.5 * log((1.0 + rate) / (1.0 - rate)) + 1e-6
        length += where(ladder.gaps > float(k), own, 0.0)
        placing.along[k + 1] = length
    for k in range(ladder.capacity + 1):
        placing.old[k] = ladder.beta[k]
    return length


@inlined
def _reach(placing: _Placing, length: Vector, descending: bool, active: Mask) -> Vector:
    """The length that a flat ladder is to have. A copy that has sunk is brought back."""
    ladder, along, beta = placing.ladder, placing.along, placing.old
    reach, sunk = length, active & ~active
    # The mean of β times the drop in log density is d / 2 for a normal, and d for a Laplace law.
    deepest = 2.0 * ladder.copies[0].chain.dimension + 3.0
    for k in range(1, ladder.capacity):
        depth = beta[k] * (ladder.heights[0] - ladder.heights[k]) / ladder.scans
        first = active & ~sunk & (ladder.gaps >= float(k)) & ~(depth < deepest)
        reach = where(first, maximum(along[k - 1], 0.5 * along[1]), reach)
        sunk |= first
        copy_state(ladder.copies[k].parts, ladder.copies[k - 1].parts, sunk)
        if descending:
            lower = ~sunk & equal(ladder.gaps, float(k)) & ((beta[k] > _HOT) | (length < _LONG))
            lower &= length < 0.4 * ladder.capacity
            slope = (along[k] - along[k - 1]) / log(beta[k - 1] / beta[k])
            reach = where(lower, length + slope * _DESCENT, reach)
    return reach


@inlined
def _spread(placing: _Placing, length: Vector, gaps: Vector, active: Mask) -> None:
    ladder, along, old = placing.ladder, placing.along, placing.old
    for i in range(1, ladder.capacity - ladder.flat + 1):
        wanted = length * float(i) / gaps
        start, size, cold, hot = along[0], along[1], old[0], old[1]
        for k in range(1, ladder.capacity):
            further = (ladder.gaps > float(k)) & (along[k] <= wanted)
            start = where(further, along[k], start)
            size = where(further, along[k + 1] - along[k], size)
            cold, hot = where(further, old[k], cold), where(further, old[k + 1], hot)
        share = (wanted - start) / size
        # The gap that ends at 0 is cut the more unevenly the longer it is.
        fall = where(hot > 0.0, share * log(hot / cold), (1.0 + size * size) * log(1.0 - share))
        beta = where(gaps > float(i - ladder.flat), cold * exp(fall), 0.0)
        ladder.beta[i] = where(active, beta, ladder.beta[i])
    ladder.gaps = where(active, gaps, ladder.gaps)
    for k in range(1, ladder.capacity):
        copy = ladder.copies[k]
        settle(copy, active)
        for j in range(copy.known_count):
            copy.known[j].point[0] = every_lane(math.nan)


def first_betas(gaps: int, flat: bool) -> Floats:
    """Before anything is known. A posterior is mostly far narrower than its prior."""
    falling = np.arange(gaps, -1, -1) / gaps
    squares = falling * falling
    return (1 + falling) / 2 if flat else squares * squares


def placing(ladder: Ladder, burn_in: int, *, resizing: bool) -> Step:
    """What must run after each scan of burn-in."""
    ends, end = [0.0], burn_in / 2
    while end >= _FIRST_ROUND:
        ends, end = [float(int(end)), *ends], end / _GROWTH
    along, old = (memory.rows(ladder.capacity + 1) for _ in range(2))
    rounds = memory.array(ends), memory.array([0])
    return _place.bind(_Placing(ladder, burn_in, *rounds, resizing, along, old))
