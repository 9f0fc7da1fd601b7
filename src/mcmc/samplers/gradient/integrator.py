"""The leapfrog integrator, and what else the transitions of all gradient samplers are made of."""

import math
from dataclasses import dataclass
from typing import Self

from mcmc.engine import memory
from mcmc.engine.chain import copy_rows
from mcmc.engine.kernels import Step, call, inlined
from mcmc.engine.maths import exp, fma
from mcmc.engine.memory import Rows, Struct, view
from mcmc.engine.streams import Streams, normal, uniform
from mcmc.engine.vectors import Mask, Vector, every_lane, primitive, where
from mcmc.samplers.gradient.metric import Metric, force, velocity
from mcmc.samplers.transitions import Report

DIVERGENT = 1000.0  # an error in the energy, as in Stan
_ROUNDING = 2.0**-49  # of the energy. Far out in a tail no step, however short, errs by less


@dataclass(eq=False)
class State(Struct):
    rows: Rows[Vector]  # all that follows
    count: int
    position: Rows[Vector]
    force: Rows[Vector]
    height: Vector  # the log density that is sampled: tempered, and with the Jacobian
    log_density: Vector  # the target's own

    @staticmethod
    def size(dimension: int) -> int:
        return 2 * dimension + 2

    @classmethod
    def new(cls, dimension: int, rows: Rows[Vector] | None = None) -> Self:
        """In the first of these rows, or in its own."""
        count = cls.size(dimension)
        rows = rows or memory.rows(count)
        position, forces = Rows[Vector](view(rows)[:dimension]), view(rows)[dimension : count - 2]
        heights = memory.row(rows, count - 2), memory.row(rows, count - 1)
        return cls(rows, count, position, Rows(forces), *heights)


@dataclass(eq=False)
class Draw(Struct):
    """A state, and the report of the transition that led to it."""

    rows: Rows[Vector]  # of both
    count: int
    state: State
    report: Report

    @staticmethod
    def size(dimension: int) -> int:
        return State.size(dimension) + len(Report.layout())

    @classmethod
    def new(cls, dimension: int) -> Self:
        count = cls.size(dimension)
        rows = memory.rows(count)
        report = Report(*(memory.row(rows, k) for k in range(State.size(dimension), count)))
        return cls(rows, count, State.new(dimension, rows), report)


@dataclass(eq=False)
class Flight(Struct):
    """A transition in each lane. Between transitions, `head` and `momentum` hold nothing."""

    streams: Streams
    dimension: int
    width: int  # the lanes that its kernels must cover
    metric: Metric
    draw: Draw  # where it starts, and then what it gives
    head: State  # the end of the trajectory that moves
    momentum: Rows[Vector]
    target: Step  # fills the next three, at the position of `head`
    height: Vector
    log_density: Vector
    gradient: Rows[Vector]
    step_size: Vector
    number: Vector  # of the step that it makes, counting from 1
    burn_in: float
    initial_energy: Vector
    under_way: Mask


@inlined
def take(to: State, source: State, lanes: Mask) -> None:
    copy_rows(to.rows, source.rows, to.count, lanes)


@inlined
def set_out(flight: Flight, active: Mask) -> None:
    """Begin a transition from the latest draw, with a new momentum."""
    draw, report = flight.draw, flight.draw.report
    take(flight.head, draw.state, active)
    for k in range(draw.state.count, draw.count):
        draw.rows[k] = where(active, 0.0, draw.rows[k])
    squares = every_lane(0.0)
    for j in range(flight.dimension + flight.dimension % 2):  # no lane is left with half a pair
        p = normal(flight.streams, active)
        if j < flight.dimension:
            flight.momentum[j] = where(active, p, flight.momentum[j])
            squares = fma(p, p, squares)
    energy = 0.5 * squares - draw.state.height
    flight.initial_energy = where(active, energy, flight.initial_energy)
    report.energy = where(active, energy, report.energy)
    report.step_size = where(active, flight.step_size, report.step_size)
    report.depth = where(active, math.nan, report.depth)


@inlined
def evaluate_head(flight: Flight, active: Mask) -> None:
    """All but its force, which is left as `flight.gradient`."""
    call(flight.target, active)
    flight.head.height, flight.head.log_density = flight.height, flight.log_density
    flight.draw.report.steps += where(active, 1.0, 0.0)


@inlined
def leapfrog(flight: Flight, active: Mask) -> Vector:
    """Move the head by one step, and give its energy."""
    head, momentum, metric = flight.head, flight.momentum, flight.metric
    size = where(active, flight.step_size, 0.0)
    half = 0.5 * size
    for j in range(flight.dimension):
        momentum[j] = fma(half, head.force[j], momentum[j])
        head.position[j] = fma(size, velocity(metric, momentum, j), head.position[j])
    evaluate_head(flight, active)
    squares = every_lane(0.0)
    for j in range(flight.dimension):
        head.force[j] = pull = force(metric, flight.gradient, j)
        momentum[j] = p = fma(half, pull, momentum[j])
        squares = fma(p, p, squares)
    return 0.5 * squares - head.height


@primitive
def energy_error(energy: Vector, initial: Vector) -> Vector:
    """Infinite if the energy is not finite."""
    error = energy - initial
    error = where(abs(error) < _ROUNDING * abs(initial), 0.0, error)
    return where(abs(energy) < math.inf, error, math.inf)


@primitive
def weight_of(error: Vector) -> Vector:
    """exp(−error), cut off where no sum of such weights can overflow or be slow."""
    matters = error < 500.0
    return where(matters, exp(-where(matters, where(error < -500.0, -500.0, error), 0.0)), 0.0)


@inlined
def undefined(flight: Flight) -> Mask:
    return ~(flight.log_density < math.inf)


@inlined
def diverge(flight: Flight, lanes: Mask) -> None:
    report = flight.draw.report
    report.diverged = where(lanes, 1.0, report.diverged)
    report.walled = where(lanes & (flight.log_density <= -math.inf), 1.0, report.walled)
    report.undefined = where(lanes & undefined(flight), 1.0, report.undefined)


@inlined
def accept_head(flight: Flight, error: Vector, energy: Vector, active: Mask) -> None:
    """Metropolis's test, with a log ratio of −`error`."""
    report, weight = flight.draw.report, weight_of(error)
    accept = active & (uniform(flight.streams, active) < weight)
    take(flight.draw.state, flight.head, accept)
    report.acceptance = where(active, where(weight < 1.0, weight, 1.0), report.acceptance)
    report.energy = where(accept, energy, report.energy)
    report.accepted = report.moved = where(accept, 1.0, report.moved)
