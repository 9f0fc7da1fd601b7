"""What a replicate of a cell costs, from a short timed run. No result depends on it."""

import copy
import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import psutil

from mcmc.engine.vectors import LANES
from mcmc.errors import McmcError, McmcWarning
from mcmc.study.cell import Cell

_FIRST = 1024  # a replicate that is spared the checks which only the first ones get
_GROWTH, _FEWEST_PARTICLES = 8, 128
_TUNING = 100  # steps of burn-in, for a sampler whose cost depends on its tuning
_ROUGH, _FINE, _PATIENCE = 0.01, 0.05, 2.0  # seconds: enough to time; ample; too long to go on
_WORTH_CARE = 5.0  # seconds of a cell
_SLOW_CALL = 2e-6  # seconds for a Python target, beside which idle lanes cost little
_MOST_BYTES, _MOST_NUMBERS = 500e6, 4_000_000  # of a block; of a Python sampler's run


@dataclass(frozen=True)
class Cost:
    seconds: float  # of one replicate
    divisible: bool  # whether replicates cost no more alone than in a block


def guess(cell: Cell) -> Cost:
    return Cost(cell.seconds, cell.external)


def pilot(cell: Cell) -> Cost | None:
    """None if it cannot be had. Any failure is left for the real run to report."""
    if cell.recipe.block_bytes > _MOST_BYTES:
        return None
    with warnings.catch_warnings(action="ignore", category=McmcWarning):
        if cell.external or cell.recipe.model.function:
            alone = _extrapolated(cell, 1)
            if not alone or cell.external or alone[1] > _SLOW_CALL:
                return Cost(alone[0], True) if alone else None
        together = _extrapolated(cell, min(LANES, cell.replicates))
    return Cost(together[0], False) if together else None


def _stopwatch() -> Callable[[], float]:
    """Processor time, which other jobs do not stretch; or elapsed time, if the code has waited."""

    def waits() -> int:
        return int(psutil.Process().num_ctx_switches().voluntary)

    waited, elapsed, busy = waits(), time.perf_counter(), time.thread_time()

    def read() -> float:
        either = time.perf_counter() - elapsed, time.thread_time() - busy
        return either[0] if waits() > waited else either[1]

    return read


def _extrapolated(cell: Cell, width: int) -> tuple[float, float] | None:
    """The seconds of a replicate, as those of a start and of each step; and of an evaluation."""
    recipe = copy.copy(cell.recipe)
    recipe.burn_in = min(recipe.burn_in, recipe.sampler._burn_in(), _TUNING)
    recipe.thin = min(recipe.thin, 1 if width == 1 else _GROWTH)
    longest = math.ceil(cell.recipe.steps(cell.lengths[-1]) / recipe.thin)
    if cell.external:
        longest = min(longest, _MOST_NUMBERS // recipe.model.layout.dimension)
    longest = min(longest, int(_MOST_BYTES // max(recipe.held_bytes(1), 1)) or 1)
    replicates = range(_FIRST, _FIRST + width)

    def timed(length: int) -> tuple[float, float] | None:
        stopwatch = _stopwatch()
        try:
            outcome = cell.run(replicates, [length], recipe)
        except McmcError:
            return None
        seconds, evaluations = stopwatch(), float(outcome.estimates.evaluations[0, 0])
        return None if len(outcome.failures) == width else (seconds, evaluations)

    # Particles that are too few to tune themselves cost more each.
    shortest = min(_FEWEST_PARTICLES, longest) if recipe.held_bytes(1) else 1
    while not timed(shortest):  # untimed, since it compiles
        if not cell.external or shortest >= min(longest, cell.recipe.steps(cell.lengths[0])):
            return None
        shortest = min(_GROWTH * shortest, longest)  # the user's sampler may need a longer run
    length = shortest
    first = last = timed(shortest)
    while first and last and length < longest:
        length = min(_GROWTH * length, longest)
        last = timed(length)
        if not last or last[0] > _PATIENCE:
            break
        whole = (last[0] - first[0]) * longest / length * cell.replicates / width
        if last[0] > 2 * first[0] + (_FINE if whole > _WORTH_CARE else _ROUGH):
            break
    if not (first and last):
        return None
    each_draw = max(last[0] - first[0], 0) / max(length - shortest, 1)
    start = max(min(first[0], last[0]) - shortest * each_draw, 0)
    starts = len(cell.runs)
    seconds = (starts * start + cell.steps / recipe.thin * each_draw) / width
    return max(seconds, 1e-9), each_draw * length / max(last[1], 1)
