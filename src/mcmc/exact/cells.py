"""The tally of cells in a chart's coordinates, with an allowance for what their nodes may miss."""

from dataclasses import replace

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.exact.integrand import Integrand
from mcmc.exact.pieces import cut_cells
from mcmc.exact.region import Chart
from mcmc.exact.rules import HAIR, product_rule
from mcmc.exact.tally import Tally, tally
from mcmc.exact.witnesses import across_faces

_BATCH = 2**15  # points evaluated at once; four times as many where roots are to be found
_ULPS = 16  # within which a jump is located


class Surveyor:
    """Measures cells with `count` nodes along each axis.

    `log_typical` is the log density in the bulk of the mass.
    """

    def __init__(self, integrand: Integrand, chart: Chart, log_typical: float, count: int) -> None:
        self.integrand, self.chart, self.log_typical = integrand, chart, log_typical
        self.count, self.dimension = count, integrand.region.dimension
        self.rule = product_rule(count, self.dimension)
        self.evaluations = 0

    def measure(self, low: Floats, high: Floats) -> tuple[Tally, Floats]:
        """The cells' tally, and the witnesses that they offer to their neighbours."""
        tallies, witnesses = [], [np.empty((0, self.dimension + 1))]
        step = _BATCH * (4 if len(self.integrand.jumps) else 1) // len(self.rule.nodes)
        for start in range(0, len(low), step):
            first, last = low[start : start + step], high[start : start + step]
            # Built axis first, so that each coordinate is contiguous in memory.
            by_axis = (
                first.T[:, :, None] + (last - first).T[:, :, None] * self.rule.nodes.T[:, None]
            )
            coordinates = np.moveaxis(by_axis, 0, -1)
            cells, points, heights = self._tally(first, last, coordinates, self.rule.weights)
            if len(self.integrand.jumps):
                cells = self._with_jumps(cells, first, last, points, heights)
            if len(self.integrand.bumps):
                cells = self._with_bumps(cells, points)
            tallies.append(cells)
            if self.dimension > 1:  # on a line, neighbours already share their end nodes
                witnesses.append(self.testify(across_faces(first, last, coordinates, heights)))
        return Tally.join(tallies), np.concatenate(witnesses)

    def testify(self, coordinates: Floats) -> Floats:
        """Those of the points that have any density to speak of, each with its height."""
        _, log_density, log_jacobian = self._evaluate(coordinates)
        witnesses = np.column_stack([coordinates, log_density + log_jacobian])
        return witnesses[log_density > self.log_typical - 100]

    def _evaluate(
        self, coordinates: Floats, wanted: Booleans | bool = True
    ) -> tuple[Floats, Floats, Floats]:
        """The points, the log density and the log Jacobian."""
        points, log_jacobian = self.chart(coordinates)
        reached = wanted & (log_jacobian > -np.inf)
        if reached.all():
            return points, self.integrand.log_density(points), log_jacobian
        log_density = np.full(reached.shape, -np.inf)
        log_density[reached] = self.integrand.log_density(points[reached])
        return points, log_density, log_jacobian

    def _tally(
        self,
        low: Floats,
        high: Floats,
        coordinates: Floats,
        weights: Floats,
        shares: Floats | None = None,
    ) -> tuple[Tally, Floats, Floats]:
        """The tally, the points, and the log density of the coordinates."""
        wanted = True if shares is None else shares > 0
        points, log_density, log_jacobian = self._evaluate(coordinates, wanted)
        self.evaluations += log_density.size
        log_volume = log_jacobian + np.log(high - low).sum(axis=1, keepdims=True)
        shell = self.integrand.region.shell(points)
        cells = tally(
            self.integrand,
            points,
            log_density,
            log_volume,
            shell,
            weights,
            self.log_typical,
            shares,
        )
        return cells, points, log_density + log_jacobian

    def _with_jumps(
        self,
        cells: Tally,
        low: Floats,
        high: Floats,
        points: Floats,
        heights: Floats,
    ) -> Tally:
        jumps = self.integrand.jumps
        grain = np.maximum(_grain(low, high), _grain(cells.low, cells.high))
        margin = (HAIR + grain) * (cells.high - cells.low)
        box = tuple(map(self.integrand.region.nearest, (cells.low - margin, cells.high + margin)))
        possible = jumps.possible(*box)
        # A jump of the density can bring mass to a cell whose nodes found none.
        empty = np.isinf(cells.log_scale)[:, None]
        possible &= (cells.sizes[:, :1] > 0) | (empty & jumps.owners[:, 0])
        if not len(rows := np.flatnonzero(possible.any(axis=1))):
            return cells
        log_weights = heights + (np.log(high - low).sum(axis=1) - cells.log_scale)[:, None]
        weights = np.nan_to_num(np.exp(log_weights[rows])).clip(max=1)
        found = jumps.survey(points[rows], weights, possible[rows], self.rule.sides[0])
        irregular, counts = found.irregular.copy(), found.cut.sum(axis=1)
        kinds = np.column_stack([counts, found.axes[:, :2]])
        for count, *axes in np.unique(kinds[counts > 0], axis=0).tolist():
            group = np.flatnonzero((kinds == [count, *axes]).all(axis=1))
            chosen, which = rows[group], np.nonzero(found.cut[group])[1].reshape(-1, count)
            pieces = cut_cells(
                jumps, self.chart, self.count, low[chosen], high[chosen], axes, which
            )
            irregular[group[:, None], which] = pieces.tangled
            parts = self._tally(
                low[chosen], high[chosen], pieces.coordinates, pieces.weights, pieces.shares
            )[0]
            cells[chosen] = replace(parts, low=cells.low[chosen], high=cells.high[chosen])

        sizes = _sizes_of_changes(self.integrand, cells[rows], box[0][rows], box[1][rows])
        blamed = irregular[..., None] & (found.blame[..., None] == np.arange(self.dimension))
        cells.hidden[rows] = (jumps.owners.T @ blamed) * (cells.sizes[rows, :1] * sizes)[..., None]
        doubt = found.edge * np.take_along_axis(grain[rows], found.blame, axis=1)
        cells.blur[rows] = (doubt @ jumps.owners) * sizes
        return cells

    def _with_bumps(self, cells: Tally, points: Floats) -> Tally:
        if len(rows := np.flatnonzero(cells.sizes[:, 0] > 0)):
            some = cells[rows]
            ranges = self.integrand.ranges(some.low, some.high)
            ranges[~np.isfinite(ranges)] = 0
            axes = self.integrand.bumps.hidden(
                points[rows], some.low, some.high, some.peaks < ranges / 10
            )
            cells.hidden[rows] += axes * (some.sizes[:, :1] * ranges)[..., None]
        return cells


def _grain(low: Floats, high: Floats) -> Floats:
    """The share of each side of each box that rounding leaves in doubt."""
    shares = _ULPS * np.spacing(np.maximum(-low, high)) / (high - low)
    return np.asarray(np.fmin(shares, 1))


def _sizes_of_changes(integrand: Integrand, cells: Tally, low: Floats, high: Floats) -> Floats:
    """(cell, column): by how much a jump may change each quantity; 1 for the density."""
    ranges = integrand.ranges(low, high)
    seen = np.where(np.isfinite(cells.peaks) & (cells.peaks > 0), 2 * cells.peaks, 1)
    sizes = np.where(np.isfinite(ranges), ranges, seen)
    sizes[:, 0] = 1
    return sizes
