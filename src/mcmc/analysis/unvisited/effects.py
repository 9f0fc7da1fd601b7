"""How far a cell's answers would move if they took in the mass that its runs missed.

That mass is known only through weighted draws, so each difference from the runs counts only as far
as it is clear of their noise. A quantity that is the same in every mode then does not move at all.
"""

import numpy as np

from mcmc.analysis.accuracy import Accuracy
from mcmc.arrays import Booleans, Floats

_MATERIAL = 0.5  # of one run's error
_ERRORS = 4.5  # of the weighted draws. It is high since their own estimate of it is rough


class MissingMass:
    """The quantities' `values` (n, quantity) at draws whose `weights` sum to its share.

    `seen` holds those values at the runs' last points.
    """

    def __init__(self, accuracy: Accuracy, seen: Floats, values: Floats, weights: Floats) -> None:
        self._accuracy, self._seen, self._share = accuracy, seen, min(float(weights.sum()), 1.0)
        self._values = np.where(known := np.isfinite(values), values, 0.0)
        self._weights = weights[:, None] * known / (weights @ known)
        self._noise = _ERRORS * np.sqrt(np.sum(self._weights**2, axis=0))  # for an sd of 1

    def moves(self) -> Booleans:
        """The quantities that it moves by much of a run's error, or by their tolerance."""
        accuracy, cell = self._accuracy, self._accuracy.cell
        quantities = cell.quantities
        kinds = [quantities.are("mean"), quantities.are("sd"), quantities.are("quantile")]
        of_evidence = -np.log1p(-self._share)
        shifts = np.select(
            kinds, [self._of_mean(), self._of_sd(), self._of_quantile()], of_evidence
        )
        tolerances = [cell.tolerance.get(name, np.inf) for name in quantities.names]
        # Where runs do not differ there is no error to judge by: each should have had a draw there.
        felt = ~accuracy.identical | (self._share * cell.lengths[-1] > 1)
        bar = np.fmin(_MATERIAL * accuracy.sd, tolerances) + 1e-9 * np.abs(accuracy.mean)
        return np.asarray(felt & (shifts > bar))

    def is_absent(self) -> bool:
        """Whether some quantity varied too little for the runs to have had a quarter of the share.

        By Chebyshev's inequality, their share there is at most their variance over the gap squared.
        """
        accuracy = self._accuracy
        gaps = self._gap(self._values, accuracy.mean, accuracy.target_variance)
        plain = accuracy.cell.quantities.are("mean") & accuracy.cell.recipe.self_normalized
        return bool((plain & (4 * accuracy.target_variance < self._share * gaps**2)).any())

    def _mean(self, terms: Floats) -> Floats:
        return np.asarray(np.sum(self._weights * terms, axis=0))

    def _gap(
        self, terms: Floats, usual: Floats, variance: Floats, error: Floats | None = None
    ) -> Floats:
        """From the runs' `usual` value of a term with that `variance`, as far as it is clear."""
        mean = self._mean(terms)
        own = self._mean((terms - mean) ** 2)
        # Draws that happen to miss a rare event, or a long tail, seem to vary too little.
        likely = np.where(own > (1e-9 * mean) ** 2, np.fmin(variance, 25 * own), variance)
        noise = self._noise * np.sqrt(np.fmax(own, likely))
        error = self._accuracy.mean_mcse if error is None else error
        gap = mean - usual
        return np.asarray(np.sign(gap) * (np.abs(gap) - np.hypot(noise, _ERRORS * error)).clip(0))

    def _of_mean(self) -> Floats:
        accuracy = self._accuracy
        if not accuracy.cell.recipe.self_normalized:  # it integrates, so the mass simply adds
            return self._share * np.abs(self._mean(self._values))
        gaps = self._gap(self._values, accuracy.mean, accuracy.target_variance)
        return self._share * np.abs(gaps)

    def _of_sd(self) -> Floats:
        accuracy, share = self._accuracy, self._share
        variance, middle = accuracy.mean**2, self._seen.mean(axis=0)
        between = self._gap(self._values, middle, variance, np.sqrt(variance / len(self._seen)))
        squares = (self._values - self._mean(self._values)) ** 2
        error = 2 * accuracy.mean * (accuracy.mean_mcse + accuracy.own_bias)
        within = self._gap(squares, variance, 4 * variance * accuracy.target_variance, error)
        whole = variance + share * within + share * (1 - share) * between**2
        return np.asarray(np.abs(np.sqrt(whole) - accuracy.mean))

    def _of_quantile(self) -> Floats:
        """To first order: the change in the chance below it, over the density there."""
        accuracy, length = self._accuracy, self._accuracy.cell.lengths[-1]
        p = np.array([own.probability or np.nan for own in accuracy.cell.quantities.statistics])
        variance, margin = p * (1 - p), _ERRORS * accuracy.mean_mcse + accuracy.own_bias
        under, reaching = (
            self._values < accuracy.mean - margin,
            self._values <= accuracy.mean + margin,
        )
        below, up_to = (
            self._gap(own.astype(float), p, variance, 0 * p) for own in (under, reaching)
        )
        change = self._share * np.maximum(below, -up_to).clip(0)
        # A discrete quantity has no density. Its quantile may jump once the change can be seen.
        jumps = np.where(change > np.sqrt(variance / length), np.inf, 0.0)
        smooth = change * np.sqrt(accuracy.target_variance / variance)
        return np.where(accuracy.stepped, jumps, smooth)
