"""Replicates whose draws are kept."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine.vectors import LANES
from mcmc.errors import McmcWarning
from mcmc.runs.block import Progress
from mcmc.runs.external import run_bytes
from mcmc.runs.failures import Failure
from mcmc.runs.recipe import Recipe
from mcmc.runs.recording import RECORDED, Recorder, tape_bytes
from mcmc.runs.replicates import blocks_of
from mcmc.samplers import PythonSampler
from mcmc.samplers.transitions import Shares
from mcmc.targets.function import PythonDensity


class Stretch(NamedTuple):
    """Some draws of each chain, and what has become of the chains since burn-in."""

    values: Floats  # (chain, draw, coordinate as written)
    log_weights: Floats | None
    statistics: Floats | None  # (chain, draw, one of `RECORDED`), if there is a gradient sampler
    acceptance: Floats
    indefinite: Floats
    shares: Shares
    readings: dict[str, Floats]
    failures: list[Failure]

    @classmethod
    def joined(cls, parts: Sequence["Stretch"]) -> "Stretch":
        """Of consecutive ranges of chains."""
        *arrays, shares, readings, failures = zip(*parts, strict=True)
        whole: list[Any] = [None if own[0] is None else np.concatenate(own) for own in arrays]
        whole.append(Shares(*np.concatenate(shares, axis=1)))
        whole.append(
            {name: np.concatenate([own[name] for own in readings]) for name in readings[0]}
        )
        return cls._make([*whole, [failure for own in failures for failure in own]])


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

    def draw(self, length: int, progress: Progress | None = None) -> Stretch:
        for block in self.blocks:
            block.progress = progress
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
            warn_of_change(function)

    def _record(self, length: int) -> Stretch:
        recipe, count, blocks = self.recipe, len(self._replicates), self.blocks
        values = np.empty((count, length, recipe.model.layout.dimension))
        log_weights, statistics = np.empty((count, length)) if recipe.weighted else None, None
        if recipe.gradient_samplers:  # in the order of the tapes, since it is seldom read
            statistics = np.empty((length, len(RECORDED), count)).transpose(2, 0, 1)
        for recorder in self._recorders:
            first = self._replicates.index(recorder.block.replicates.start)
            own = slice(first, first + len(recorder.block.replicates))
            others = (None if x is None else x[own] for x in (log_weights, statistics))
            recorder.fill(values[own], *others)
        readings = [block.readings for block in blocks]
        return Stretch(
            values,
            log_weights,
            statistics,
            acceptance=np.concatenate([block.acceptance for block in blocks]),
            indefinite=np.concatenate([block.indefinite for block in blocks]),
            shares=Shares(*np.concatenate([block.shares for block in blocks], axis=1)),
            readings={n: np.concatenate([own[n] for own in readings]) for n in readings[0]},
            failures=[failure for block in blocks for failure in block.failures.values()],
        )
