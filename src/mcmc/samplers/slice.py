"""Slice sampling, one coordinate at a time, by stepping out and shrinking (Neal 2003)."""

import math
from dataclasses import dataclass
from typing import ClassVar

from mcmc.engine import memory
from mcmc.engine.chain import Chain, copy_rows, count, evaluate, move
from mcmc.engine.kernels import Step, any_lane, inlined, kernel
from mcmc.engine.maths import exp, floor, log_positive, maximum, minimum
from mcmc.engine.memory import Struct
from mcmc.engine.sequence import in_turn
from mcmc.engine.streams import log_uniform, uniform
from mcmc.engine.vectors import Mask, Vector, equal, where
from mcmc.samplers.base import STEP_BYTES, Site
from mcmc.samplers.stepping import Coordinate, Lengths, Stepping
from mcmc.targets.model import Model

_WIDTHS = 100.0  # the most that an interval spans; splitting them at random keeps the move exact
_MOVES = 5.0  # a good width, over the geometric mean of the distances moved
SLICE_LEEWAY = 10.0  # some 12 evaluations are usual, and a bad width takes 100 or so


@dataclass(eq=False)
class _Slice(Struct):
    chain: Chain
    row: int
    width: Vector
    integer: int
    tuning: float  # the steps in which the width adapts


@inlined
def _height(line: _Slice, position: Vector, active: Mask) -> Vector:
    line.chain.candidate[line.row] = floor(position) if line.integer else position
    return evaluate(line.chain, active)


@inlined
def _step_out(
    line: _Slice, end: Vector, step: Vector, allowed: Vector, level: Vector, active: Mask
) -> Vector:
    going = active & (allowed > 0.0)
    while any_lane(going):
        going &= _height(line, end, going) > level
        end += where(going, step, 0.0)
        allowed -= 1.0
        going &= allowed > 0.0
    return end


@kernel
def _slice(line: _Slice, active: Mask) -> None:
    chain, streams = line.chain, line.chain.streams
    copy_rows(chain.candidate, chain.point, chain.dimension, active)
    here = chain.point[line.row]
    if line.integer:  # the integer k is spread over [k, k + 1)
        here += uniform(streams, active)
    level = chain.log_density + log_uniform(streams, active) / chain.inverse_temperature
    left = here - line.width * uniform(streams, active)
    leftward = floor(_WIDTHS * uniform(streams, active))
    right = _step_out(line, left + line.width, line.width, _WIDTHS - 1.0 - leftward, level, active)
    left = _step_out(line, left, -line.width, leftward, level, active)
    waiting = active
    while any_lane(waiting):
        position = left + (right - left) * uniform(streams, waiting)
        log_density = _height(line, position, waiting)
        accept = waiting & (log_density > level)
        move(chain, log_density, accept)
        # Rounding can leave no point above the level; the interval then closes on this one.
        waiting &= ~accept & chain.ledger.alive & ~equal(position, here)
        left = where(position < here, position, left)
        right = where(position < here, right, position)
    count(chain, active, active)
    clock = chain.ledger.clock[0]
    if clock <= line.tuning:
        moved = abs(chain.point[line.row] - here)
        wanted = minimum(maximum(_MOVES * moved / line.width, 0.1), 10.0)
        width = line.width * exp(max(0.05, 1.0 / math.sqrt(clock)) * log_positive(wanted))
        width = minimum(maximum(width, 1.0 if line.integer else 1e-100), 1e100)
        line.width = where(active, width, line.width)


def _along(site: Site, coordinate: Coordinate, adapt: bool = False) -> Step:
    width = memory.vector(coordinate.length * site.widening)
    tuning = site.burn_in if adapt or site.rung else 0  # nobody knows the width of a tuned rung
    return _slice.bind(_Slice(site.chain, coordinate.row, width, coordinate.integer, tuning))


def slice_step(site: Site, row: int, width: float) -> Step:
    return _along(site, Coordinate(row, bool(site.model.layout.integer[row]), width))


class Slice(Stepping, method="slice"):
    """Slice sampling of each coordinate in turn. It always moves, and needs little tuning."""

    _length_key: ClassVar[str] = "width"

    width: Lengths = 1.0
    """The first interval's width: a number, or a list or mapping with one per variable."""
    adapt: bool = False
    """Learn each coordinate's width, each replicate for itself, during burn-in."""

    def _nanoseconds(self, model: Model) -> float:
        each = 4 + model.nanoseconds + self._transform_nanoseconds(model)
        return 12 * len(self._updates(model)) * each

    def _leeway(self, model: Model) -> float:
        return SLICE_LEEWAY

    def _bytes(self, model: Model) -> int:
        return 3 * STEP_BYTES * len(self._updates(model))

    def _stepping(self, site: Site, coordinates: list[Coordinate]) -> Step:
        return in_turn([_along(site, coordinate, self.adapt) for coordinate in coordinates])
