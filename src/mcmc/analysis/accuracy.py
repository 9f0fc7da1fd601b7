"""How far a cell's estimates fall from the answer, and how well that is known.

Errors are measured from the truth if it is *sharp*: far more precise than one run. Otherwise they
are measured from the cell's own mean at its longest length, moved into the range that a loose truth
allows. Arrays have the quantity as their last axis.
"""

from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from mcmc.analysis import intervals
from mcmc.analysis.performance import (
    SHARP,
    counted,
    covers,
    is_rounding,
    mean_and_error,
    rate,
    root_mean_square,
    truth_shift,
)
from mcmc.analysis.settling import Settling, settling
from mcmc.analysis.statistics import is_stepped, own_bias
from mcmc.analysis.truth import Truth
from mcmc.arrays import Floats
from mcmc.runs.estimates import Estimates
from mcmc.samplers.batches import BATCHES
from mcmc.study.cell import Cell

CLEAR = 3.3  # standard errors: one false alarm in a thousand
FEWEST = 10  # replicates from which to judge


class Accuracy:
    """All but `errors` and `rmse` describe the longest length."""

    def __init__(self, cell: Cell, estimates: Estimates, truth: Truth, cells: int) -> None:
        self.cell, self.estimates, self.truth = cell, estimates, truth
        self.last, self.se = estimates.estimate[:, -1], estimates.se[:, -1]
        self.count = counted(self.last)
        self.mean, self.mean_mcse = mean_and_error(self.last)
        self.sd = self.mean_mcse * np.sqrt(self.count)
        self.level = 0.001 / len(truth.values)  # of each test, so that a cell has that in all

        self.bias = self.mean - truth.values
        self.least_bias = np.sign(self.bias) * np.maximum(np.abs(self.bias) - truth.margins, 0)
        self.identical = self.sd <= 1e-13 * np.abs(self.mean)
        matches = root_mean_square(self.last - truth.values) <= (
            truth.margins + 1e-12 * np.abs(truth.values)
        )
        self.exact = (  # an estimator with no variance, and not a chain that sits on the answer
            matches
            & is_rounding(truth.margins, truth.values)
            & ~(self.sd > 1e-12 * np.abs(self.mean))
            & (not self._never_moves())
        )
        self.sharp = self.exact | (
            truth.margins <= SHARP * np.hypot(np.nan_to_num(self.sd), self.least_bias)
        )
        self.reference = ["truth" if sharp else "mean" for sharp in self.sharp]
        allowed = self.mean - np.nan_to_num(self.least_bias)
        self.centre = np.where(self.sharp, truth.values, allowed)
        self.errors = estimates.estimate - self.centre

        # With no truth, bias shows only as a drift from the shortest runs to the longest.
        shortest = estimates.estimate[:, 0] if len(cell.lengths) > 1 else np.nan
        self.drift, self.drift_mcse = mean_and_error(shortest - self.last)
        # Among a study's many cells some would look biased by chance, so this bar rises with them.
        bar = self.clear(min(0.001, 10 * self.level / cells))
        enough = self.count >= FEWEST
        self.stepped = is_stepped(cell.quantities, self.last)
        self.own_bias = own_bias(cell.quantities, self.stepped, self.sd, self.target_variance)
        early = self.own_bias * cell.lengths[-1] / cell.lengths[0]
        early = np.where(self.stepped, self.drift_mcse * np.sqrt(self.count) + self.sd, early)
        self.biased = np.abs(self.least_bias) > bar * self.mean_mcse + self.own_bias
        self.biased &= enough & ~self.exact
        self.drifts = enough & ~self.sharp & (np.abs(self.drift) > bar * self.drift_mcse + early)

    def _never_moves(self) -> bool:
        final = self.estimates.final
        still = (final == final[0]).all() and not self.cell.recipe.model.layout.integer.all()
        return bool((still and len(final) > 1) or not np.any(self.estimates.acceptance[:, -1] != 0))

    def clear(self, level: float | None = None, count: Floats | None = None) -> Floats:
        """The standard errors that a mean over the replicates exceeds by chance at that rate."""
        freedom = (self.count if count is None else count) - 1
        bar: Floats = np.maximum(CLEAR, -stdtrit(freedom, (level or self.level) / 2))
        return bar

    @cached_property
    def settling(self) -> Settling:
        return settling(self.estimates, self.cell.lengths[-1], self.level)

    @cached_property
    def lasting_bias(self) -> Floats:
        """What is clear of the noise, and is not owed to the start. No length removes it."""
        lasting = self.least_bias - self.settling.transient
        seen = self.biased & (np.abs(lasting) > CLEAR * self.mean_mcse + self.own_bias)
        return np.where(seen, lasting, 0.0)

    @cached_property
    def target_variance(self) -> Floats:
        with np.errstate(over="ignore"):
            variance: Floats = mean_and_error(self.estimates.spread[:, -1])[0] + self.sd**2
        return variance

    @cached_property
    def rmse(self) -> Floats:
        """(value, low, high; length; quantity)."""
        errors, count = self.errors, counted(self.errors)
        batches = np.minimum(self.cell.lengths, BATCHES)[:, None].astype(float)
        each = intervals.freedom(errors, self.estimates.se, batches)
        # A cell lies closer to its own mean than to the answer, by one degree of freedom.
        root = np.hypot(root_mean_square(errors), np.where(self.sharp, 0, self.mean_mcse))
        value, low, high = intervals.root_interval(root, each, count - ~self.sharp)
        error = np.where(self.sharp, self.truth.margins, 0)
        shift = truth_shift(error, mean_and_error(errors)[0], value)
        return np.array([value, np.maximum(low - shift, 0), high + shift])

    @cached_property
    def recent_slope(self) -> Floats:
        """(value, low, high), from the longest length that is at most an eighth of the last."""
        lengths = self.cell.lengths
        base = max([0, *(k for k, length in enumerate(lengths) if 8 * length <= lengths[-1])])
        line = rate(self.errors[:, [base, -1]], [lengths[base], lengths[-1]])
        return np.array([line["slope"], line["slope_low"], line["slope_high"]])

    def spread_ratio(self, level: float = 0.025, *, normal: bool = False) -> Floats:
        """(value, low, high): the estimates' sd over their own typical standard error."""
        batches = np.array(min(self.cell.lengths[-1], BATCHES), dtype=float)
        each = 1.0 if normal else intervals.freedom(self.last - self.mean, self.se, batches)
        with np.errstate(all="ignore"):
            below = 2 * self.count / np.maximum(intervals.relative_variance(self.se), 1e-6)
            ratio = self.sd / root_mean_square(self.se)
        return intervals.ratio_interval(ratio, each * (self.count - 1), below, level)

    @cached_property
    def coverage(self) -> Floats:
        """(value, low, high). The ends hold wherever in its range a sharp truth lies."""
        error = np.where(self.sharp, self.truth.margins, 0)
        shift = np.where(self.exact, 0, error)
        longest = self.last[:, None], self.se[:, None], self.cell.lengths[-1:]
        hits = (covers(*longest, self.centre + side * shift, error)[:, 0] for side in (0, -1, 1))
        shares = np.array([intervals.share_interval(own) for own in hits])
        return np.array([shares[0, 0], shares[:, 1].min(axis=0), shares[:, 2].max(axis=0)])
