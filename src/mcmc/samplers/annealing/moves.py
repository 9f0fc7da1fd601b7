"""Moving the particles after they are resampled, by differential evolution.

A step is a share of the difference between two particles of other islands, on the unconstrained
scale. Two from one mode give that mode's shape, where a covariance would span all the modes.
Rounds of steps go on until the log likelihood has forgotten its value at the resampling, or forgets
no more. Each round tries two shares, and moves towards the one that carries a particle further.
"""

import math
from dataclasses import dataclass

from mcmc.engine import memory
from mcmc.engine.chain import copy_rows, count
from mcmc.engine.kernels import Step, any_lane, call, inlined, kernel
from mcmc.engine.maths import floor, maximum, minimum, sqrt
from mcmc.engine.memory import Array, Rows, Struct
from mcmc.engine.sequence import in_turn
from mcmc.engine.streams import log_uniform, uniform
from mcmc.engine.vectors import Mask, Vector, every_lane, where
from mcmc.samplers.annealing.population import (
    Population,
    advance,
    excess_of,
    load,
    note_of,
    store,
)
from mcmc.samplers.annealing.reference import (
    Parts,
    bridged,
    copy_state,
    excess,
    parts_at,
    weigh,
)
from mcmc.samplers.base import Site
from mcmc.samplers.crowd import JUMPS, Crowd, best_share, read, two_of
from mcmc.targets.bridge import Reference
from mcmc.targets.free import FreeScale

_TRIED = 1.25  # the two shares are this much above and below the present one
_FORGOTTEN, _STALLED = 0.6, 1.05  # one less the correlation; and its growth in a round
_LEAST_DONORS = 16  # from each island


@dataclass(eq=False)
class Moves(Struct):
    population: Population
    donors: Crowd  # positions, island after island
    dimension: int
    integer: Array[int]
    blur: float  # of an integer's step, so that it can move when all agree on it
    position: Rows[Vector]
    unconstrain: Step  # from the population's point to `position`
    candidate: Rows[Vector]
    constrain: Step  # from there to the point of `proposed`, and to `log_jacobian`
    log_jacobian: Vector
    proposed: Parts
    steps: int  # in a round
    repeats: int  # whether there may be further rounds
    share: Vector
    most_share: float
    variance: Vector  # of the log likelihood, summed over the particles
    forgotten: Vector
    unsettled: Mask  # the lanes that need another round


