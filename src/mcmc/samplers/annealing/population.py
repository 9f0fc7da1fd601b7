"""The particles of sequential Monte Carlo, and the stages by which they go from β = 0 to 1.

They live on islands. A stage resamples each island from its own particles, and multiplies the
island's weight by their mean weight. So each island is a whole sampler, its weight estimates the
evidence, and the scatter among islands shows the error, however many particles share an ancestor.
Islands share only their tuning, which gives a bias of the order of one over all the particles.
"""

import math
from dataclasses import dataclass

from mcmc.engine.chain import NO_END, NO_PARTICLE, Chain, fail
from mcmc.engine.kernels import Step, any_lane, call, inlined, kernel
from mcmc.engine.maths import exp, log, maximum
from mcmc.engine.memory import Array, Rows, Struct
from mcmc.engine.streams import uniform
from mcmc.engine.vectors import Mask, Vector, every_lane, where
from mcmc.samplers.annealing.reference import PARTS, Parts
from mcmc.samplers.crowd import Crowd, address, read

RECORD = PARTS + 1  # a particle's rows beyond its point: its parts, and a note
_HALVINGS, _LOG_RANGE = 16, 200.0  # of the search for the log of a stage's gap
_MOST_WEIGHED = 4096  # particles, in that search


@dataclass(eq=False)
class Population(Struct):
    chain: Chain
    particles: Crowd
    parts: Parts  # of the chain's point, which is where a particle is worked on
    draw: Step  # from the reference
    ends: Array[int]  # (islands + 1,) the first particle of each
    islands: int
    log_weights: Rows[Vector]  # by island
    beta: Vector
    kept_share: float  # of the effective size, by a stage
    stages: Vector
    most_stages: float
    spare: Rows[Vector]  # room for an island


@inlined
def load(population: Population, i: int) -> None:
    rows, first = population.particles.rows, i * population.particles.size
    dimension = population.chain.dimension
    for j in range(dimension):
        population.parts.point[j] = rows[first + j]
    for j in range(PARTS):
        population.parts.rows[j] = rows[first + dimension + j]


@inlined
def store(population: Population, i: int) -> None:
    rows, first = population.particles.rows, i * population.particles.size
    dimension = population.chain.dimension
    for j in range(dimension):
        rows[first + j] = population.parts.point[j]
    for j in range(PARTS):
        rows[first + dimension + j] = population.parts.rows[j]


@inlined
def excess_of(population: Population, i: int) -> Vector:
    rows, first = population.particles.rows, (i + 1) * population.particles.size - RECORD
    return rows[first + 1] - rows[first]


@inlined
def note_of(population: Population, i: int) -> int:
    """The row in which a stage may keep a number for the particle."""
    return (i + 1) * population.particles.size - 1


@kernel
def populate(population: Population, active: Mask) -> None:
    chain = population.chain
    found = active & ~active
    for i in range(population.particles.count):
        call(population.draw, chain.ledger.alive)
        store(population, i)
        found |= population.parts.target > -math.inf
    fail(chain, chain.ledger.alive & ~found, NO_PARTICLE, chain.point)


@inlined
def advance(population: Population, active: Mask) -> None:
    """Raise β, and resample."""
    chain, rest = population.chain, 1.0 - population.beta
    gap = _next_gap(population, rest)
    for island in range(population.islands):
        _resample(population, island, gap, active)
    population.beta = where(active, where(gap < rest, population.beta + gap, 1.0), population.beta)
    population.stages += where(active, 1.0, 0.0)
    endless = active & (population.beta < 1.0) & (population.stages >= population.most_stages)
    fail(chain, endless, NO_END, chain.point)


@inlined
def _next_gap(population: Population, rest: Vector) -> Vector:
    """The longest that keeps enough of the effective size."""
    stride, top = 1 + population.particles.count // _MOST_WEIGHED, every_lane(-math.inf)
    count = (population.particles.count - 1) // stride + 1
    for i in range(count):
        top = maximum(top, excess_of(population, i * stride))
    high = log(rest)
    low = high - _LOG_RANGE
    for _ in range(_HALVINGS):
        middle = 0.5 * (low + high)
        keeps = _keeps_enough(population, exp(middle), top, stride, count)
        low, high = where(keeps, middle, low), where(keeps, high, middle)
    return where(_keeps_enough(population, rest, top, stride, count), rest, exp(low))


@inlined
def _keeps_enough(
    population: Population, gap: Vector, top: Vector, stride: int, count: int
) -> Mask:
    """Among the particles that have any density, since no gap is short enough for the others."""
    held = total = squares = every_lane(0.0)
    for i in range(count):
        excess = excess_of(population, i * stride)
        weight = exp(gap * (excess - top))
        held += where(excess > -math.inf, 1.0, 0.0)
        total += weight
        squares += weight * weight
    return total * total >= population.kept_share * held * squares


@inlined
def _resample(population: Population, island: int, gap: Vector, active: Mask) -> None:
    """Systematically: the marks are evenly spaced along the running sum of the weights."""
    particles, first, stop = (
        population.particles,
        population.ends[island],
        population.ends[island + 1],
    )
    rows, size, count = particles.rows, particles.size, stop - first
    top, total = every_lane(-math.inf), every_lane(0.0)
    for i in range(first, stop):
        top = maximum(top, excess_of(population, i))
    for i in range(first, stop):
        total += where(top > -math.inf, exp(gap * (excess_of(population, i) - top)), 0.0)
        rows[note_of(population, i)] = total
    gained = gap * top + log(total / float(count))
    population.log_weights[island] += where(active, gained, 0.0)
    offset, parent = uniform(population.chain.streams, active), every_lane(float(first))
    for i in range(count):
        mark, behind = (offset + float(i)) / float(count) * total, active
        while any_lane(behind):
            behind &= read(particles, address(particles, parent), size - 1) < mark
            behind &= parent < float(stop - 1)
            parent += where(behind, 1.0, 0.0)
        place = address(particles, parent)
        for j in range(size):
            population.spare[i * size + j] = read(particles, place, j)
    for j in range(count * size):
        rows[first * size + j] = where(active, population.spare[j], rows[first * size + j])


@kernel
def deliver(population: Population, active: Mask) -> None:
    """A step of the chain shows the next particle, with the weight of its island."""
    chain, count = population.chain, population.particles.count
    i = (int(chain.ledger.clock[0]) - 1) % count
    load(population, i)
    chain.log_density = population.parts.target
    chain.log_weight = population.log_weights[((i + 1) * population.islands - 1) // count]
