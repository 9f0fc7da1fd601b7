"""Globally adaptive cubature on boxes, for the density and every quantity at once.

The cells with the most error are cut along the axis to blame. A cell's error is its rule's estimate
together with whatever the formulas suggest that its nodes have missed.
"""

from dataclasses import dataclass

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.exact.cells import Surveyor
from mcmc.exact.integrand import Integrand
from mcmc.exact.region import Chart, divisible, split
from mcmc.exact.rules import TERMS
from mcmc.exact.tally import Estimate, Tally, Totals
from mcmc.exact.witnesses import log_overlooked

_MOST_ROUNDS = 200
_WORTH_A_LOOK = 30  # log of the total mass over the mass that a cell may overlook
_POLE_SHARE = 2e-3  # of the acceptable error, that cells beside a pole may have
_NEXT_TO_NOTHING = 1e-12  # the acceptable error of a quantity that is the same at every node


@dataclass(frozen=True)
class Effort:
    nodes: int  # along each axis of a cell; even, so that none is at a centre of symmetry
    parts: int  # that a cell is cut into
    tolerance: float  # the error aimed for, relative to the quantity's spread
    acceptable: float  # and the error above which the result is refused
    points: int  # the budget


class Cubature:
    """A mesh of cells in a chart's coordinates, and what its nodes have found.

    `log_typical` is the log density in the bulk of the mass.
    """

    def __init__(
        self, integrand: Integrand, chart: Chart, log_typical: float, effort: Effort
    ) -> None:
        self.surveyor, self.effort = Surveyor(integrand, chart, log_typical, effort.nodes), effort

    def integrate(self, low: Floats, high: Floats, known: Floats) -> Estimate:
        """Expectations over the cells from `low` to `high`.

        `known` holds coordinates (n, d) at which there may be mass that the nodes would miss.
        """
        surveyor = self.surveyor
        cells, witnesses = surveyor.measure(low, high)
        witnesses = np.concatenate([witnesses, surveyor.testify(known)])
        overlooked = log_overlooked(low, high, cells.log_scale, witnesses)
        surveyor.evaluations = 0
        for rounds_left in range(_MOST_ROUNDS, -1, -1):
            totals = Totals(cells)
            errors = _errors(totals)
            can_cut = divisible(low, high)
            axes = can_cut & (overlooked > totals.log_normalizer - _WORTH_A_LOOK)[:, None]
            # A cell that is known to be wrong, or may hide an event, may overdraw the budget.
            if surveyor.evaluations < self.effort.points:
                axes |= _worst(errors * can_cut[:, None], totals, self.effort.tolerance)
            else:
                blind = totals.hidden.sum(axis=(0, 2)) > errors.sum(axis=(0, 2)) / 2
                hidden = totals.hidden * blind[:, None] * can_cut[:, None]
                axes |= _worst(hidden, totals, self.effort.tolerance)
            cut = np.asarray(axes.any(axis=1))
            new_low, new_high = split(low[cut], high[cut], axes[cut], self.effort.parts)
            spent = surveyor.evaluations + len(new_low) * len(surveyor.rule.nodes)
            if not cut.any() or spent > 2 * self.effort.points or not rounds_left:
                break
            new_cells, new_witnesses = surveyor.measure(new_low, new_high)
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
        return _judge(totals, errors, can_cut, unaccounted, self.effort.acceptable)


def _errors(totals: Totals) -> Floats:
    """(cell, column, d): the errors that are due to each axis."""
    return np.asarray(totals.residuals.reshape(*totals.hidden.shape, TERMS).sum(-1) + totals.hidden)


def _judge(
    totals: Totals, errors: Floats, can_cut: Booleans, unaccounted: float, acceptable: float
) -> Estimate:
    # Beside a pole the nodes see only a part of what is there, and if the integral diverges the
    # error falls like 1 / log(cell width), which is easily taken for slow convergence.
    peaks = totals.cells.peaks
    lowest = np.where(peaks > 0, peaks, np.inf).min(axis=0)  # a rare event is not a pole
    towering = peaks > np.maximum(1e3 * totals.sizes, 10 * lowest)
    near_poles = (errors * (~can_cut[:, None] | towering[:, :, None])).sum(axis=(0, 2))
    error = errors.sum(axis=(0, 2))
    allowance = totals.rounding + _NEXT_TO_NOTHING * (totals.spreads == 0)
    settled = (
        (error <= acceptable * totals.spreads + allowance)
        & (near_poles <= _POLE_SHARE * acceptable * totals.spreads + allowance)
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
