"""Replicates whose draws are kept."""

import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine.vectors import LANES
from mcmc.errors import McmcWarning
from mcmc.runs.block import Block, Progress
from mcmc.runs.external import run_bytes
from mcmc.runs.failures import Failure
from mcmc.runs.recipe import Recipe
from mcmc.runs.recording import RECORDED, Recorder, tape_bytes
from mcmc.runs.replicates import blocks_of
from mcmc.samplers import PythonSampler
from mcmc.samplers.transitions import Shares
from mcmc.targets.function import PythonDensity

_New = Callable[[tuple[int, ...]], Floats]


class Kept(NamedTuple):
    """Each is (chain, draw, ...)."""

    values: Floats  # by coordinate, as written
    log_weights: Floats | None
    statistics: Floats | None  # by one of `RECORDED`, if there is a gradient sampler

    @classmethod
    def empty(cls, recipe: Recipe, count: int, length: int, new: _New = np.empty) -> "Kept":
        values, statistics = new((count, length, recipe.model.layout.dimension)), None
        if recipe.gradient_samplers:  # in the order of the tapes, since it is seldom read
            statistics = new((length, len(RECORDED), count)).transpose(2, 0, 1)
        return cls(values, new((count, length)) if recipe.weighted else None, statistics)

    def of(self, first: int, count: int) -> "Kept":
        """A view of some chains."""
        own = slice(first, first + count)
        return Kept(self.values[own], *(None if x is None else x[own] for x in self[1:]))


class Standing(NamedTuple):
    """What has become of some chains since burn-in."""

    acceptance: Floats
    indefinite: Floats
    shares: Shares
    readings: dict[str, Floats]
    failures: list[Failure]

    @classmethod
    def of(cls, block: Block) -> "Standing":
        failures = list(block.failures.values())
        return cls(block.acceptance, block.indefinite, block.shares, block.readings, failures)

    @classmethod
    def joined(cls, parts: Iterable["Standing"]) -> "Standing":
        acceptance, indefinite, shares, readings, failures = zip(*parts, strict=True)
        return cls(
            np.concatenate(acceptance),
            np.concatenate(indefinite),
            Shares(*np.concatenate(shares, axis=1)),
            {name: np.concatenate([own[name] for own in readings]) for name in readings[0]},
            [failure for own in failures for failure in own],
        )


def _warn(message: str) -> None:
    warnings.warn(message, McmcWarning, stacklevel=5)


def warn_of_change(function: PythonDensity) -> None:
    _warn(
        f"Something that {function.plain.name} reads has changed since the earlier draws, "
        "so the new ones come from another target. Sample again to keep the two apart."
    )


def chains_bytes(recipe: Recipe, count: int, length: int) -> int:
    """The least memory that `Chains` holds, besides the draws that it gives."""
    each = recipe.block_bytes + recipe.held_bytes(length) + tape_bytes(recipe)
    if isinstance(recipe.sampler, PythonSampler):
        return count * (each + run_bytes(recipe, length))
    return -(-count // LANES) * each


class Chains:
    """Replicates that can be asked for more draws, again and again."""

    def __init__(
        self,
        recipe: Recipe,
        seed: int,
        replicates: range,
        length: int,
        progress: Progress | None = None,
    ) -> None:
        self.recipe, self._replicates = recipe, replicates
        self._seed, self._length, self._drawn = seed, length, 0
        self._heights: Floats | None = None  # of a Python target, where the last draws were made
        if recipe.model.function:
            recipe.model.function.begin_run()
        self._start(progress)

    def _start(self, progress: Progress | None) -> None:
        function = self.recipe.model.function
        self._compared = bool(function and function.distrusted)  # at every point, from the start
        blocks = blocks_of(self.recipe, self._seed, self._replicates, self._length, progress)
        self.blocks = list(blocks)
        self._recorders = [Recorder(block) for block in self.blocks]

    def draw(self, length: int, progress: Progress | None = None) -> Kept:
        self.fill(kept := Kept.empty(self.recipe, len(self._replicates), length), progress)
        return kept

    def fill(self, kept: Kept, progress: Progress | None = None) -> None:
        """With the next draws."""
        for block in self.blocks:
            block.progress = progress
        function = self.recipe.model.function
        if not function:
            self._record(kept)
            return
        if self._drawn:
            self._follow(function)
        self._record(kept)
        if function.distrusted and not self._compared:
            if self._drawn:
                _warn("The earlier draws may come from a compiled target that errs. Sample again.")
                self._compared = True
            else:
                self._start(None)
                self._record(kept)
        self._drawn += kept.values.shape[1]
        points = self.blocks[0].points
        function.check_repeats(points)
        self._heights = function.plain.heights(points)
        function.warn()

    def _follow(self, function: PythonDensity) -> None:
        """Take up any change that the function's globals have had since the last draws."""
        changed = function.begin_run()
        if not function.erratic and self._heights is not None:
            heights = function.plain.heights(self.blocks[0].points)
            changed |= not np.allclose(heights, self._heights, 1e-12, 1e-9, equal_nan=True)
        if changed:
            for block in self.blocks:
                block.evaluate_again()
            warn_of_change(function)

    def _record(self, kept: Kept) -> None:
        for recorder in self._recorders:
            own = recorder.block.replicates
            recorder.fill(*kept.of(self._replicates.index(own.start), len(own)))

    @property
    def standing(self) -> Standing:
        return Standing.joined(map(Standing.of, self.blocks))
