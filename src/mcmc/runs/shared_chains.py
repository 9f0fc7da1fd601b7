"""Chains on several cores."""

import warnings
from functools import partial

import numpy as np

from mcmc.arrays import Floats
from mcmc.runs.block import Progress
from mcmc.runs.chains import Chains, Stretch, warn_of_change
from mcmc.runs.recipe import Recipe
from mcmc.runs.workers import cut, shared_out

_Told = list[tuple[str, type[Warning]]]


class SharedChains:
    """No worker outlives a call, so further draws are reached by making the earlier ones again."""

    def __init__(self, recipe: Recipe, seed: int, count: int, cores: int) -> None:
        self._recipe, self._seed, self._shares = recipe, seed, cut(count, cores)
        self._drawn, self._last = 0, np.empty(0)

    def draw(self, length: int, progress: Progress | None = None) -> Stretch:
        if function := self._recipe.model.function:
            function.prepare_for_forks()
        tasks = [partial(self._draw, own, length) for own in self._shares]
        parts, lasts, told = zip(*shared_out(tasks, len(tasks), progress), strict=True)
        notes = dict.fromkeys(note for own in told for note in own)
        if function:
            if not function.distrusted and any(function.distrust_note == text for text, _ in notes):
                function.distrust()  # for the workers that did not see its compiled code err
                return self.draw(length)
            if self._drawn and not np.array_equal(np.concatenate(lasts), self._last):
                warn_of_change(function)
        for text, category in notes:
            warnings.warn(text, category, stacklevel=4)
        stretch = Stretch.joined(parts)
        self._drawn, self._last = self._drawn + length, stretch.values[:, -1].copy()
        return stretch

    def _draw(
        self, chains: range, length: int, progress: Progress
    ) -> tuple[Stretch, Floats, _Told]:
        """With the last of the earlier draws, and the warnings."""
        with warnings.catch_warnings(record=True, action="always") as caught:
            own = Chains(self._recipe, self._seed, chains, self._drawn + length, progress)
            last = own.draw(self._drawn, progress).values[:, -1] if self._drawn else np.empty(0)
            stretch = own.draw(length, progress)
        return stretch, last, [(str(warning.message), warning.category) for warning in caught]
