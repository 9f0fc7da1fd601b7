"""Globally adaptive cubature on boxes, for the density and every quantity at once.

Each cell gets a product Clenshaw–Curtis rule. Its error along an axis is the size of the last three
Chebyshev coefficients of the integrand's marginal on that axis: pessimistic for a smooth function,
and about right for a jump. The cells with the most error are cut along the axis to blame.

Gauss rules are blind to a jump between their outermost node and the edge. Here those nodes are
only a hair inside, enough to keep off a pole at the edge.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.exact.integrand import Integrand
from mcmc.exact.region import divisible, grid, split
from mcmc.exact.tally import Estimate, Tally, Totals, tally
from mcmc.exact.witnesses import across_faces, log_overlooked

_HAIR = 1e-11
_TERMS = 3
_BATCH = 2**15  # points evaluated at once
_MOST_ROUNDS = 200
_WORTH_A_LOOK = 30  # log of the total mass over the mass that a cell may overlook
_POLE_SHARE = 2e-3  # of the acceptable error, that cells beside a pole may have


@dataclass(frozen=True)
class Effort:
    nodes: int  # along each axis of a cell; even, so that none is at a centre of symmetry
    parts: int  # that a cell is cut into
    tolerance: float  # the error aimed for, relative to the quantity's spread
    acceptable: float  # and the error above which the result is refused
    points: int  # the budget


# From coordinates (..., d) to points (..., d) and the log Jacobian (...).
Chart = Callable[[Floats], tuple[Floats, Floats]]


class Cubature:
    """A mesh of cells in a chart's coordinates, and what its nodes have found.

    `log_typical` is the log density in the bulk of the mass.
    """

    def __init__(
        self, integrand: Integrand, chart: Chart, log_typical: float, effort: Effort
    ) -> None:
        self.integrand, self.chart = integrand, chart
        self.log_typical, self.effort = log_typical, effort
        self.dimension = integrand.region.dimension
        self.nodes, self.rules = _product_rule(effort.nodes, self.dimension)

    def integrate(self, low: Floats, high: Floats, known: Floats) -> tuple[Estimate, Floats]:
        """Expectations over the cells from `low` to `high`, and the quantities' spreads.

        `known` holds coordinates (n, d) at which there may be mass that the nodes would miss.
        """
        cells, witnesses = self._measure(low, high)
        witnesses = np.concatenate([witnesses, self._testify(known)])
        overlooked = log_overlooked(low, high, cells.log_scale, witnesses)
        spent = 0.0  # share of the budget; a cell that is known to be wrong may overdraw it
        for rounds_left in range(_MOST_ROUNDS, -1, -1):
            totals = Totals(cells)
            errors = totals.residuals.reshape(len(low), -1, self.dimension, _TERMS).sum(axis=-1)
            can_cut = divisible(low, high)
            axes = can_cut & (overlooked > totals.log_normalizer - _WORTH_A_LOOK)[:, None]
            if spent < 1:
                axes |= _worst(errors * can_cut[:, None], totals, self.effort.tolerance)
            cut = np.asarray(axes.any(axis=1))
            new_low, new_high = split(low[cut], high[cut], axes[cut], self.effort.parts)
            spent += len(new_low) * len(self.nodes) / self.effort.points
            if not cut.any() or spent > 2 or not rounds_left:
                break
            new_cells, new_witnesses = self._measure(new_low, new_high)
            low, high, cells = low[~cut], high[~cut], cells[~cut]
            witnesses = np.concatenate([witnesses, new_witnesses])
            overlooked = np.r_[
                np.maximum(
                    overlooked[~cut], log_overlooked(low, high, cells.log_scale, new_witnesses)
                ),
                log_overlooked(new_low, new_high, new_cells.log_scale, witnesses),
            ]
            low, high = np.concatenate([low, new_low]), np.concatenate([high, new_high])
            cells = Tally.join([cells, new_cells])
        unaccounted = np.exp(overlooked - totals.log_normalizer).sum()
        return _judge(totals, errors, can_cut, unaccounted, self.effort.acceptable), totals.spreads

    def _evaluate(self, coordinates: Floats) -> tuple[Floats, Floats, Floats]:
        """The points, the log density and the log Jacobian."""
        points, log_jacobian = self.chart(coordinates)
        reached = log_jacobian > -np.inf
        if reached.all():
            return points, self.integrand.log_density(points), log_jacobian
        log_density = np.full(reached.shape, -np.inf)
        log_density[reached] = self.integrand.log_density(points[reached])
        return points, log_density, log_jacobian

    def _testify(self, coordinates: Floats) -> Floats:
        _, log_density, log_jacobian = self._evaluate(coordinates)
        witnesses = np.column_stack([coordinates, log_density + log_jacobian])
        return witnesses[log_density > self.log_typical - 100]

    def _measure(self, low: Floats, high: Floats) -> tuple[Tally, Floats]:
        """The cells' tally, and the witnesses that they offer to their neighbours."""
        tallies, witnesses = [], [np.empty((0, self.dimension + 1))]
        step = _BATCH // len(self.nodes)
        for start in range(0, len(low), step):
            first, last = low[start : start + step], high[start : start + step]
            # Built axis first, so that each coordinate is contiguous in memory.
            by_axis = first.T[:, :, None] + (last - first).T[:, :, None] * self.nodes.T[:, None]
            coordinates = np.moveaxis(by_axis, 0, -1)
            points, log_density, log_jacobian = self._evaluate(coordinates)
            log_volume = log_jacobian + np.log(last - first).sum(axis=1, keepdims=True)
            shell = self.integrand.region.shell(points)
            tallies.append(
                tally(
                    self.integrand,
                    points,
                    log_density,
                    log_volume,
                    shell,
                    self.rules,
                    self.log_typical,
                )
            )
            if self.dimension > 1:  # on a line, neighbours already share their end nodes
                probes = across_faces(first, last, coordinates, log_density + log_jacobian)
                witnesses.append(self._testify(probes))
        return Tally.join(tallies), np.concatenate(witnesses)


