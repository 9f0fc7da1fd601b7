"""The No-U-Turn sampler (Hoffman and Gelman 2014), in its multinomial form (Betancourt 2017).

The tree is built a leaf at a time, so that each lane can be at its own. Leaves are numbered as
they are made, the start being 0, and finished spans merge as the bits of that number carry. The
head always moves forwards: to double the other way, the whole trajectory is turned about.
"""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import Field

from mcmc import limits
from mcmc.engine import memory
from mcmc.engine.chain import copy_rows
from mcmc.engine.kernels import Step, any_lane, inlined, kernel
from mcmc.engine.maths import fma, minimum
from mcmc.engine.memory import Array, Rows, Struct
from mcmc.engine.streams import uniform
from mcmc.engine.vectors import Mask, Vector, equal, every_lane, to_bits, where
from mcmc.samplers.base import ROW_BYTES
from mcmc.samplers.gradient.base import GradientSampler
from mcmc.samplers.gradient.integrator import (
    DIVERGENT,
    Flight,
    State,
    diverge,
    energy_error,
    leapfrog,
    set_out,
    take,
    weight_of,
)
from mcmc.settings import Count
from mcmc.targets.model import Model


@dataclass(eq=False)
class _Span(Struct):
    """The momenta of 2^level leaves in a row."""

    first: Rows[Vector]
    last: Rows[Vector]
    total: Rows[Vector]


@dataclass(eq=False)
class _Tree(Struct):
    flight: Flight
    max_depth: int
    spans: Array[_Span]  # by level, each waiting for the next of its size
    total: Rows[Vector]  # of the momenta in the span that ends at the head
    tail: State
    weight: Vector  # of the tree before this doubling
    new_weight: Vector  # of the leaves of this doubling, from which the next two are drawn
    candidate: State
    candidate_energy: Vector


@kernel
def _plant(tree: _Tree, active: Mask) -> None:
    flight, report = tree.flight, tree.flight.draw.report
    set_out(flight, active)
    take(tree.tail, flight.head, active)
    copy_rows(tree.spans[0].total, flight.momentum, flight.dimension, active)
    tree.weight = where(active, 1.0, tree.weight)
    tree.new_weight = where(active, 0.0, tree.new_weight)
    report.depth = where(active, 0.0, report.depth)
    flight.under_way |= active


@kernel
def _grow(tree: _Tree, active: Mask) -> None:
    flight, report = tree.flight, tree.flight.draw.report
    energy = leapfrog(flight, active)
    error = energy_error(energy, flight.initial_energy)
    weight, sound = where(active, weight_of(error), 0.0), active & (error < DIVERGENT)
    diverge(flight, active & ~sound)
    mean = report.acceptance + (minimum(weight, 1.0) - report.acceptance) / report.steps
    report.accepted = report.acceptance = where(active, mean, report.acceptance)

    tree.new_weight += weight
    drawn = sound & (uniform(flight.streams, sound) * tree.new_weight < weight)
    take(tree.candidate, flight.head, drawn)
    tree.candidate_energy = where(drawn, energy, tree.candidate_energy)

    doubled, going = _merge(tree, sound)
    if any_lane(doubled):
        # Favouring the new half sends the chain further, and still leaves the target invariant.
        chosen = doubled & (uniform(flight.streams, doubled) * tree.weight < tree.new_weight)
        take(flight.draw.state, tree.candidate, chosen)
        report.energy = where(chosen, tree.candidate_energy, report.energy)
        report.moved = where(chosen, 1.0, report.moved)
        report.depth += where(doubled, 1.0, 0.0)
        tree.weight += where(doubled, tree.new_weight, 0.0)
        tree.new_weight = where(doubled, 0.0, tree.new_weight)
        full = (report.depth >= float(tree.max_depth)) | _impatient(flight)
        report.saturated = where(doubled & going & full, 1.0, report.saturated)
        going &= ~(doubled & full)
    flight.under_way = going


@inlined
def _impatient(flight: Flight) -> Mask:
    """Early in burn-in trees are cut short, since a poor metric is better mended than endured."""
    early = flight.number <= 0.5 * flight.burn_in
    return early & (flight.draw.report.steps >= 12.0 + 0.25 * flight.number)


