"""Chains on several cores."""

import math
import mmap
import warnings
from functools import partial

import numpy as np

from mcmc.arrays import Floats
from mcmc.runs.block import Progress
from mcmc.runs.chains import Chains, Kept, Standing, warn_of_change
from mcmc.runs.recipe import Recipe
from mcmc.runs.workers import cut, shared_out

_Told = list[tuple[str, type[Warning]]]


def _seen_by_forks(shape: tuple[int, ...]) -> Floats:
    try:
        return np.frombuffer(mmap.mmap(-1, 8 * math.prod(shape))).reshape(shape)
    except OSError as error:
        raise MemoryError from error


class SharedChains:
    """No worker outlives a call, so further draws are reached by making the earlier ones again."""

    standing: Standing

    def __init__(self, recipe: Recipe, seed: int, count: int, cores: int) -> None:
        self._recipe, self._seed, self._shares = recipe, seed, cut(count, cores)
        self._drawn, self._last = 0, np.empty(0)

    def draw(self, length: int, progress: Progress | None = None) -> Kept:
        if function := self._recipe.model.function:
            function.prepare_for_forks()
        kept = Kept.empty(self._recipe, self._shares[-1].stop, length, _seen_by_forks)
        tasks = [partial(self._fill, kept, own) for own in self._shares]
        standings, lasts, told = zip(*shared_out(tasks, len(tasks), progress), strict=True)
        notes = dict.fromkeys(note for own in told for note in own)
        if function:
            if not function.distrusted and any(function.distrust_note == text for text, _ in notes):
                function.distrust()  # for the workers that did not see its compiled code err
                return self.draw(length)
            if self._drawn and not np.array_equal(np.concatenate(lasts), self._last):
                warn_of_change(function)
        for text, category in notes:
            warnings.warn(text, category, stacklevel=4)
        self.standing = Standing.joined(standings)
        self._drawn, self._last = self._drawn + length, kept.values[:, -1].copy()
        return kept

    def _fill(self, kept: Kept, own: range, progress: Progress) -> tuple[Standing, Floats, _Told]:
        """It also gives the last of the earlier draws, and the warnings."""
        length, last = self._drawn + kept.values.shape[1], np.empty(0)
        with warnings.catch_warnings(record=True, action="always") as caught:
            chains = Chains(self._recipe, self._seed, own, length, progress)
            if self._drawn:
                last = chains.draw(self._drawn, progress).values[:, -1]
            chains.fill(kept.of(own.start, len(own)), progress)
        told = [(str(warning.message), warning.category) for warning in caught]
        return chains.standing, last, told