def _judge(
    totals: Totals, errors: Floats, can_cut: Booleans, unaccounted: float, acceptable: float
) -> Estimate:
    # Beside a pole the nodes see only a part of what is there, and if the integral diverges the
    # error falls like 1 / log(cell width), which is easily taken for slow convergence.
    towering = totals.cells.peaks > np.maximum(1e3 * totals.sizes, 1)
    near_poles = (errors * (~can_cut[:, None] | towering[:, :, None])).sum(axis=(0, 2))
    error = errors.sum(axis=(0, 2))
    settled = (
        (error <= acceptable * totals.spreads + totals.rounding)
        & (near_poles <= _POLE_SHARE * acceptable * totals.spreads + totals.rounding)
        & (unaccounted <= _POLE_SHARE * acceptable)
    )
    return totals.estimate(error + 10 * (near_poles + unaccounted * totals.spreads), settled)


def _worst(errors: Floats, totals: Totals, tolerance: float) -> Booleans:
    """Which axes (cell, d) to cut, given the errors (cell, column, d) that cutting can reduce."""
    total = errors.sum(axis=(0, 2))
    wanting = total > tolerance * totals.spreads + totals.rounding
    wanting &= ~totals.diverges & ~totals.undefined
    axes = np.zeros(errors[:, 0].shape, dtype=bool)
    if wanting.any():
        # Shares of each column's own error, so that a rough quantity cannot starve a smooth one.
        shares = (errors[:, wanting] / total[wanting, None]).sum(axis=1)
        order = np.argsort(-shares.sum(axis=1))
        most_of_it = np.searchsorted(shares[order].sum(axis=1).cumsum(), 0.9 * wanting.sum()) + 1
        chosen = order[: min(int(most_of_it), 32 + len(order) // 8)]
        axes[chosen, shares[chosen].argmax(axis=1)] = True
    return axes


@cache
def _product_rule(count: int, dimension: int) -> tuple[Floats, Floats]:
    """Nodes (n, d) in the unit cube, and weights (n, rule): the sum's, then the error terms'."""
    nodes = -(1 - _HAIR) * np.cos(np.linspace(0, np.pi, count))
    coefficients = np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, count - 1))
    weights = 1 / (1 - np.arange(0, count, 2) ** 2) @ coefficients[::2]  # the means of even T_k
    rules = [[weights] * dimension] + [
        [term if other == axis else weights for other in range(dimension)]
        for axis in range(dimension)
        for term in coefficients[-_TERMS:]
    ]
    products = [reduce(np.kron, factors) for factors in rules]
    return grid([(1 + nodes) / 2] * dimension), np.stack(products, axis=1)
