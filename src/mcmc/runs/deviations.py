"""Standard deviations of a block's draws, and their standard errors, in constant memory.

The estimate is the usual one, with n - 1 or its like for weights. Its square is a smooth function
of two means, so its error follows by the delta method: batch means of (x - mean)².

Central moments are updated a draw at a time (Pébay 2008), in units of the largest deviation so far,
so that neither a large mean nor an extreme scale costs any accuracy.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine import memory
from mcmc.engine.kernels import kernel
from mcmc.engine.maths import exp
from mcmc.engine.memory import Array, Rows, Struct, view
from mcmc.engine.vectors import Mask, Vector, where
from mcmc.formulas.operators.base import portable

_SHIFT, _MEAN, _UNIT, _SECOND, _THIRD, _FOURTH, _EACH = range(7)  # rows; the mean is from the shift
_LOG_UNIT, _WEIGHT, _SQUARES = range(3)  # rows about the weights


@dataclass(eq=False)
class _Moments(Struct):
    count: int
    sources: Array[int]  # rows of `values`
    values: Rows[Vector]
    log_weight: Vector
    weights: Rows[Vector]
    moments: Rows[Vector]


@kernel
def _add_draw(own: _Moments, active: Mask) -> None:
    weights, moments = own.weights, own.moments
    log_unit = where(own.log_weight > weights[_LOG_UNIT], own.log_weight, weights[_LOG_UNIT])
    factor, weight = exp(weights[_LOG_UNIT] - log_unit), exp(own.log_weight - log_unit)
    before, counts = factor * weights[_WEIGHT], weight > 0.0
    weights[_LOG_UNIT], weights[_WEIGHT] = log_unit, before + weight
    weights[_SQUARES] = factor * factor * weights[_SQUARES] + weight * weight
    new = where(counts, weight / (before + weight), 0.0)
    old = where(counts, before / (before + weight), 1.0)
    for k in range(own.count):
        at, value = k * _EACH, own.values[own.sources[k]]
        # Where the target has no mass, a quantity need not be defined.
        gap = where(counts & (old > 0.0), value - moments[at + _SHIFT] - moments[at + _MEAN], 0.0)
        moments[at + _SHIFT] = where(new > old, value, moments[at + _SHIFT])
        moments[at + _MEAN] = where(new > old, -old * gap, moments[at + _MEAN] + new * gap)
        unit = where(abs(gap) > moments[at + _UNIT], abs(gap), moments[at + _UNIT])
        ratio, gap = moments[at + _UNIT] / unit, gap / unit
        square = ratio * ratio
        second, third = square * moments[at + _SECOND], square * ratio * moments[at + _THIRD]
        fourth = square * square * moments[at + _FOURTH]
        a, b = -new * gap, old * gap  # the old mean and the draw, from the new mean
        fourth += a * (4.0 * third + a * (6.0 * second + a * a))
        moments[at + _FOURTH] = old * fourth + new * b * b * b * b
        moments[at + _THIRD] = old * (third + a * (3.0 * second + a * a)) + new * b * b * b
        moments[at + _SECOND] = old * (second + a * a) + new * b * b
        moments[at + _UNIT] = unit


class Deviations:
    """An observer of the sd of each of these `rows` of `values`.

    Attributes:
        step: To be run at each draw, once the values are in place.
    """

    def __init__(
        self, values: Rows[Vector], rows: Sequence[int], width: int, log_weight: Vector | None
    ) -> None:
        self._store, self._width = memory.rows(3 + _EACH * len(rows)), width
        weights, moments = (Rows[Vector](part) for part in np.split(view(self._store), [3]))
        view(weights)[_LOG_UNIT] = -sys.float_info.max
        view(moments)[_UNIT::_EACH] = sys.float_info.min
        log_weight = memory.vector() if log_weight is None else log_weight
        self.step = _add_draw.bind(
            _Moments(len(rows), memory.array(rows), values, log_weight, weights, moments)
        )

    def state(self) -> Floats:
        return view(self._store)[:, : self._width].copy()


def deviation_bytes(states: int) -> int:
    """Of one sd in one lane."""
    return 8 * _EACH * states


def _parts(states: Floats) -> tuple[Floats, Floats]:
    """(row, stop, 1, lane) about the weights, and (row, stop, k, lane) of the moments."""
    moments = states[:, 3:].reshape(len(states), -1, _EACH, states.shape[-1])
    return np.moveaxis(states[:, :3, None], 1, 0), np.moveaxis(moments, 2, 0)


def _influence(states: Floats) -> tuple[Floats, Floats, Floats]:
    """The last state's sd; and at each, its share of the weight and its mean of z² - 1.

    Here z is a draw less the last mean, over the last sd.
    """
    (log_unit, weight, squares), (shift, mean, unit, second, *_) = _parts(states)
    share = portable(np.exp)(log_unit - log_unit[-1]).astype(np.float64) * weight / weight[-1]
    offset = (shift - shift[-1] + (mean - mean[-1])) / unit[-1]
    excess = ((unit / unit[-1]) ** 2 * second + offset**2) / second[-1] - 1
    freedom = 1 - squares[-1] / weight[-1] ** 2
    sd = unit[-1] * np.sqrt(second[-1] / np.where(freedom > 1e-9, freedom, 1))
    return sd, share, np.where((share > 0) & (second[-1] > 0), excess, 0)


def sd_with_error(states: Floats) -> Floats:
    """(3, k, lane): the sd, its standard error and the variance of a draw's influence on it.

    `states` are those at the start and at the end of each batch.
    """
    sd, share, excess = _influence(states)
    residuals, (weights, moments) = np.diff(share * excess, axis=0), _parts(states[-1:])
    batches = np.float64(len(residuals))
    se = sd / 2 * np.sqrt(np.cumsum(residuals**2, axis=0)[-1] / (batches - 1) * batches)
    second, fourth = moments[_SECOND, 0], moments[_FOURTH, 0]
    spread = np.where(second > 0, sd**2 / 4 * np.maximum(fourth / second**2 - 1, 0), 0)
    held = (weights[_WEIGHT, 0] > 0) & np.isfinite(moments[_SHIFT, 0])
    return np.where(held, [sd, se, spread], np.nan)


def running_sd(states: Floats) -> Floats:
    """(stop, k, lane): the last sd, plus the mean influence on it of the draws to each stop."""
    sd, _, excess = _influence(states)
    return sd * (1 + excess / 2)
