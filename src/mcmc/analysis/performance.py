"""Performance measures over replicates, each with its Monte Carlo standard error.

The errors assume nothing about the shape of the estimates' law: each is the standard error of a
mean over replicates, carried through a square root where need be, and joined with the truth's own
error. A replicate that has failed by some length is counted in `failed` there, and in no other
measure.
"""

import numpy as np
from scipy.special import stdtrit

from mcmc.arrays import Booleans, Floats, unit_of
from mcmc.runs.estimates import Estimates
from mcmc.samplers.batches import BATCHES

SHARP = 0.2  # a truth can judge a run if its error is within this share of the run's


def counted(terms: Floats) -> Floats:
    count: Floats = np.sum(~np.isnan(terms), axis=0, dtype=float)
    return count


def mean_and_error(terms: Floats) -> tuple[Floats, Floats]:
    """Over the first axis, leaving out NaN. The error needs two terms."""
    count = counted(terms)
    with np.errstate(all="ignore"):
        mean = np.nansum(terms, axis=0) / count
        return mean, root_mean_square(terms - mean) / np.sqrt(count - 1)


def root_mean_square(terms: Floats) -> Floats:
    unit = unit_of(terms)
    with np.errstate(all="ignore"):
        root: Floats = unit * np.sqrt(np.nansum((terms / unit) ** 2, axis=0) / counted(terms))
    return root


def half_widths(se: Floats, lengths: list[int]) -> Floats:
    """Of each replicate's own 95% interval, from Student's t on its batches."""
    freedom = np.minimum(lengths, BATCHES) - 1
    widths: Floats = se * stdtrit(freedom, 0.975)[:, None]
    return widths


def covers(values: Floats, se: Floats, lengths: list[int], truth: Floats, error: Floats) -> Floats:
    """1 or 0 for each interval, or NaN.

    An estimator with no variance is forgiven the truth's `error`, if that is merely rounding.
    """
    slack = np.where(is_rounding(error, truth), error, 0) + 1e-13 * np.abs(truth)
    slack = np.where(se <= 1e-12 * np.abs(truth), slack, 0)
    margin = half_widths(se, lengths) + slack - np.abs(values - truth)
    return np.where(np.isnan(margin), np.nan, margin >= 0)


def is_rounding(error: Floats, truth: Floats) -> Booleans:
    small: Booleans = error <= np.where(truth == 0, 1e-300, 1e-4 * np.abs(truth))
    return small


def truth_shift(error: Floats, bias: Floats, rmse: Floats) -> Floats:
    """The most that the truth's `error` can move a measure of the errors' size."""
    with np.errstate(all="ignore"):
        shift: Floats = error * np.fmin(1, (np.abs(bias) + error) / rmse)
    return shift


def measures(
    estimates: Estimates,
    lengths: list[int],
    truth: Floats,
    error: Floats,
    margin: Floats | None = None,
) -> dict[str, Floats]:
    """The columns of summary.csv from `truth` on, each shaped (length, quantity).

    If the truth's `error` is a standard error, the `margin` is a bound.
    """
    values = estimates.estimate
    count = counted(values)
    mean, mean_mcse = mean_and_error(values)
    errors = values - truth
    rmse = root_mean_square(errors)
    with np.errstate(all="ignore"):
        variance, variance_mcse = mean_and_error((values - mean) ** 2 * (count / (count - 1)))
        rmse_mcse = np.where(rmse == 0, 0, rmse * mean_and_error((errors / rmse) ** 2)[1] / 2)
        # The target's variance is that within the runs plus that between them.
        target_variance = mean_and_error(estimates.spread)[0] + variance
        ess = np.where(variance > (1e-13 * mean) ** 2, target_variance / variance, np.nan)
        blunt = (error if margin is None else margin) > SHARP * rmse
        blunt &= mean_mcse > 1e-12 * np.abs(mean)
    shift = truth_shift(error, mean - truth, rmse)
    absolute, absolute_mcse = mean_and_error(np.abs(errors))
    covered = covers(values, estimates.se, lengths, truth, error)
    coverage, coverage_mcse = mean_and_error(np.where(blunt, np.nan, covered))
    acceptance = mean_and_error(estimates.acceptance)[0]
    divergences = mean_and_error(estimates.divergences)[0]
    return {
        "truth": np.broadcast_to(truth, mean.shape),
        "mean": mean,
        "variance": variance,
        "variance_mcse": variance_mcse,
        "bias": mean - truth,
        "bias_mcse": np.hypot(mean_mcse, error),
        "rmse": rmse,
        "rmse_mcse": np.hypot(rmse_mcse, shift),
        "mean_abs_error": absolute,
        "mean_abs_error_mcse": np.hypot(absolute_mcse, shift),
        "coverage": coverage,
        "coverage_mcse": coverage_mcse,
        "ess": ess,
        "acceptance": np.broadcast_to(acceptance[:, None], mean.shape),
        "divergences": np.broadcast_to(divergences[:, None], mean.shape),
    }


def rate(errors: Floats, lengths: list[int]) -> dict[str, Floats]:
    """The least-squares line of log mean absolute error on log length, for each quantity.

    One pass gives a replicate's every length, so the slope's error comes from the influence of
    whole replicates on it.
    """
    x = np.log(lengths)[:, None]
    with np.errstate(all="ignore"):
        size = mean_and_error(np.abs(errors))[0]
        y = np.where(size > 0, np.log(size), np.nan)
        weights = (x - x.mean()) / np.sum((x - x.mean()) ** 2)
        slope = np.sum(weights * y, axis=0)
        influence = np.sum(weights * np.nan_to_num(np.abs(errors) / size - 1), axis=1)
        count = counted(errors[:, -1])
        # Dividing by each sample's own mean takes up a further degree of freedom.
        error = mean_and_error(influence)[1] * np.sqrt((count - 1) / (count - 2))
    half = stdtrit(count - 2, 0.975) * error
    return {
        "slope": slope,
        "slope_low": slope - half,
        "slope_high": slope + half,
        "intercept": y.mean(axis=0) - slope * x.mean(),
    }
