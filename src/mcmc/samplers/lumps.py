"""Proposals with real mass beyond the last float: half of gamma(0.001, 1) lies below 1e-308.

Such draws stop at that float, which then stands for the whole lump. That far out a density is a
power of the distance d to the end of its support (or from 0, if the end is infinite), so a lump's
mass is density × d / index, where the index is how fast log(density × d) falls in log d. The ratio
of the target's index to the proposal's thus turns a ratio of densities into one of masses.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mcmc.distributions.distribution import Distribution
from mcmc.distributions.family import BELOW_ONE, LEAST, MOST
from mcmc.engine.chain import Chain
from mcmc.engine.kernels import Step, any_lane, call, inlined, kernel
from mcmc.engine.maths import log
from mcmc.engine.memory import Array, Rows, Struct
from mcmc.engine.vectors import Mask, Vector, equal, every_lane, where
from mcmc.formulas.graph import Node, apply, fold, literal, total
from mcmc.samplers.base import Site
from mcmc.samplers.laws import Laws

# An end of a support -> the last float, a point further in, and the log of how many times greater
# d is there.
_ENDS = {
    0.0: (LEAST, LEAST * 2**10, math.log(2**10)),
    1.0: (BELOW_ONE, 1 - 2.0**-43, math.log(2**10)),
    -math.inf: (-MOST, -MOST / 2**10, -math.log(2**10)),
    math.inf: (MOST, MOST / 2**10, -math.log(2**10)),
}


@dataclass(eq=False)
class _Lumps(Struct):
    chain: Chain
    compute: Step  # fills `log_proposal`
    log_proposal: Rows[Vector]
    forward: int  # its row for the move to the candidate; a row before it is for the move back
    count: int
    rows: Array[int]  # (count,)
    ends: Array[float]  # (count, 3)


@inlined
def _log_ratio_of_indices(lumps: _Lumps, active: Mask) -> Vector:
    """Summed over the candidate's coordinates that are lumps."""
    chain, result = lumps.chain, every_lane(0.0)
    for k in range(lumps.count):
        row, span = lumps.rows[k], lumps.ends[3 * k + 2]
        value = chain.candidate[row]
        lumped = active & equal(value, every_lane(lumps.ends[3 * k]))
        if any_lane(lumped):
            call(chain.density, lumped)
            call(lumps.compute, lumped)
            target, proposal = chain.candidate_log_density, lumps.log_proposal[lumps.forward]
            chain.candidate[row] = where(lumped, lumps.ends[3 * k + 1], value)
            call(chain.density, lumped)
            call(lumps.compute, lumped)
            chain.candidate[row] = value
            target = span + (chain.candidate_log_density - target)
            proposal = span + (lumps.log_proposal[lumps.forward] - proposal)
            log_ratio = log(target / proposal)  # not finite if the target has no lump there
            result += where(lumped & (abs(log_ratio) < math.inf), log_ratio, 0.0)
    return result


@inlined
def _swap(chain: Chain) -> None:
    for j in range(chain.dimension):
        point = chain.point[j]
        chain.point[j] = chain.candidate[j]
        chain.candidate[j] = point


@kernel
def _lumps(lumps: _Lumps, active: Mask) -> None:
    forward, back = _log_ratio_of_indices(lumps, active), every_lane(0.0)
    if lumps.forward:
        _swap(lumps.chain)
        back = _log_ratio_of_indices(lumps, active)
        _swap(lumps.chain)
    call(lumps.compute, active)
    lumps.log_proposal[0] = lumps.log_proposal[0] + back
    lumps.log_proposal[lumps.forward] = lumps.log_proposal[lumps.forward] + forward


def _lumpy_ends(law: Distribution) -> list[float]:
    indices = ((end, law.formula(power)) for end, power in law.family.lumps.items())
    return [end for end, index in indices if not index.known or np.any(index.value < 1)]


def in_a_lump(laws: Mapping[str, Distribution], nodes: Mapping[str, Node]) -> Node:
    """The number of these variables' elements that are at or beyond such a last float."""
    tests = [literal(0)]
    for name, law in laws.items():
        for end in _lumpy_ends(law):
            pair = nodes[name], literal(_ENDS[end][0])
            tests.append(total(apply("less_equal", *(pair if end <= 0 else pair[::-1]))))
    return fold("add", tests)


def allowing_for_lumps(
    site: Site, laws: Laws, compute: Step, log_proposal: Rows[Vector], *, both_ways: bool = False
) -> Step:
    """`compute`, mended so that the target's density over the proposal's is right at a lump."""
    found = [
        (row, _ENDS[end])
        for name, law in laws.read().items()
        for end in _lumpy_ends(law)
        for row in site.model.layout.rows[name]
    ]
    if not found:
        return compute
    rows, ends = (np.ravel(column) for column in zip(*found, strict=True))
    return _lumps.bind(
        _Lumps(
            site.chain, compute, log_proposal, int(both_ways), len(found), Array(rows), Array(ends)
        )
    )
