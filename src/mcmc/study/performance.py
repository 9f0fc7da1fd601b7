"""Performance measures over replicates, each with its Monte Carlo standard error.

The errors assume nothing about the shape of the estimates' law: each is the standard error of a
mean over replicates, carried through a square root where need be. A replicate that has failed by
some length is counted in `failed` there, and in no other measure.
"""

from functools import cache

import numpy as np
from scipy.special import stdtrit

from mcmc.arrays import Floats
from mcmc.sampling.estimates import BATCHES, Estimates

_RESAMPLES, _MOST_GROUPS = 1000, 1000


def mean_and_error(terms: Floats) -> tuple[Floats, Floats]:
    """Over the first axis, leaving out NaN. The error needs two terms."""
    count = np.sum(~np.isnan(terms), axis=0)
    with np.errstate(all="ignore"):
        mean = np.nansum(terms, axis=0) / count
        return mean, np.sqrt(np.nansum((terms - mean) ** 2, axis=0) / (count - 1) / count)


def half_widths(se: Floats, lengths: list[int]) -> Floats:
    """Of each replicate's own 95% interval, from Student's t on its batches."""
    freedom = np.minimum(lengths, BATCHES) - 1
    widths: Floats = se * stdtrit(freedom, 0.975)[:, None]
    return widths


def covers(estimates: Estimates, lengths: list[int], truth: Floats, slack: Floats) -> Floats:
    """1 or 0 for each interval, or NaN. The `slack` is the truth's own error."""
    widths = half_widths(estimates.se, lengths) + slack + 1e-13 * np.abs(truth)
    margin = widths - np.abs(estimates.estimate - truth)
    return np.where(np.isnan(margin), np.nan, margin >= 0)


def measures(
    estimates: Estimates, lengths: list[int], truth: Floats, slack: Floats
) -> dict[str, Floats]:
    """The columns of summary.csv from `truth` on, each shaped (length, quantity)."""
    values = estimates.estimate
    count = np.sum(~np.isnan(values), axis=0)
    mean, mean_mcse = mean_and_error(values)
    errors = values - truth
    with np.errstate(all="ignore"):
        variance, variance_mcse = mean_and_error((values - mean) ** 2 * (count / (count - 1)))
        square, square_mcse = mean_and_error(errors**2)
        rmse = np.sqrt(square)
        rmse_mcse = np.where(square_mcse == 0, 0, square_mcse / (2 * rmse))
        # The target's variance is that within the runs plus that between them.
        target_variance = mean_and_error(estimates.spread)[0] + variance
        ess = np.where(variance > (1e-13 * mean) ** 2, target_variance / variance, np.nan)
    absolute, absolute_mcse = mean_and_error(np.abs(errors))
    coverage, coverage_mcse = mean_and_error(covers(estimates, lengths, truth, slack))
    acceptance = mean_and_error(estimates.acceptance)[0]
    return {
        "truth": np.broadcast_to(truth, mean.shape),
        "mean": mean,
        "variance": variance,
        "variance_mcse": variance_mcse,
        "bias": mean - truth,
        "bias_mcse": np.where(np.isnan(truth), np.nan, mean_mcse),
        "rmse": rmse,
        "rmse_mcse": rmse_mcse,
        "mean_abs_error": absolute,
        "mean_abs_error_mcse": absolute_mcse,
        "coverage": coverage,
        "coverage_mcse": coverage_mcse,
        "ess": ess,
        "acceptance": np.broadcast_to(acceptance[:, None], mean.shape),
    }


@cache
def _multiplicities(groups: int) -> Floats:
    generator = np.random.Generator(np.random.SFC64(groups))
    return generator.multinomial(groups, np.full(groups, 1 / groups), _RESAMPLES).astype(float)


def resampled_means(terms: Floats) -> Floats:
    """The mean over replicates in row 0, and then over bootstrap resamples of them.

    One pass gives a replicate's every length, so whole replicates are resampled. Every call
    uses the same resamples. Beyond 1000 replicates they are drawn in 1000 groups.
    """
    groups = min(len(terms), _MOST_GROUPS)
    starts = np.arange(groups) * len(terms) // groups
    known = ~np.isnan(terms)
    weights = np.vstack([np.ones(groups), _multiplicities(groups)])
    sums, counts = (
        np.tensordot(weights, np.add.reduceat(x, starts), axes=1)
        for x in (np.where(known, terms, 0), known.astype(float))
    )
    with np.errstate(invalid="ignore"):
        means: Floats = sums / counts
    return means


def interval(resampled: Floats) -> Floats:
    """The statistic in row 0, and the ends of its 95% percentile interval."""
    with np.errstate(invalid="ignore"):
        return np.array([resampled[0], *np.percentile(resampled[1:], [2.5, 97.5], axis=0)])


def rate(errors: Floats, lengths: list[int]) -> dict[str, Floats]:
    """The least-squares line of log mean absolute error on log length, for each quantity."""
    x = np.log(lengths)[:, None]
    with np.errstate(all="ignore"):
        y = np.log(resampled_means(np.abs(errors)))
        y[~np.isfinite(y)] = np.nan
        slopes = np.sum((x - x.mean()) * y, axis=1) / np.sum((x - x.mean()) ** 2)
    slope, low, high = interval(slopes)
    if len(errors) < 2:
        low = high = slope * np.nan
    intercept = y[0].mean(axis=0) - slope * x.mean()
    return {"slope": slope, "slope_low": low, "slope_high": high, "intercept": intercept}
