"""When each lane makes its transitions. No draw depends on it, since each has its own stream.

Trajectories differ in length, and lanes that wait for the longest waste most of the gradients.
So a sampler that has the chain to itself runs ahead: a lane that is done puts its draw in a ring
and sets out again, and a step takes the oldest draw of each lane. No lane passes the `horizon`,
at which the metric changes.
"""

from dataclasses import dataclass

import numpy as np

from mcmc.engine import memory
from mcmc.engine.chain import copy_rows
from mcmc.engine.kernels import Step, any_lane, call, inlined, kernel
from mcmc.engine.memory import Array, Struct, view
from mcmc.engine.vectors import LANES, Mask, Vector, equal, every_lane, where
from mcmc.samplers.gradient.integrator import Draw, Flight, take
from mcmc.samplers.gradient.step_size import Tuner, tune

_RING, _MOST_NUMBERS = 16, 4_000_000  # draws that even out the lanes' luck; and 32 MB


@dataclass(eq=False)
class Schedule(Struct):
    flight: Flight
    begin: Step  # sets out. If there is more to do, it marks its lanes as under way
    go_on: Step  # one more evaluation of the gradient, after which a lane may be done
    tuner: Tuner
    clock: Array[float]


@kernel
def in_lockstep(schedule: Schedule, active: Mask) -> None:
    flight = schedule.flight
    flight.number = every_lane(schedule.clock[0])
    call(schedule.begin, active)
    while any_lane(flight.under_way):
        call(schedule.go_on, flight.under_way)
    if schedule.clock[0] <= flight.burn_in:
        tune(schedule.tuner, flight.draw.report, flight.number, active)


@dataclass(eq=False)
class _Ring(Struct):
    schedule: Schedule
    delivered: Draw
    horizon: Array[float]  # (1,) the last step that may be made
    width: int
    period: int  # the evaluations between chances to set out
    length: int  # a power of two; step n has the slot n % length
    slots: Array[float]  # (slot, lane, row), since lanes fill theirs at different times
    waiting: Vector  # draws in the ring
    due: Vector  # the number of the step that a lane has just finished, or 0
    due_by_lane: Array[float]  # these three are other views of rows: (row, lane)
    draw_by_lane: Array[float]
    delivered_by_lane: Array[float]


@kernel
def _ahead(ring: _Ring, active: Mask) -> None:
    schedule, delivered, now = ring.schedule, ring.delivered, ring.schedule.clock[0]
    flight = schedule.flight
    flight.under_way &= active
    # A lane that is not ahead starts from the chain's state, which may have been worked out anew.
    level = active & equal(ring.waiting, 0.0) & ~flight.under_way
    if any_lane(level):
        take(flight.draw.state, delivered.state, level)
    room = min(ring.length, ring.horizon[0] - now + 1.0)
    while any_lane(active & equal(ring.waiting, 0.0)):
        busy = flight.under_way
        flight.number = number = now + ring.waiting
        # Where gradients are cheap, lanes fall back into step when they can, which spares the ring.
        eager = ring.period == 1 or any_lane(busy)
        ready = active & ~busy & (ring.waiting < (room if eager else 1.0))
        if any_lane(ready):
            call(schedule.begin, ready)
        for _ in range(ring.period):
            if any_lane(flight.under_way):
                call(schedule.go_on, flight.under_way)
        done = (busy | ready) & ~flight.under_way
        if any_lane(done):
            if now <= flight.burn_in:
                tune(schedule.tuner, flight.draw.report, number, done & (number <= flight.burn_in))
            if not any_lane(active & ~(done & equal(ring.waiting, 0.0))):
                copy_rows(delivered.rows, flight.draw.rows, delivered.count, active)
                return
            ring.waiting += where(done, 1.0, 0.0)
            ring.due = where(done, number, 0.0)
            _put_by(ring)
    for lane in range(ring.width):
        first = _slot(ring, now, lane)
        for k in range(delivered.count):
            ring.delivered_by_lane[k * LANES + lane] = ring.slots[first + k]
    ring.waiting -= where(active, 1.0, 0.0)


@inlined
def _slot(ring: _Ring, number: float, lane: int) -> int:
    return ((int(number) & (ring.length - 1)) * ring.width + lane) * ring.delivered.count


@inlined
def _put_by(ring: _Ring) -> None:
    for lane in range(ring.width):
        if ring.due_by_lane[lane]:
            first = _slot(ring, ring.due_by_lane[lane], lane)
            for k in range(ring.delivered.count):
                ring.slots[first + k] = ring.draw_by_lane[k * LANES + lane]


def running_ahead(
    schedule: Schedule, delivered: Draw, horizon: Array[float], width: int, period: int
) -> Step:
    length = _RING if _RING * width * delivered.count <= _MOST_NUMBERS else _RING // 4
    due = memory.vector()
    return _ahead.bind(
        _Ring(
            schedule=schedule,
            delivered=delivered,
            horizon=horizon,
            width=width,
            period=period,
            length=length,
            slots=Array(np.zeros(length * width * delivered.count)),
            waiting=memory.vector(),
            due=due,
            due_by_lane=Array(view(due)),
            draw_by_lane=Array(view(schedule.flight.draw.rows).reshape(-1)),
            delivered_by_lane=Array(view(delivered.rows).reshape(-1)),
        )
    )
