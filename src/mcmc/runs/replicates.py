"""Any number of replicates, a block at a time: their estimates, or their draws."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine.vectors import LANES
from mcmc.errors import McmcWarning
from mcmc.formulas.graph import Node
from mcmc.runs.block import Block, Progress
from mcmc.runs.estimates import Estimates, estimate
from mcmc.runs.external import ExternalBlock, run_bytes
from mcmc.runs.failures import Failure
from mcmc.runs.recipe import Recipe
from mcmc.runs.recording import RECORDED, Recorder, tape_bytes
from mcmc.samplers import PythonSampler
from mcmc.samplers.transitions import Shares
from mcmc.targets.function import PythonDensity, PythonFunction
from mcmc.targets.quantity import PythonQuantity

_Result = TypeVar("_Result")
_Measure = Callable[[Block, Sequence[Node | PythonQuantity], Sequence[int]], Estimates]


def _blocks(
    recipe: Recipe, seed: int, replicates: range, length: int, progress: Progress | None
) -> Iterator[Block]:
    if isinstance(recipe.sampler, PythonSampler):
        for replicate in replicates:
            yield ExternalBlock(recipe, seed, replicate, length)
            if progress:
                progress(recipe.steps(length))
    else:
        for first in range(0, len(replicates), LANES):
            yield Block(recipe, seed, replicates[first : first + LANES], progress, length)


@dataclass(frozen=True)
class Outcome:
    estimates: Estimates
    failures: list[Failure]
    seconds_per_draw: float  # of processor time, for one replicate, as is the next
    burn_in_seconds: float
    fits: dict[str, Floats] = field(default_factory=dict)  # to simulated data, by replicate

    @classmethod
    def joined(cls, parts: Sequence["Outcome"]) -> "Outcome":
        """Of consecutive ranges of replicates."""
        timings = [(part.seconds_per_draw, part.burn_in_seconds) for part in parts]
        counts = [len(part.estimates.estimate) for part in parts]
        seconds, burn_in = np.average(timings, 0, counts).tolist()
        return cls(
            Estimates.joined([part.estimates for part in parts]),
            [failure for part in parts for failure in part.failures],
            seconds,
            burn_in,
            {name: np.concatenate([p.fits[name] for p in parts]) for name in parts[0].fits},
        )


def run(
    recipe: Recipe,
    seed: int,
    replicates: range,
    quantities: Sequence[Node | PythonQuantity],
    lengths: Sequence[int],
    progress: Progress | None = None,
    measure: _Measure = estimate,
) -> Outcome:
    """Estimates at each of the rising `lengths`."""
    return _faithfully(
        python_functions(recipe, quantities),
        lambda: _run(recipe, seed, replicates, quantities, lengths, progress, measure),
    )


def python_functions(
    recipe: Recipe, quantities: Sequence[Node | PythonQuantity]
) -> list[PythonFunction]:
    return [own for own in (recipe.model.function, *quantities) if isinstance(own, PythonFunction)]


def _faithfully(functions: list[PythonFunction], work: Callable[[], _Result]) -> _Result:
    """Do `work`, and again if the compiled form of a Python function is found on the way to err."""
    for function in functions:
        function.begin_run()
    while True:
        trusted, result = [own for own in functions if not own.distrusted], work()
        if not any(own.distrusted for own in trusted):
            break
    for function in functions:
        function.warn()
    return result


def _run(
    recipe: Recipe,
    seed: int,
    replicates: range,
    quantities: Sequence[Node | PythonQuantity],
    lengths: Sequence[int],
    progress: Progress | None,
    measure: _Measure,
) -> Outcome:
    passes = [[length] for length in lengths] if recipe.sampler._restarts else [list(lengths)]
    columns, failures, seconds, burn_in = [], dict[int, Failure](), 0.0, 0.0
    for wanted in passes:
        rows, seconds, burn_in = [], 0.0, 0.0
        for block in _blocks(recipe, seed, replicates, wanted[-1], progress):
            rows.append(measure(block, quantities, wanted))
            for function in python_functions(recipe, quantities):
                function.check_repeats(block.points[: max(0, 4 - block.replicates.start)])
            failures |= {failure.replicate: failure for failure in block.failures.values()}
            seconds += block.seconds_per_draw(wanted[-1])
            burn_in += block.burn_in_seconds
            del block  # or two would be held while the next is made
        columns.append(Estimates.joined(rows))
    return Outcome(
        Estimates.joined(columns, axis=1),
        [failures[replicate] for replicate in sorted(failures)],
        seconds / len(replicates),
        burn_in / len(replicates),
    )


def _warn(message: str) -> None:
    warnings.warn(message, McmcWarning, stacklevel=5)


def chains_bytes(recipe: Recipe, count: int, length: int) -> int:
    """The least memory that `Chains` holds, besides the draws that it gives."""
    each = recipe.block_bytes + recipe.held_bytes(length) + tape_bytes(recipe)
    if isinstance(recipe.sampler, PythonSampler):
        return count * (each + run_bytes(recipe, length))
    return -(-count // LANES) * each


class Chains:
    """Replicates 0, 1, ... whose draws are kept.

    Attributes:
        statistics: (chain, draw, one of `RECORDED`) for the latest draws; or None, if there is no
            gradient sampler.
    """

    def __init__(
        self, recipe: Recipe, seed: int, count: int, length: int, progress: Progress | None = None
    ) -> None:
        self.recipe, self.count = recipe, count
        self._seed, self._length, self._drawn = seed, length, 0
        self.statistics: Floats | None = None
        self._heights: Floats | None = None  # of a Python target, where the last draws were made
        if recipe.model.function:
            recipe.model.function.begin_run()
        self._start(progress)

    def _start(self, progress: Progress | None) -> None:
        function = self.recipe.model.function
        self._compared = bool(function and function.distrusted)  # at every point, from the start
        chains = range(self.count)
        self.blocks = list(_blocks(self.recipe, self._seed, chains, self._length, progress))
        self._recorders = [Recorder(block) for block in self.blocks]

    def draw(self, length: int) -> tuple[Floats, Floats | None]:
        """The next draws (chain, draw, coordinate as written), and any log weights."""
        function = self.recipe.model.function
        if not function:
            return self._record(length)
        if self._drawn:
            self._follow(function)
        draws = self._record(length)
        if function.distrusted and not self._compared:
            if self._drawn:
                _warn("The earlier draws may come from a compiled target that errs. Sample again.")
                self._compared = True
            else:
                self._start(None)
                draws = self._record(length)
        self._drawn += length
        points = self.blocks[0].points
        function.check_repeats(points)
        self._heights = function.plain.heights(points)
        function.warn()
        return draws

    def _follow(self, function: PythonDensity) -> None:
        """Take up any change that the function's globals have had since the last draws."""
        changed = function.begin_run()
        if not function.erratic and self._heights is not None:
            heights = function.plain.heights(self.blocks[0].points)
            changed |= not np.allclose(heights, self._heights, 1e-12, 1e-9, equal_nan=True)
        if changed:
            for block in self.blocks:
                block.evaluate_again()
            _warn(
                f"Something that {function.plain.name} reads has changed since the earlier draws, "
                "so the new ones come from another target. Sample again to keep the two apart."
            )

    def _record(self, length: int) -> tuple[Floats, Floats | None]:
        values = np.empty((self.count, length, self.recipe.model.layout.dimension))
        log_weights = np.empty((self.count, length)) if self.recipe.weighted else None
        if self.recipe.gradient_samplers:  # in the order of the tapes, since it is seldom read
            self.statistics = np.empty((length, len(RECORDED), self.count)).transpose(2, 0, 1)
        for recorder in self._recorders:
            own = slice(recorder.block.replicates.start, recorder.block.replicates.stop)
            others = (None if x is None else x[own] for x in (log_weights, self.statistics))
            recorder.fill(values[own], *others)
        return values, log_weights

    @property
    def failures(self) -> list[Failure]:
        return [failure for block in self.blocks for failure in block.failures.values()]

    @property
    def acceptance(self) -> Floats:
        return np.concatenate([block.acceptance for block in self.blocks])

    @property
    def indefinite(self) -> Floats:
        return np.concatenate([block.indefinite for block in self.blocks])

    @property
    def readings(self) -> dict[str, Floats]:
        each = [block.readings for block in self.blocks]
        return {name: np.concatenate([own[name] for own in each]) for name in each[0]}

    @property
    def shares(self) -> Shares:
        return Shares(*np.concatenate([block.shares for block in self.blocks], axis=1))
