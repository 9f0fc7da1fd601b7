"""The loop that advances a block, and the observers that it shows each kept draw to.

A tally is a running sum that no checkpoint disturbs, so an estimate is the same to the last bit
whatever other lengths are asked for. Values are summed as deviations from a `shift` taken from
the run itself, which keeps the sums accurate when the mean is far larger than the spread.
"""

from dataclasses import dataclass

from mcmc.engine.chain import Chain
from mcmc.engine.kernels import Step, any_lane, call, inlined, kernel
from mcmc.engine.maths import exp, fma
from mcmc.engine.memory import Array, Rows, Struct
from mcmc.engine.vectors import Mask, Vector, where


@dataclass(eq=False)
class Loop(Struct):
    chain: Chain
    step: Step
    thin: int
    observers: Array[Step]
    observer_count: int
    draws: Array[int]  # (1,) how many to make in this call


@kernel
def advance(loop: Loop, active: Mask) -> None:
    ledger = loop.chain.ledger
    for _ in range(loop.draws[0]):
        for _ in range(loop.thin):
            ledger.clock[0] += 1.0
            call(loop.step, ledger.alive)
        for k in range(loop.observer_count):
            call(loop.observers[k], ledger.alive)


@dataclass(eq=False)
class Tally(Struct):
    count: int  # of quantities
    values: Rows[Vector]  # at the current draw
    shift: Rows[Vector]
    total: Rows[Vector]  # of weight * (value - shift)
    squares: Rows[Vector]  # of weight * (value - shift)^2
    weight: Vector  # the sum of weights, in units of exp(log_unit)
    log_unit: Vector
    log_weight: Vector  # of the current draw
    started: Array[int]  # (1,)


@kernel
def tally(sums: Tally, active: Mask) -> None:
    """Add a draw of weight one. The shift is the first value."""
    if not sums.started[0]:
        sums.started[0] = 1
        for q in range(sums.count):
            sums.shift[q] = sums.values[q]
    for q in range(sums.count):
        deviation = sums.values[q] - sums.shift[q]
        sums.total[q] += deviation
        sums.squares[q] = fma(deviation, deviation, sums.squares[q])


@kernel
def weighted_tally(sums: Tally, active: Mask) -> None:
    """Add a weighted draw. The heaviest so far sets the unit of weight and the shift."""
    log_weight = sums.log_weight
    heaviest = active & (log_weight > sums.log_unit)
    if any_lane(heaviest):
        _rebase(sums, heaviest)
    weight = exp(log_weight - sums.log_unit)
    sums.weight += weight
    for q in range(sums.count):
        # Where the target has no mass, a quantity need not be defined.
        deviation = where(weight > 0.0, sums.values[q] - sums.shift[q], 0.0)
        sums.total[q] = fma(weight, deviation, sums.total[q])
        sums.squares[q] = fma(weight * deviation, deviation, sums.squares[q])


@inlined
def _rebase(sums: Tally, lanes: Mask) -> None:
    factor = exp(sums.log_unit - sums.log_weight)
    for q in range(sums.count):
        change = sums.shift[q] - sums.values[q]
        total = sums.total[q] + change * sums.weight
        squares = sums.squares[q] + change * (sums.total[q] + total)
        sums.total[q] = where(lanes, factor * total, sums.total[q])
        sums.squares[q] = where(lanes, factor * squares, sums.squares[q])
        sums.shift[q] = where(lanes, sums.values[q], sums.shift[q])
    sums.weight = where(lanes, factor * sums.weight, sums.weight)
    sums.log_unit = where(lanes, sums.log_weight, sums.log_unit)


@dataclass(eq=False)
class Tape(Struct):
    source: Rows[Vector]
    count: int  # of rows in a draw
    rows: Rows[Vector]
    position: Array[int]  # (1,) the next row


@kernel
def record(tape: Tape, active: Mask) -> None:
    for j in range(tape.count):
        tape.rows[tape.position[0] + j] = tape.source[j]
    tape.position[0] += tape.count
