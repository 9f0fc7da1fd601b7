"""The state of a ladder that tunes itself. Each replicate has its own β's, and its own number.

Rung 0 is the target. Gap k lies between rung k and the hotter rung k + 1. If there is a reference,
the hottest rung has β = 0 and is drawn afresh at each scan, in a place that all numbers share.
"""

from dataclasses import dataclass

from mcmc.engine.chain import Chain
from mcmc.engine.kernels import Step, inlined
from mcmc.engine.memory import Array, Rows, Struct
from mcmc.engine.vectors import Mask, Vector, where
from mcmc.samplers.annealing.reference import Parts, bridged


@dataclass(eq=False)
class Known(Struct):
    point: Rows[Vector]  # one of a site's `known_points`


@dataclass(eq=False)
class Copy(Struct):
    """What stands on a rung."""

    chain: Chain
    step: Step
    parts: Parts
    beta: Vector
    leg: Vector  # of its point's round trip: 0 before it begins, 1 on the way in, 2 on the way back
    known: Array[Known]
    known_count: int


@dataclass(eq=False)
class Ladder(Struct):
    copies: Array[Copy]  # `capacity` of them, and then the reference's
    capacity: int
    flat: int  # 1 if there is no reference, so that the hottest rung too has a chain
    gaps: Vector
    beta: Rows[Vector]  # by rung
    rejections: Rows[Vector]  # by gap, as are the tries. They are sums of chances
    tries: Rows[Vector]
    heights: Rows[Vector]  # by rung, the sum of the target's log density over the `scans`
    scans: Vector
    round_trips: Vector


@inlined
def settle(copy: Copy, lanes: Mask) -> None:
    """Tell the chain of a change in its point or its β."""
    copy.chain.log_density = where(lanes, bridged(copy.parts, copy.beta), copy.chain.log_density)
