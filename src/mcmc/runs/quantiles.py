"""Quantiles of a block's draws, and their standard errors, in constant memory.

A fine histogram gives the quantile function Q near the probability p. A coarse one also records
when its weight arrived, and so gives the batch-means standard error s of the share of the draws
below the quantile. The quantile's standard error is s times the slope of Q over p ± 1.96 s.

Reading changes nothing, so a result does not depend on the lengths at which others were read.
"""

import sys
from collections.abc import Sequence

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine import memory
from mcmc.engine.memory import Array, Rows, view
from mcmc.engine.sequence import in_turn
from mcmc.engine.vectors import LANES, Vector
from mcmc.runs.histogram import BETWEEN, EDGE, SLOTS, TIED, Histograms, Weights, add_draw, weigh

_FINE, _COARSE = 256, 48  # cells
_BATCHES = 32  # each of one or two slots
_Z = 1.96


class Quantiles:
    """An observer of the quantile at `probabilities[k]` of row `rows[k]` of `values`, for each k.

    Attributes:
        step: To be run at each draw, once the values are in place.
    """

    def __init__(
        self,
        values: Rows[Vector],
        rows: Sequence[int],
        probabilities: Sequence[float],
        width: int,
        log_weight: Vector | None = None,
        with_errors: bool = False,
    ) -> None:
        self._shape, self._p = (len(rows), width), np.repeat(np.array(probabilities, float), width)
        self._half_draw = 0.5 if log_weight is None else 0.0
        sources = np.add.outer(LANES * np.array(rows, np.int64), np.arange(width)).ravel()
        weights, count = memory.rows(2, 1.0), len(sources)
        self._tables = [
            Histograms(
                count,
                capacity,
                stride,
                Array(view(values).reshape(-1), values),
                Array(view(weights).reshape(-1)),
                Array(sources),
                Array(self._p),
                Array(np.zeros(count)),
                Array(np.zeros(count, np.int64)),
                Array(np.zeros((count, capacity, stride))),
                memory.array([0, 0]),
            )
            for capacity, stride in _sizes(with_errors)
        ]
        steps = [add_draw.bind(table) for table in self._tables]
        if log_weight is not None:
            unit = memory.vector(-sys.float_info.max)
            steps.insert(0, weigh.bind(Weights(log_weight, unit, weights)))
        self.step = in_turn(steps)

    def estimates(self) -> Floats:
        """(k, lane), from the draws so far. NaN where a value was, or no draw had weight."""
        return _Curve(self._tables[0], self._half_draw).at(self._p).reshape(self._shape)

    def errors(self) -> Floats:
        """(k, lane). Zero where ties leave no doubt which value the quantile is."""
        curve, p = _Curve(self._tables[0], self._half_draw), self._p
        with np.errstate(all="ignore"):
            reach = _Z * _share_error(self._tables[1], p)
            less, more = np.maximum(p - reach, 0), np.minimum(p + reach, 1)
            low, middle, high = map(curve.at, (less, p, more))
            half = np.where(high > low, (high - low) * (reach / (more - less)), high - low)
            # Half of an interval that ends at a tie would not reach the value next to it.
            below, above = curve.neighbours(middle)
            half = np.maximum(half, np.where(low <= below, middle - below, 0))
            half = np.maximum(half, np.where(high >= above, above - middle, 0))
        errors: Floats = np.where(view(self._tables[0].clock)[0] > 1, half / _Z, np.nan)
        return errors.reshape(self._shape)


def _sizes(with_errors: bool) -> list[tuple[int, int]]:
    return [(_FINE, SLOTS), (_COARSE, SLOTS + 2 * _BATCHES)][: 1 + with_errors]


def quantile_bytes(with_errors: bool) -> int:
    """Of one quantile in a full block."""
    return 8 * LANES * sum(capacity * stride for capacity, stride in _sizes(with_errors))


def _in_use(table: Histograms) -> np.ndarray:
    return np.arange(table.capacity) < view(table.used)[:, None]


class _Curve:
    """The quantile function of each histogram.

    With equal weights, the k-th of n distinct draws is at (k - 1/2) / n, and straight lines join
    them (Hazen's rule). Between two whole numbers it takes the nearer.
    """

    def __init__(self, table: Histograms, half_draw: float) -> None:
        cells, live = view(table.cells), _in_use(table)
        self._edges = np.where(live, cells[..., EDGE], np.nan)
        self._last = np.maximum(2 * view(table.used) - 1, 0)
        weights = np.where(live[..., None], cells[..., [BETWEEN, TIED]], 0.0)
        sums = np.cumsum(weights.reshape(table.count, -1), axis=1)
        self._total = sums[:, -1]
        self._knots = sums + np.tile([half_draw, -half_draw], table.capacity)  # two for each edge

    def at(self, p: Floats) -> Floats:
        each, wanted = np.arange(len(p)), p * self._total
        after = np.minimum(np.count_nonzero(self._knots < wanted[:, None], axis=1), self._last)
        before = np.maximum(after - 1, 0)
        low, high = self._edges[each, before // 2], self._edges[each, after // 2]
        start, end = self._knots[each, before], self._knots[each, after]
        with np.errstate(all="ignore"):
            share = (wanted - start) / (end - start)
            whole = (low == np.floor(low)) & (high == np.floor(high))
            nearer = np.where(share > 0.5, high, low)
            return np.where(whole | (low == high), nearer, low + share * (high - low))

    def neighbours(self, values: Floats) -> tuple[Floats, Floats]:
        """The edges next below and next above."""
        edges, values = self._edges, values[:, None]
        below = np.where(edges < values, edges, np.nan)
        above = np.where(edges > values, edges, np.nan)
        return np.fmax.reduce(below, axis=1), np.fmin.reduce(above, axis=1)


def _share_error(table: Histograms, p: Floats) -> Floats:
    """The standard error of the share of the weight below each quantile.

    It is measured at the edge whose share F is nearest to p, and scaled from F (1 - F) to
    p (1 - p). Sums are by `cumsum`, which adds in one order whatever the block's width.
    """
    draws, level = view(table.clock).tolist()
    slots = max(1, -(-draws >> level))
    batches = min(_BATCHES, slots)
    weights = np.where(_in_use(table)[..., None], view(table.cells)[..., SLOTS:], 0.0)
    sums = np.cumsum(np.cumsum(weights, axis=1), axis=2)  # through each cell and each slot
    sums = sums[..., np.arange(1, batches + 1) * slots // batches - 1] / sums[:, -1:, -1:]
    shares = sums[..., -1]
    inner = (shares > 0) & (shares < 1)
    edge = np.argmin(np.where(inner, np.abs(shares - p[:, None]), np.inf), axis=1)
    each = np.arange(len(p))
    share, sizes = shares[each, edge], np.diff(sums[:, -1], prepend=0.0)
    residuals = np.diff(sums[each, edge], prepend=0.0) - share[:, None] * sizes
    variance = np.cumsum(residuals**2, axis=1)[:, -1] * batches / max(batches - 1, 1)
    return np.where(inner[each, edge], np.sqrt(variance * p * (1 - p) / (share * (1 - share))), 0)
