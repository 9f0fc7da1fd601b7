"""A chain on the unconstrained scale, on which a sampler that knows of no transform can run.

Its point is a position, then the two rows of `FreeScale.bind_density`, and then, if any variable
moves on the user's own scale, the outer point.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mcmc.engine import memory
from mcmc.engine.chain import UNDEFINED_DENSITY, Chain, fail
from mcmc.engine.kernels import Step, any_lane, call, inlined, kernel
from mcmc.engine.memory import Array, Rows, Struct, view
from mcmc.engine.vectors import Mask, Vector, where
from mcmc.samplers.base import Site
from mcmc.targets.free import FreeScale
from mcmc.targets.transforms import is_logarithmic

# On a log scale, a density that is NaN this far out, or this far from the chain, has overflowed.
_FAR, _LEAP = 150.0, 20.0


@dataclass(eq=False)
class _Height(Struct):
    chain: Chain  # the outer one
    dimension: int
    position: Rows[Vector]
    candidate: Rows[Vector]
    logarithmic: Array[int]
    compute: Step  # fills `height`
    height: Vector
    constrain: Step  # from `candidate` to the outer candidate
    unconstrain: Step  # from there to `back`
    back: Rows[Vector]
    forgiving: Step  # `compute`, with NaN for what a Python function raises
    in_python: int


@inlined
def _ordinary(target: _Height, lanes: Mask) -> Mask:
    """Where the candidate is not so far out that it, or its density, may have overflowed."""
    call(target.constrain, lanes)
    call(target.unconstrain, lanes)
    for j in range(target.dimension):
        lanes &= abs(target.back[j]) < math.inf  # or else the point has been rounded onto a bound
        if target.logarithmic[j]:
            y = target.candidate[j]
            lanes &= (abs(y) < _FAR) & (abs(y - target.position[j]) < _LEAP)
    return lanes


@kernel
def _height(target: _Height, active: Mask) -> None:
    chain = target.chain
    if target.in_python and any_lane(active & ~_ordinary(target, active)):
        for j in range(chain.dimension):
            active &= abs(chain.candidate[j]) < math.inf
        call(target.forgiving, active)
    else:
        call(target.compute, active)
    defined = active & (target.height < math.inf)
    if any_lane(active & ~defined):
        fail(chain, _ordinary(target, active & ~defined), UNDEFINED_DENSITY, chain.candidate)
    target.height = where(defined, target.height, -math.inf)


def inner_chain(site: Site, scale: FreeScale, held: int) -> Chain:
    """`held` is 0, or the rows of the outer point."""
    outer, n, slots = site.chain, scale.dimension, site.model.layout.variables
    point, candidate, back = memory.rows(n + 2 + held), memory.rows(n + 2 + held), memory.rows(n)
    given = Rows[Vector](view(candidate)[n + 2 :]) if held else outer.point
    out, value = Rows[Vector](view(candidate)[n : n + 2]), memory.row(candidate, n)
    logarithmic = np.concatenate([is_logarithmic(slots[name]).ravel() for name in scale.names])
    function = site.model.function
    compute = scale.bind_density(
        out, candidate, given, site.heat, site.width, outer.ledger.indefinite
    )
    height = _Height(
        chain=outer,
        dimension=n,
        position=point,
        candidate=candidate,
        logarithmic=memory.array(logarithmic.tolist()),
        compute=compute,
        height=value,
        constrain=scale.bind_constrain(outer.candidate, candidate, given, site.width),
        unconstrain=scale.bind_unconstrain(back, outer.candidate, site.width),
        back=back,
        forgiving=function.forgiven(compute) if function else compute,
        in_python=bool(function),
    )
    return replace(
        outer,
        dimension=n + 2 + held,
        point=point,
        log_density=memory.vector(),
        candidate=candidate,
        candidate_log_density=value,
        density=_height.bind(height),
        inverse_temperature=1.0,  # the height is tempered already
    )