@inlined
def _merge(tree: _Tree, active: Mask) -> tuple[Mask, Mask]:
    """Add the head's leaf. Gives where that completed a doubling, and where nothing has turned."""
    flight, n = tree.flight, tree.flight.dimension
    leaf = to_bits(flight.draw.report.steps + 2.0**52) & (2**52 - 1)
    first = total = last = flight.momentum
    carried, doubled, going, level = active, active & ~active, active, 0
    while any_lane(carried):
        span, merging = tree.spans[level], carried & equal(leaf & 1, 1)
        resting = carried & ~merging
        if any_lane(resting):
            copy_rows(span.total, total, n, resting)
            if level:  # a single leaf's three are the same rows
                copy_rows(span.first, first, n, resting)
                copy_rows(span.last, last, n, resting)
            whole = resting & doubled
            if any_lane(whole):
                _turn_about(tree, span, whole & (uniform(flight.streams, whole) < 0.5))
        if not any_lane(merging):
            break
        doubled |= merging & equal(leaf, 1)
        carried = merging
        if level:  # as in Stan, each half with the nearest leaf of the other must not turn either
            carried &= _spreads(span.total, first, span.first, first, n)
            carried &= _spreads(span.last, total, span.last, last, n)
        carried &= _spreads(span.total, total, span.first, last, n)
        going &= carried | ~merging
        for j in range(n):
            tree.total[j] = span.total[j] + total[j]
        first, total, leaf, level = span.first, tree.total, leaf >> 1, level + 1
    return doubled, going


@inlined
def _spreads(
    some: Rows[Vector], rest: Rows[Vector], first: Rows[Vector], last: Rows[Vector], n: int
) -> Mask:
    """Whether the ends of a span, whose momenta sum to `some` + `rest`, are still moving apart."""
    at_first = at_last = every_lane(0.0)
    for j in range(n):
        total = some[j] + rest[j]
        at_first, at_last = fma(total, first[j], at_first), fma(total, last[j], at_last)
    return (at_first > 0.0) & (at_last > 0.0)


@inlined
def _turn_about(tree: _Tree, whole: _Span, lanes: Mask) -> None:
    head, tail, momentum = tree.flight.head.rows, tree.tail.rows, tree.flight.momentum
    for k in range(tree.tail.count):
        head[k], tail[k] = where(lanes, tail[k], head[k]), where(lanes, head[k], tail[k])
    for j in range(tree.flight.dimension):
        first, last = whole.first[j], whole.last[j]
        whole.first[j], whole.last[j] = where(lanes, -last, first), where(lanes, -first, last)
        whole.total[j] = where(lanes, -whole.total[j], whole.total[j])
        momentum[j] = where(lanes, -first, momentum[j])


class Nuts(GradientSampler, method="nuts"):
    """Hamiltonian Monte Carlo that follows each trajectory until it turns back."""

    _runs_ahead: ClassVar[bool] = True

    max_depth: Annotated[Count, Field(le=limits.TREE_DEPTH)] = 10
    """The most times that a trajectory doubles."""

    def _gradients(self) -> float:
        return min(15.0, 2.0**self.max_depth - 1)

    def _leeway(self, model: Model) -> float:
        return super()._leeway(model) * (2.0**self.max_depth - 1) / self._gradients()

    def _bytes(self, model: Model) -> int:
        rows = (6 + 3 * self.max_depth) * len(self._updates(model))
        return super()._bytes(model) + ROW_BYTES * rows

    def _transition(self, flight: Flight) -> tuple[Step, Step]:
        n = flight.dimension
        longer = (_Span(*(memory.rows(n) for _ in range(3))) for _ in range(self.max_depth))
        tree = _Tree(
            flight=flight,
            max_depth=self.max_depth,
            spans=memory.array([_Span(*[memory.rows(n)] * 3), *longer]),
            total=memory.rows(n),
            tail=State.new(n),
            weight=memory.vector(),
            new_weight=memory.vector(),
            candidate=State.new(n),
            candidate_energy=memory.vector(),
        )
        return _plant.on(flight.width).bind(tree), _grow.on(flight.width).bind(tree)