@kernel
def next_stage(moves: Moves, active: Mask) -> None:
    population, donors = moves.population, moves.donors
    active = population.chain.ledger.alive & (population.beta < 1.0)
    advance(population, active)
    for k in range(donors.count):
        load(population, k * population.particles.count // donors.count)
        call(moves.unconstrain, active)
        for j in range(moves.dimension):
            donors.rows[k * donors.size + j] = moves.position[j]
    held = mean = squares = every_lane(0.0)
    for i in range(population.particles.count):
        value = excess_of(population, i)
        population.particles.rows[note_of(population, i)] = value
        deviation = where(value > -math.inf, value - mean, 0.0)
        held += where(value > -math.inf, 1.0, 0.0)
        mean += deviation / maximum(held, 1.0)
        squares += deviation * deviation * (1.0 - 1.0 / maximum(held, 1.0))
    moves.variance, moves.forgotten = squares, every_lane(0.0)
    moves.unsettled = active & population.chain.ledger.alive


@kernel
def next_round(moves: Moves, active: Mask) -> None:
    population, active = moves.population, moves.unsettled
    change = shorter = longer = every_lane(0.0)
    for island in range(population.islands):
        for i in range(population.ends[island], population.ends[island + 1]):
            load(population, i)
            lanes = active & (population.parts.target > -math.inf)
            share = moves.share * (_TRIED if i % 2 else 1.0 / _TRIED)
            accepted = _walk(moves, island, share, lanes & ~(population.parts.pinned > 0.0))
            store(population, i)
            if i % 2:
                longer += accepted
            else:
                shorter += accepted
            gap = excess(population.parts) - population.particles.rows[note_of(population, i)]
            change += where(lanes, gap * gap, 0.0)
    gain = where(longer > 0.0, sqrt(longer / shorter) * (_TRIED * _TRIED), 0.0)
    share = moves.share * minimum(maximum(gain, 0.5), 2.0)
    moves.share = where(active, minimum(share, moves.most_share), moves.share)
    forgotten = 0.5 * change / moves.variance
    rising = ~(forgotten < _STALLED * moves.forgotten) & (share > 1e-9)
    moves.unsettled = (
        active & (forgotten < _FORGOTTEN) & rising if moves.repeats else active & ~active
    )
    moves.forgotten = forgotten


@inlined
def _walk(moves: Moves, island: int, share: Vector, active: Mask) -> Vector:
    """A round for the particle that is loaded. It gives the number of ordinary steps accepted."""
    population, donors, accepted = moves.population, moves.donors, every_lane(0.0)
    chain, parts, proposed = population.chain, population.parts, moves.proposed
    call(moves.unconstrain, active)
    copy_rows(moves.candidate, moves.position, moves.dimension, active)
    call(moves.constrain, active)
    height = bridged(parts, population.beta) + moves.log_jacobian
    active &= abs(height) < math.inf
    if not any_lane(active):
        return accepted
    first = (island + 1) * donors.count // population.islands
    others = max(2, donors.count - (first - island * donors.count // population.islands))
    for _ in range(moves.steps):
        one, other = two_of(donors, first, others, chain.streams, active)
        jump = uniform(chain.streams, active) < JUMPS
        for j in range(moves.dimension):
            step = where(jump, 1.0, share) * (read(donors, one, j) - read(donors, other, j))
            if moves.integer[j]:
                step = floor(step + 0.5 + moves.blur * (2.0 * uniform(chain.streams, active) - 1.0))
            moves.candidate[j] = moves.position[j] + step
        call(moves.constrain, active)
        weigh(proposed, active)
        reached = bridged(proposed, population.beta) + moves.log_jacobian
        accept = active & (log_uniform(chain.streams, active) < reached - height)
        accept &= ~(proposed.pinned > 0.0)
        copy_rows(moves.position, moves.candidate, moves.dimension, accept)
        copy_state(parts, proposed, accept)
        height = where(accept, reached, height)
        count(chain, active, accept)
        accepted += where(accept & ~jump, 1.0, 0.0)
    return accepted


def donor_count(particles: int, islands: int, dimension: int) -> int:
    """Enough to span the space, and few enough to stay in the cache."""
    return min(particles, islands * max(_LEAST_DONORS, dimension // 4))


def usual_steps(dimension: int) -> int:
    return 2 + (dimension + 1) // 2


def new_moves(site: Site, reference: Reference, population: Population, steps: int | None) -> Moves:
    """With so many `steps` at each stage, or else with as many as it takes."""
    layout, chain, width = site.model.layout, site.chain, site.width
    scale = FreeScale(site.model, layout.variables)
    n, integer = scale.dimension, scale.integer
    position, candidate, log_jacobian = memory.rows(n), memory.rows(n), memory.rows(1)
    constrain = [
        scale.bind_constrain(chain.candidate, candidate, chain.point, width),
        scale.bind_jacobian(log_jacobian, candidate, chain.point, width),
    ]
    return Moves(
        population=population,
        donors=Crowd.new(donor_count(population.particles.count, population.islands, n), n),
        dimension=n,
        integer=memory.array(integer),
        blur=0.5 + 0.25 / max(sum(integer), 1),
        position=position,
        unconstrain=scale.bind_unconstrain(position, chain.point, width),
        candidate=candidate,
        constrain=in_turn(constrain),
        log_jacobian=memory.row(log_jacobian, 0),
        proposed=parts_at(site, reference, chain.candidate),
        steps=steps or usual_steps(n),
        repeats=not steps,
        share=memory.vector(best_share(n)),
        most_share=best_share(n),
        variance=memory.vector(),
        forgotten=memory.vector(),
        unsettled=memory.mask(),
    )
