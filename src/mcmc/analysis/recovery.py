"""How well a cell's fits recover their true values: the columns of recovery.csv and fits.csv.

The measures are those of Morris, White and Crowther (2019), each with its Monte Carlo error. A fit
that failed is counted in `failed`, and in no measure. One that diverged is counted, and kept.
"""

from functools import cached_property
from typing import Any

import numpy as np

from mcmc.analysis import calibration
from mcmc.analysis.performance import counted, mean_and_error, root_mean_square
from mcmc.arrays import Booleans, Floats
from mcmc.digests import digest
from mcmc.engine.streams import seed_sequence
from mcmc.runs.replicates import Outcome
from mcmc.simulation.intervals import INTERVAL
from mcmc.simulation.watch import FEWEST_DRAWS, Fits
from mcmc.study.cell import Cell

ENOUGH_DRAWS = 100  # effective ones; with fewer, a 95% interval covers under 94% of the time


class Recovery:
    """`level` is each quantity's chance of a false alarm. Arrays are (replicate, quantity)."""

    def __init__(self, cell: Cell, outcome: Outcome, level: float) -> None:
        self.cell, self.level, self.length = cell, level, cell.lengths[-1]
        self.names, places = list(cell.recovered), list(cell.recovered.values())
        self.fits = Fits(
            **{k: x[..., places] if x.ndim > 1 else x for k, x in outcome.fits.items()}
        )
        self.divergences = outcome.estimates.divergences[:, -1]
        self.is_ranked = bool(cell.simulation and cell.simulation.scheme.is_from_model)
        fits = self.fits
        self.sound: Booleans = np.isfinite(fits.estimate) & np.isfinite(fits.truth)
        if self.is_ranked:  # a draw that the data rule out has a log likelihood, and it is -inf
            self.sound[:, -1] = ~np.isnan(fits.below[:, -1] + fits.truth[:, -1])
        self._moved = np.asarray((outcome.fits["spread"] > 0).any(axis=1))
        self._moved |= outcome.estimates.acceptance[:, -1] > 0
        self._moved |= (
            cell.recipe.model.layout.integer.all()
        )  # such a target may be all but a point

    def _kept(self, values: Floats | Booleans) -> Floats:
        return np.where(self.sound, values, np.nan)

    def times_of(self, se: Floats, spread: Floats, length: int) -> Floats:
        """The draws that are worth one independent draw. NaN where a quantity did not vary."""
        with np.errstate(all="ignore"):
            times = np.where(spread > 0, length * se**2 / spread, np.nan)
        times = np.fmax(times, self.length / self.fits.weight_size[:, None])
        return np.where(self._moved[:, None] | np.isnan(spread), times, length)

    @cached_property
    def times(self) -> Floats:
        return self._kept(self.times_of(self.fits.se, self.fits.spread, self.length))

    @cached_property
    def effective_draws(self) -> Floats:
        """(quantity,) The harmonic mean over the fits, in which the slow ones count most."""
        with np.errstate(divide="ignore"):
            return self.length / np.nan_to_num(mean_and_error(self.times)[0], nan=1.0)

    @cached_property
    def _memory(self) -> Floats:
        """(quantity,) The longest of three times: its own, its test's and the log likelihood's.

        The last is slow wherever a chain swings from side to side, which a mean does not show.
        """
        below = self._kept(self.fits.below)
        with np.errstate(all="ignore"):
            errors = np.nansum(self._kept(self.fits.below_se) ** 2, axis=0)
            tested = self.length * errors / np.nansum(below * (1 - below), axis=0)
        own = np.fmax(self.length / self.effective_draws, tested)
        memory: Floats = np.maximum(np.maximum(own, own[-1]), 1 / 3)
        return memory

    @cached_property
    def ranks(self) -> tuple[Floats, Floats]:
        """Each true value's, and for each quantity the greatest that one can be. NaN if none."""
        fits, ranks = self.fits, np.full(self.sound.shape, np.nan)
        most = np.full(len(self.names), np.nan)
        for q, name in enumerate(self.names if self.is_ranked else ()):
            seed = seed_sequence(self.cell.seed, digest("ties", name), 0)
            chances = np.random.default_rng(seed).random((len(ranks), 2)).T
            if self.cell.recipe.weighted:
                shares, effective = (
                    (fits.below[:, q], fits.at_most[:, q]),
                    self.length / self._memory,
                )
                found = calibration.resampled_ranks(*shares, effective[q], chances)
            else:
                counts = fits.counts[..., q]
                found = calibration.thinned_ranks(counts, self.length, self._memory[q], chances[0])
            ranks[:, q], most[q] = found
        return self._kept(ranks), most

    @cached_property
    def levels(self) -> Floats:
        """(quantity,) Even the fewest draws may be correlated, so their ranks must be far out."""
        most = self.ranks[1]
        return np.where(np.isnan(most), np.nan, self.level / np.where(most > FEWEST_DRAWS, 1, 1000))

    @cached_property
    def calibrated(self) -> list[str]:
        if not self.is_ranked:
            return [""] * len(self.names)
        (ranks, most), verdicts = self.ranks, []
        for q, (own, draws) in enumerate(zip(ranks.T, self.effective_draws, strict=True)):
            telling = counted(own) >= calibration.FEWEST_RANKS and draws >= ENOUGH_DRAWS
            rejected = calibration.is_rejected(own, int(most[q]), self.levels[q])
            verdicts.append("no" if rejected else "yes" if telling else "unclear")
        return verdicts

    @cached_property
    def covers(self) -> Floats:
        return self._kept(_within(self.fits.below, self.fits.at_most))

    @cached_property
    def excludes_zero(self) -> Floats:
        excludes = self._kept(~_within(self.fits.below_zero, self.fits.at_most_zero))
        excludes[:, len(self.names) - self.is_ranked :] = np.nan  # a log likelihood has no null
        return excludes

    def columns(self) -> dict[str, Any]:
        """Of recovery.csv, with a row for each quantity."""
        fits, count = self.fits, len(self.names)
        with np.errstate(all="ignore"):
            errors = self._kept(fits.estimate - fits.truth)
            rmse = root_mean_square(errors)
            rmse_mcse = np.where(rmse == 0, 0, rmse * mean_and_error((errors / rmse) ** 2)[1] / 2)
            measures = {
                "bias": mean_and_error(errors),
                "rmse": (rmse, rmse_mcse),
                "coverage": _share(self.covers),
                "width": mean_and_error(self._kept(fits.high - fits.low)),
                "power": _share(self.excludes_zero),
            }
        return {
            "quantity": self.names,
            "length": np.full(count, self.length),
            "replicates": np.full(count, len(errors)),
            "failed": np.sum(~self.sound, axis=0),
            "diverged": np.sum(self.sound & (self.divergences[:, None] > 0), axis=0),
            **{
                name + end: values
                for name, pair in measures.items()
                for end, values in zip(("", "_mcse"), pair, strict=True)
            },
            "ess": self.effective_draws,
            "calibrated": self.calibrated,
            "max_rank": self.ranks[1],
            "rank_level": self.levels,
        }

    def fit_columns(self) -> dict[str, Any]:
        """Of fits.csv, with a row for each quantity and replicate."""
        fits, (ranks, most), shape = self.fits, self.ranks, self.sound.shape
        with np.errstate(divide="ignore"):
            effective = self.length / self.times
        columns = {
            "quantity": np.array(self.names, dtype=object),
            "replicate": np.arange(shape[0])[:, None],
            "true_value": fits.truth,
            **{name: self._kept(getattr(fits, name)) for name in ("estimate", "se", "low", "high")},
            "share_below": self._kept((fits.below + fits.at_most) / 2),
            "covers": self.covers,
            "excludes_zero": self.excludes_zero,
            "rank": ranks,
            "max_rank": most,
            "ess": effective,
            "divergences": self.divergences[:, None],
        }
        return {name: np.broadcast_to(own, shape).T.ravel() for name, own in columns.items()}


def _within(below: Floats, at_most: Floats) -> Booleans:
    """Whether a value is in the central interval, ends included, from the shares up to it."""
    inside: Booleans = (at_most >= INTERVAL[0] - 1e-12) & (below <= INTERVAL[1] + 1e-12)
    return inside


def _share(hits: Floats) -> tuple[Floats, Floats]:
    """A share of none or of all is no surer than one that is a single replicate away."""
    count = counted(hits)
    share = np.nansum(hits, axis=0) / count
    near = np.clip(share, 1 / (count + 1), count / (count + 1))
    return share, np.sqrt(near * (1 - near) / count)
