"""Diagnostics of importance weights, given on the log scale and up to a constant."""

import numpy as np
from numpy.typing import ArrayLike

from mcmc.arrays import Floats, Integers
from mcmc.diagnostics._arguments import as_floats
from mcmc.diagnostics._flags import Estimate, Flag, report

_LEAST_TAIL = 5
_TIE = 1e-10  # log weights closer than this differ only by rounding


def weight_ess(log_weights: ArrayLike) -> float | Floats:
    """Kish's effective sample size (Σw)² / Σw², along the last axis. A weight may be zero."""
    relative, flags = _relative_to_largest(log_weights)
    weights = np.exp(relative)
    size = weights.sum(axis=-1) ** 2 / np.square(weights).sum(axis=-1)
    return report("The ESS of the weights", Estimate(np.asarray(size), flags))


def pareto_k(log_weights: ArrayLike) -> float | Floats:
    """The shape of a generalised Pareto fit to the largest weights, along the last axis.

    Weights have moments of order below 1/k: above 0.5 their variance is infinite, and above 0.7
    no practical sample is enough (Vehtari et al. 2024, Pareto smoothed importance sampling).
    """
    relative, flags = _relative_to_largest(log_weights)
    length = relative.shape[-1]
    below_tail = max(0, length - 1 - int(np.ceil(min(length / 5, 3 * np.sqrt(length)))))
    largest = np.sort(np.partition(relative, below_tail)[..., below_tail:])

    shape = np.full(flags.shape, np.nan)
    # Ties give each run a tail of its own length. The fit itself is a matrix operation.
    for run in np.ndindex(flags.shape):
        threshold = largest[run][0]
        tail = largest[run][largest[run] > threshold + _TIE]
        if len(tail) >= _LEAST_TAIL:
            shape[run] = _pareto_shape(tail + np.log(-np.expm1(threshold - tail)))
        elif not flags[run]:
            flags[run] = Flag.NO_TAIL
    return report("Pareto k", Estimate(shape, flags))


def _relative_to_largest(log_weights: ArrayLike) -> tuple[Floats, Integers]:
    """Log weights with a maximum of 0 in each run, or NaN throughout a flagged run."""
    values = as_floats(log_weights, "log_weights")
    peak = values.max(axis=-1)
    flags = np.select([peak == -np.inf, ~np.isfinite(peak)], [Flag.NO_WEIGHT, Flag.BAD_WEIGHT])
    return values - np.where(flags, np.nan, peak)[..., None], flags


def _pareto_shape(log_excess: Floats) -> float:
    """Zhang and Stephens's (2009) estimate from the sorted logs of excesses over a threshold.

    With θ = −k/σ the likelihood is greatest at k(θ) = mean log(1 − θx). The estimate is k at
    the mean of a grid of θ, weighted by that profile likelihood.
    """
    count = len(log_excess)
    # In units of the first quartile. The clip averts overflow, and only where k is far above 1.
    excess = np.exp(np.minimum(log_excess - log_excess[int(count / 4 + 0.5) - 1], 600))
    points = 30 + int(np.sqrt(count))
    theta = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / 3
    theta = theta[theta != 0]
    shapes = np.log1p(-np.outer(theta, excess)).mean(axis=1)
    log_likelihood = count * (np.log(-theta / shapes) - shapes - 1)
    best = np.average(theta, weights=np.exp(log_likelihood - log_likelihood.max()))
    shape = np.log1p(-best * excess).mean()
    # A prior worth ten observations at k = 0.5 steadies short tails.
    return float((count * shape + 10 * 0.5) / (count + 10))
