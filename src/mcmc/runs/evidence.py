"""The log evidence, which a sampler gives as a sum of ± log mean exp(term) over the draws.

Importance sampling and `smc` have one term, the log weight. Tempering has two for each gap.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcmc.arrays import Floats, Integers
from mcmc.engine import memory
from mcmc.engine.kernels import any_lane, kernel
from mcmc.engine.maths import exp
from mcmc.engine.memory import Rows, Struct, view
from mcmc.engine.vectors import Mask, Vector, where
from mcmc.formulas.operators.base import portable


@dataclass(eq=False)
class _Sums(Struct):
    terms: Rows[Vector]
    count: int
    log_unit: Rows[Vector]  # the greatest term so far
    total: Rows[Vector]  # of exp(term), in that unit


@kernel
def _add(sums: _Sums, active: Mask) -> None:
    for j in range(sums.count):
        term, unit = sums.terms[j], sums.log_unit[j]
        greatest = active & (term > unit)
        if any_lane(greatest):
            sums.total[j] *= where(greatest, exp(unit - term), 1.0)
            sums.log_unit[j] = unit = where(greatest, term, unit)
        sums.total[j] += where(active, exp(term - unit), 0.0)


class LogEvidence:
    """`factors` are rows of terms, each with its sign. A *state* is what `state` gave."""

    def __init__(self, factors: Sequence[tuple[Rows[Vector], float]], width: int) -> None:
        counts, self._width = [len(view(terms)) for terms, _ in factors], width
        self._signs = np.repeat([sign for _, sign in factors], counts)[:, None]
        self._sums = [
            _Sums(terms, count, memory.rows(count, -sys.float_info.max), memory.rows(count))
            for (terms, _), count in zip(factors, counts, strict=True)
        ]
        self.steps = list(map(_add.bind, self._sums))

    def state(self) -> Floats:
        """(unit or total, term, lane)."""
        both = [[view(sums.log_unit), view(sums.total)] for sums in self._sums]
        return np.concatenate(both, axis=1)[..., : self._width]

    def with_error(self, states: Floats, ends: Integers) -> Floats:
        """(estimate, se or spread; lane), from the states at the `ends` of batches.

        The log of a mean is low by half the mean's relative variance, which is added back. There
        is no one variance for a draw, so the spread is 1, and an effective size is 1 / error².
        """
        shares, batches = self._shares(states), np.float64(len(ends) - 1)
        residuals = np.diff(shares, axis=0) - np.diff(ends)[:, None, None] / ends[-1]
        inflation = batches / (batches - 1)
        lowness = np.nan_to_num(_total(residuals**2) * inflation / 2)
        logs = portable(np.log)(states[-1, 1] / ends[-1]).astype(np.float64) + states[-1, 0]
        estimate = _total(self._signs * (logs + lowness))
        se = np.sqrt(_total(_total(self._signs * residuals, axis=1) ** 2) * inflation)
        return np.array([estimate, se if batches > 1 else se * np.nan, np.ones_like(se)])

    def drifts(self, states: Floats, stops: Integers) -> Floats:
        """(stop, lane): to first order, how far the estimate there is from the last."""
        relative = self._shares(states) * (stops[-1] / stops)[:, None, None]
        return _total(self._signs * (relative - 1), axis=1)

    @staticmethod
    def _shares(states: Floats) -> Floats:
        """(state, term, lane): each sum so far, over its last."""
        units = portable(np.exp)(states[:, 0] - states[-1, 0]).astype(np.float64)
        shares: Floats = states[:, 1] * units / states[-1, 1]
        return shares


def _total(terms: Floats, axis: int = 0) -> Floats:
    """In order, since `sum` would pair the terms differently for a block of one replicate."""
    return np.asarray(np.cumsum(terms, axis=axis).take(-1, axis=axis))
