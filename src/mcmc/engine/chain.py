"""The state of a block of chains, and the moves on it that every sampler shares."""

import math
from dataclasses import dataclass, field

from mcmc.engine.kernels import Step, any_lane, call, inlined
from mcmc.engine.memory import Array, Rows, Struct, vector
from mcmc.engine.streams import Streams, log_uniform
from mcmc.engine.vectors import Mask, Vector, where

# Why a replicate failed.
UNDEFINED_DENSITY = 1.0
BAD_DISTRIBUTION = 2.0
IMPOSSIBLE_DRAW = 3.0
UNDEFINED_WEIGHT = 4.0
ABOVE_ENVELOPE = 5.0
NEVER_ACCEPTS = 6.0
NO_START = 7.0
NO_DRAW = 8.0
NO_PARTICLE = 9.0
NO_END = 10.0


@dataclass(eq=False)
class Ledger(Struct):
    """What has become of each replicate. A tempered chain's hot copies share it."""

    clock: Array[float]  # (1,) the step under way, counting from 1
    evaluations: Vector  # of the log density
    alive: Mask
    cause: Vector
    failed_step: Vector
    failed_point: Rows[Vector]
    indefinite: Vector = field(
        default_factory=vector
    )  # evaluations lost to a matrix with no factor


@dataclass(eq=False)
class Chain(Struct):
    dimension: int
    streams: Streams
    point: Rows[Vector]
    log_density: Vector  # at `point`, untempered
    log_weight: Vector  # of `point`, if the draws are weighted
    candidate: Rows[Vector]
    candidate_log_density: Vector
    density: Step  # fills `candidate_log_density`
    inverse_temperature: float
    proposed: Vector
    accepted: Vector
    ledger: Ledger


@inlined
def copy_rows(to: Rows[Vector], source: Rows[Vector], count: int, lanes: Mask) -> None:
    for j in range(count):
        to[j] = where(lanes, source[j], to[j])


@inlined
def fail(chain: Chain, lanes: Mask, cause: float, point: Rows[Vector]) -> None:
    """Stop the replicates in `lanes`, noting why, when and where."""
    if any_lane(lanes):
        ledger = chain.ledger
        fresh = lanes & ledger.alive
        ledger.alive &= ~fresh
        ledger.cause = where(fresh, cause, ledger.cause)
        ledger.failed_step = where(fresh, ledger.clock[0], ledger.failed_step)
        copy_rows(ledger.failed_point, point, chain.dimension, fresh)


@inlined
def evaluate(chain: Chain, active: Mask) -> Vector:
    """The log density at the candidate. NaN or +inf fails the replicate, and reads as -inf."""
    call(chain.density, active)
    chain.ledger.evaluations += where(active, 1.0, 0.0)
    value = chain.candidate_log_density
    defined = value < math.inf
    fail(chain, active & ~defined, UNDEFINED_DENSITY, chain.candidate)
    return where(defined, value, -math.inf)


@inlined
def count(chain: Chain, proposed: Mask, accepted: Mask) -> None:
    chain.proposed += where(proposed, 1.0, 0.0)
    chain.accepted += where(accepted, 1.0, 0.0)


@inlined
def move(chain: Chain, log_density: Vector, lanes: Mask) -> None:
    """Make the candidate the current point."""
    copy_rows(chain.point, chain.candidate, chain.dimension, lanes)
    chain.log_density = where(lanes, log_density, chain.log_density)


@inlined
def metropolis(
    chain: Chain, log_density: Vector, log_hastings: Vector | float, active: Mask
) -> None:
    """Move to the candidate, whose log density is given, or else repeat the current point."""
    log_ratio = chain.inverse_temperature * (log_density - chain.log_density) + log_hastings
    accept = active & (log_uniform(chain.streams, active) < log_ratio)
    move(chain, log_density, accept)
    count(chain, active, accept)
