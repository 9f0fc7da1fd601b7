"""The central 95% interval of each replicate's draws.

`Quantiles` finds it in constant memory, but spends a microsecond a draw until its histograms have
settled, which is more than many a sampler does. So a run that fits on a short tape is sorted.
"""

import math

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine import memory
from mcmc.engine.loop import Tape, record
from mcmc.engine.memory import Rows, view
from mcmc.engine.vectors import LANES, Vector
from mcmc.runs.quantiles import Quantiles, quantile_bytes

INTERVAL = (0.025, 0.975)
_TAPE_ROWS = 2**16  # 17 MB


def interval_bytes(count: int, width: int) -> int:
    """The most that a block takes, at any length."""
    return max(3 * 8 * LANES * _TAPE_ROWS, count * width * quantile_bytes(0))


class Intervals:
    """An observer of the first `count` rows of `values`, for `length` draws."""

    def __init__(
        self, values: Rows[Vector], count: int, width: int, length: int, log_weight: Vector | None
    ) -> None:
        self._count, self._width = count, width
        self._source: Tape | Quantiles
        if log_weight is None and length * count <= _TAPE_ROWS:
            self._source = Tape(values, count, memory.rows(length * count), memory.array([0]))
            self.step = record.bind(self._source)
        else:
            ends = np.repeat(INTERVAL, count).tolist()
            self._source = Quantiles(values, [*range(count)] * 2, ends, width, log_weight)
            self.step = self._source.step

    def ends(self) -> Floats:
        """(low or high, lane, row), by the rule of `Quantiles`."""
        if isinstance(self._source, Quantiles):
            return self._source.estimates().reshape(2, self._count, -1).swapaxes(1, 2)
        draws = view(self._source.rows).reshape(-1, self._count, LANES)[..., : self._width].T.copy()
        draws.sort()
        return np.array([_of_sorted(draws, draws.shape[2] * share) for share in INTERVAL])


def _of_sorted(draws: Floats, rank: float) -> Floats:
    """By Hazen's rule, or the nearest draw if all are whole. NumPy would partition them again."""
    place = min(max(rank - 0.5, 0), draws.shape[2] - 1)
    low, high = draws[..., math.floor(place)], draws[..., math.ceil(place)]
    with np.errstate(invalid="ignore"):
        ends = low + (place - math.floor(place)) * (high - low)
    whole = low == np.floor(low)
    whole[whole] = (draws[whole] == np.floor(draws[whole])).all(axis=1)
    ends = np.where(whole, draws[..., math.ceil(rank) - 1], ends)
    return np.where(np.isnan(draws[..., -1]), np.nan, ends)
