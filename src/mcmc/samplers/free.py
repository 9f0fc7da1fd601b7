"""A sampler's position on the unconstrained scale, kept in step with the chain's point.

The point stays on the user's scale, where any other sampler, a swap or the start may change it.
The position is taken afresh only in the lanes where that has happened, since the way back from
the point loses digits near a bound.
"""

import math
from dataclasses import dataclass

from mcmc.engine import memory
from mcmc.engine.chain import Chain, copy_rows, move
from mcmc.engine.kernels import Step, any_lane, call, inlined
from mcmc.engine.maths import is_nan
from mcmc.engine.memory import Rows, Struct
from mcmc.engine.vectors import Mask, Vector, equal, where
from mcmc.samplers.base import Site
from mcmc.targets.free import FreeScale

_EDGE = 36.0  # the position of a point on a bound: exp(-36) is the spacing of floats near 1


@dataclass(eq=False)
class Free(Struct):
    chain: Chain
    dimension: int
    position: Rows[Vector]
    known: Rows[Vector]  # the point to which `position` belongs
    taken: Rows[Vector]
    unconstrain: Step  # from the chain's point to `taken`
    constrain: Step  # from `position` to the chain's candidate


def keeping_in_step(site: Site, scale: FreeScale, position: Rows[Vector]) -> Free:
    chain = site.chain
    known, taken = memory.rows(chain.dimension, math.nan), memory.rows(scale.dimension)
    site.known_points.append(known)
    unconstrain = scale.bind_unconstrain(taken, chain.point, site.width)
    constrain = scale.bind_constrain(chain.candidate, position, chain.point, site.width)
    return Free(chain, scale.dimension, position, known, taken, unconstrain, constrain)


@inlined
def catch_up(free: Free, active: Mask) -> Mask:
    """Take the position from the point where something else has changed it, and say where."""
    chain, same = free.chain, active
    for j in range(chain.dimension):
        same &= equal(chain.point[j], free.known[j])
    changed = active & ~same
    if any_lane(changed):
        call(free.unconstrain, changed)
        for j in range(free.dimension):
            y, old = free.taken[j], free.position[j]
            edge = where(is_nan(y), 0.0, where(y < 0.0, -_EDGE, _EDGE))
            edge = where(old * edge > _EDGE * _EDGE, old, edge)  # it was there by rounding already
            free.position[j] = where(changed, where(abs(y) < math.inf, y, edge), old)
        copy_rows(free.known, chain.point, chain.dimension, changed)
    return changed


@inlined
def publish(free: Free, log_density: Vector, lanes: Mask) -> None:
    """Move the chain to the position, where the target has this log density."""
    chain = free.chain
    call(free.constrain, lanes)
    move(chain, log_density, lanes)
    copy_rows(free.known, chain.point, chain.dimension, lanes)
