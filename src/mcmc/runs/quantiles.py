"""Quantiles of a block's draws, and their standard errors, in constant memory.

A fine histogram gives the quantile function Q near the probability p. A coarse one also records
when its weight arrived, and so gives the batch-means standard error s of the share of the draws
below the quantile. The quantile's standard error is s times the slope of Q over p ± 1.96 s.

Reading changes nothing, so a result does not depend on the lengths at which others were read.
"""

import sys
from collections.abc import Sequence

import numpy as np

from mcmc.arrays import Booleans, Floats, Integers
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
        plain: bool = False,  # whether the weights are known to have mean one
    ) -> None:
        self._shape, self._p = (len(rows), width), np.repeat(np.array(probabilities, float), width)
        self._half_draw = 0.5 if log_weight is None else 0.0
        sources = np.add.outer(LANES * np.array(rows, np.int64), np.arange(width)).ravel()
        weights, count = memory.rows(3), len(sources)
        view(weights)[:2] = 1.0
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
            steps.insert(0, weigh.bind(Weights(log_weight, unit, plain, weights)))
        self.step = in_turn(steps)

    def estimates(self) -> Floats:
        """(k, lane), from the draws so far. NaN where a value was, or no draw had weight."""
        return Curve(self._tables[0], self._half_draw).at(self._p).reshape(self._shape)

    def with_errors(self) -> Floats:
        """(3, k, lane): the estimate, its standard error and the variance of a draw's influence.

        The error is zero where ties leave no doubt which value the quantile is.
        """
        with np.errstate(all="ignore"):
            estimate, se, slope = self._measured()
            spread = self._p * (1 - self._p) * slope**2
        se = np.where(view(self._tables[0].clock)[0] > 1, se, np.nan)
        return np.reshape([estimate, se, spread], (3, *self._shape))

    def outline(self) -> "Curve":
        """A rough copy of the draws' distribution so far."""
        return Curve(self._tables[1], 0.0)

    def running(self, outlines: Sequence["Curve"]) -> Floats:
        """(outline, k, lane): the estimate, plus the mean influence of each outline's draws."""
        with np.errstate(all="ignore"):
            estimate, _, slope = self._measured()
            shares = np.array([outline.share_at_most(estimate) for outline in outlines])
            return np.reshape(estimate - slope * (shares - shares[-1]), (-1, *self._shape))

    def _measured(self) -> tuple[Floats, Floats, Floats]:
        """Q at p, its standard error and its slope. That is zero only if all draws are equal."""
        curve, p = Curve(self._tables[0], self._half_draw), self._p
        reach = _Z * _share_error(self._tables[1], p)
        less, more = np.maximum(p - reach, 0), np.minimum(p + reach, 1)
        low, middle, high = map(curve.at, (less, p, more))
        slope = np.where(high > low, (high - low) / (more - less), high - low)
        # Half of an interval that ends at a tie would not reach the value next to it.
        below, above = curve.neighbours(middle)
        steps = np.array([middle - below, above - middle])
        reached = np.where([low <= below, high >= above], steps, 0).max(axis=0)
        se = np.maximum(slope * reach, reached) / _Z
        return middle, se, np.where(slope > 0, slope, np.nan_to_num(np.fmin.reduce(steps)))


def _sizes(with_errors: bool) -> list[tuple[int, int]]:
    return [(_FINE, SLOTS), (_COARSE, SLOTS + 2 * _BATCHES)][: 1 + with_errors]


def quantile_bytes(outlines: int) -> int:
    """Of one quantile with its error, in one lane. Reading it takes as much again."""
    return 8 * (2 * sum(cells * stride for cells, stride in _sizes(True)) + 3 * _COARSE * outlines)


def _in_use(table: Histograms) -> Booleans:
    return np.arange(table.capacity) < view(table.used)[:, None]


def _scale(table: Histograms, totals: Floats, draws: Integers) -> tuple[Floats, Floats]:
    """The weight w0 + u w is the share u of these `totals` (histogram, time). Gives w0 and w.

    Where the mean weight is known, a share is counted from the nearer tail, so that the draws
    need not cover the rest.
    """
    known = view(table.weights)[2 * LANES + view(table.sources) % LANES, None] * draws
    mass = np.where(known > 0, known, totals)
    return np.where(view(table.probabilities)[:, None] > 0.5, totals - mass, 0), mass


class Curve:
    """The distribution in each histogram, as straight lines between two knots at each edge.

    With `half_draw` a half, the k-th of n distinct draws is at (k - 1/2) / n: Hazen's rule.
    """

    def __init__(self, table: Histograms, half_draw: float) -> None:
        cells, live = view(table.cells), _in_use(table)
        self._edges = np.where(live, cells[..., EDGE], np.nan)
        self._last = np.maximum(2 * view(table.used) - 1, 0)
        weights = np.where(live[..., None], cells[..., [BETWEEN, TIED]], 0.0)
        sums = np.cumsum(weights.reshape(table.count, -1), axis=1)
        origin, self._mass = _scale(table, sums[:, -1:], view(table.clock)[:1])
        self._knots = sums - origin + np.tile([half_draw, -half_draw], table.capacity)

    def at(self, p: Floats) -> Floats:
        """The quantiles. Between two whole numbers it takes the nearer."""
        wanted = p[:, None] * self._mass
        low, high, start, end = self._line(np.count_nonzero(self._knots < wanted, axis=1))
        with np.errstate(all="ignore"):
            share = np.clip((wanted[:, 0] - start) / (end - start), 0, 1)
            whole = (low == np.floor(low)) & (high == np.floor(high)) & (np.abs(low) < 2**52)
            nearer = np.where(share > 0.5, high, low)
            return np.where(whole | (low == high), nearer, low + share * (high - low))

    def share_at_most(self, values: Floats) -> Floats:
        low, high, start, end = self._line(2 * np.sum(self._edges <= values[:, None], axis=1))
        along = np.where(values < high, np.nan_to_num((values - low) / (high - low)).clip(0, 1), 1)
        return (start + along * (end - start)) / self._mass[:, 0]

    def _line(self, knot: Integers) -> tuple[Floats, Floats, Floats, Floats]:
        """The two values and the two weights of the line that ends at each `knot`."""
        each, after = np.arange(len(knot)), np.minimum(knot, self._last)
        before = np.maximum(after - 1, 0)
        low, high = self._edges[each, before // 2], self._edges[each, after // 2]
        return low, high, self._knots[each, before], self._knots[each, after]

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
    ends = np.arange(1, batches + 1) * slots // batches
    sums = np.where(_in_use(table)[..., None], view(table.cells)[..., SLOTS:], 0.0)
    np.cumsum(np.cumsum(sums, axis=1, out=sums), axis=2, out=sums)  # through each cell and slot
    origin, mass = _scale(table, sums[:, -1, ends - 1], np.minimum(ends << level, draws))
    shares = (sums[..., -1] - origin[:, -1:]) / mass[:, -1:]
    inner = (shares > 0) & (shares < 1) & (sums[..., -1] < sums[:, -1:, -1])
    each = np.arange(len(p))
    edge = np.argmin(np.where(inner, np.abs(shares - p[:, None]), np.inf), axis=1)
    share = shares[each, edge]
    excess = (sums[each, edge][:, ends - 1] - origin - share[:, None] * mass) / mass[:, -1:]
    scatter = np.cumsum(np.diff(excess, prepend=0.0) ** 2, axis=1)[:, -1]
    variance = scatter * batches / max(batches - 1, 1) * p * (1 - p) / (share * (1 - share))
    return np.where(inner[each, edge], np.sqrt(variance), 0)
