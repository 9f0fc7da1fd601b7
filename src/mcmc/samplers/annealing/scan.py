"""A scan of non-reversible tempering (Syed, Bouchard-Côté, Deligiannidis and Doucet 2022).

Every copy takes a step. Then the even gaps are offered a swap, or the odd ones, in strict turn, so
that a point keeps its direction along the ladder until it is refused.

With V = log(target / reference) and a gap δ in β, the ratio of the two rungs' normalising constants
is E_hot exp(δV / 2) / E_cold exp(−δV / 2). Unlike a one-sided stepping stone, each of those means
has a finite variance. The ratios multiply to the evidence.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine import memory
from mcmc.engine.kernels import Step, any_lane, call, inlined, kernel
from mcmc.engine.maths import exp
from mcmc.engine.memory import Rows, Struct, view
from mcmc.engine.streams import uniform
from mcmc.engine.vectors import Mask, Vector, equal, every_lane, where
from mcmc.samplers.annealing.placing import first_betas, placing
from mcmc.samplers.annealing.reference import (
    PARTS,
    Parts,
    copy_state,
    drawing,
    excess,
    parts_at,
    weigh,
    weighing,
)
from mcmc.samplers.annealing.rungs import Copy, Known, Ladder, settle
from mcmc.samplers.base import Sampler, Site
from mcmc.targets.bridge import Reference, Rung


@dataclass(eq=False)
class _Scan(Struct):
    ladder: Ladder
    spare: Parts
    place: Step
    burn_in: float
    upward: Rows[Vector]  # by gap: δV / 2 on its hot side
    downward: Rows[Vector]  # −δV / 2 on its cold side


@kernel
def _scan(scan: _Scan, active: Mask) -> None:
    ladder = scan.ladder
    fresh, clock = ladder.copies[ladder.capacity], ladder.copies[0].chain.ledger.clock[0]
    for k in range(ladder.capacity):
        lanes = active & (ladder.gaps > float(k - ladder.flat))
        if any_lane(lanes):
            _explore(ladder.copies[k], scan.spare, lanes)
            ladder.heights[k] += where(lanes, ladder.copies[k].parts.target, 0.0)
    if not ladder.flat:
        call(fresh.step, active)
    ladder.scans += where(active, 1.0, 0.0)
    for k in range(ladder.capacity - ladder.flat):
        lanes = active & (ladder.gaps > float(k))
        scan.upward[k], scan.downward[k] = every_lane(0.0), every_lane(0.0)
        if any_lane(lanes):
            _offer(scan, k, (k + int(clock)) % 2 == 0, lanes)
    cold = ladder.copies[0]
    cold.leg = where(active & equal(cold.leg, 1.0), 2.0, cold.leg)
    if clock <= scan.burn_in:
        call(scan.place, active)


@inlined
def _explore(copy: Copy, before: Parts, active: Mask) -> None:
    parts = copy.parts
    lanes = same = active & ~(parts.pinned > 0.0)
    copy_state(before, parts, lanes)
    call(copy.step, lanes)
    for j in range(copy.chain.dimension):
        same &= equal(parts.point[j], before.point[j])
    moved = lanes & ~same
    if any_lane(moved):
        weigh(parts, moved)
        # A step on the unconstrained scale can end where no float is, and then it is taken back.
        lost = moved & ((parts.pinned > 0.0) | ~(parts.target > -math.inf))
        if any_lane(lost):
            copy_state(parts, before, lost)
            settle(copy, lost)


@inlined
def _offer(scan: _Scan, k: int, due: bool, active: Mask) -> None:
    ladder = scan.ladder
    cold, hot, fresh = ladder.copies[k], ladder.copies[k + 1], ladder.copies[ladder.capacity]
    last = active & equal(ladder.gaps, float(k + 1))
    drawn = last & ~last if ladder.flat else last
    gap, below = ladder.beta[k] - ladder.beta[k + 1], excess(cold.parts)
    above = where(drawn, excess(fresh.parts), excess(hot.parts))
    scan.upward[k] = where(active, 0.5 * gap * above, 0.0)
    scan.downward[k] = where(active, -0.5 * gap * below, 0.0)
    # No ladder can help a draw that has no density, so it does not count against this one.
    tried = active & (above > -math.inf)
    chance = where(tried, where(above < below, exp(gap * (above - below)), 1.0), 0.0)
    ladder.rejections[k] += where(tried, 1.0 - chance, 0.0)
    ladder.tries[k] += where(tried, 1.0, 0.0)
    if due:
        swap = active & (uniform(cold.chain.streams, active) < chance)
        _exchange(cold, hot, swap & ~drawn)
        _exchange(cold, fresh, swap & drawn)
    if any_lane(last):
        end = hot if ladder.flat else fresh
        ladder.round_trips += where(last & equal(end.leg, 2.0), 1.0, 0.0)
        end.leg = where(last, 1.0, end.leg)


@inlined
def _exchange(one: Copy, other: Copy, lanes: Mask) -> None:
    if any_lane(lanes):
        _swap_rows(one.parts.point, other.parts.point, one.chain.dimension, lanes)
        _swap_rows(one.parts.rows, other.parts.rows, PARTS, lanes)
        one.leg, other.leg = where(lanes, other.leg, one.leg), where(lanes, one.leg, other.leg)
        settle(one, lanes)
        settle(other, lanes)


@inlined
def _swap_rows(one: Rows[Vector], other: Rows[Vector], count: int, lanes: Mask) -> None:
    for j in range(count):
        first, second = one[j], other[j]
        one[j], other[j] = where(lanes, second, first), where(lanes, first, second)


@kernel
def _begin(copy: Copy, active: Mask) -> None:
    settle(copy, active)


def _copy(site: Site, reference: Reference | None, sampler: Sampler, beta: Vector) -> Copy:
    step, parts = sampler._bind(site), parts_at(site, reference, site.chain.point)
    known = memory.array(map(Known, site.known_points))
    return Copy(site.chain, step, parts, beta, memory.vector(), known, len(site.known_points))


def scanning(
    site: Site, sampler: Sampler, reference: Reference | None, gaps: int, *, resizing: bool
) -> Step:
    """With so many `gaps` or, if it is `resizing`, with as many of them as burn-in finds useful."""
    flat, alive = int(reference is None), 2**site.width - 1
    capacity, beta = gaps + flat, memory.rows(gaps + 2)
    view(beta)[: gaps + 1] = first_betas(gaps, bool(flat))[:, None]
    rungs = (Rung(reference, Rows(view(beta)[k:])) for k in range(1, capacity))
    sites = [site, *map(site.on_rung, rungs)]
    copies = [_copy(own, reference, sampler, memory.row(beta, k)) for k, own in enumerate(sites)]
    cold = copies[0].parts
    weighing.bind(cold).run(alive)
    for copy in copies[1:]:
        view(copy.parts.rows)[:] = view(cold.rows)
        _begin.bind(copy).run(alive)
    fresh, spare = (parts_at(site, reference, memory.rows(cold.chain.dimension)) for _ in range(2))
    last = replace(copies[0], parts=fresh, leg=memory.vector(1.0))
    if reference:  # it has no chain, so it is given a place for a log density that nothing reads
        unread = replace(site.chain, log_density=memory.vector())
        last = replace(last, chain=unread, step=drawing(site, reference, fresh))
    ladder = Ladder(
        copies=memory.array([*copies, last]),
        capacity=capacity,
        flat=flat,
        gaps=memory.vector(gaps),
        beta=beta,
        rejections=memory.rows(capacity),
        tries=memory.rows(capacity),
        heights=memory.rows(capacity),
        scans=memory.vector(),
        round_trips=memory.vector(),
    )
    upward, downward = memory.rows(gaps), memory.rows(gaps)
    site.readout.readings.update(
        round_trips=lambda: view(ladder.round_trips).copy(), barrier=lambda: _barrier(ladder)
    )
    site.readout.factors += [(upward, 1.0), (downward, -1.0)]
    place = placing(ladder, site.burn_in, resizing=resizing)
    return _scan.bind(_Scan(ladder, spare, place, site.burn_in, upward, downward))


def _barrier(ladder: Ladder) -> Floats:
    """The sum over the gaps of the chance that a swap is refused."""
    return np.asarray(sum(view(ladder.rejections) / np.maximum(view(ladder.tries), 1)))
