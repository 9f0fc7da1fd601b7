"""Estimates of the integrated autocorrelation time τ = 1 + 2 Σₜ ρₜ, over lags t ≥ 1.

The mean of n draws with variance σ² has variance near σ² τ / n. The sum of all the sample
autocorrelations is zero whatever τ is, so each method is a rule for where to stop.
"""

from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mcmc.arrays import Booleans, Floats, Integers
from mcmc.diagnostics._arguments import as_chains, as_count, choose
from mcmc.diagnostics._correlation import mean_autocovariance
from mcmc.diagnostics._flags import LEAST_ESS_PER_CHAIN, Estimate, Flag, report
from mcmc.diagnostics._mishaps import first_mishaps
from mcmc.diagnostics._runs import Statistic, evaluate
from mcmc.diagnostics._transforms import split

_SOKAL_WINDOW = 5  # correlation times
# With geometric decay, fewer lags or shorter batches than these lose over a tenth of τ.
_LEAST_LAGS = 1.25  # correlation times
_LEAST_BATCH = 5  # correlation times


def correlation_time(
    x: ArrayLike,
    method: Literal["geyer", "sokal", "batch_means", "varfact"] = "geyer",
    *,
    lags: int = 40,
    batches: int = 32,
) -> float | Floats:
    """How many draws of `x` (..., chain, draw) are worth one independent draw, for the mean.

    "geyer" is the estimate behind `ess`. "sokal" sums over five correlation times, "varfact"
    over `lags` lags, and "batch_means" compares the means of `batches` pieces of each chain.
    """
    lags, batches = as_count(lags, "lags", least=1), as_count(batches, "batches", least=2)
    methods: dict[str, tuple[Statistic, int]] = {
        "geyer": (split_geyer, 10),
        "sokal": (_sokal, 10),
        "batch_means": (partial(_batch_means, batches=batches), max(10, 2 * batches)),
        "varfact": (partial(_varfact, lags=lags), max(10, 2 * lags)),
    }
    statistic, least_draws = choose(method, methods)
    chains = as_chains(x)
    estimate = evaluate(statistic, chains, least_draws=least_draws)
    return report("The correlation time", estimate, first_mishaps(chains))


def geyer(runs: Floats, max_lag: int | None = None) -> Floats:
    """Geyer's (1992) initial monotone sequence, over chains as in Vehtari et al. (2021).

    For a reversible chain the sums ρ₂ₖ + ρ₂ₖ₊₁ are positive and decrease, so the first one
    that is not positive marks where noise takes over.
    """
    count, chains, length = runs.shape
    last_lag = length - 2
    # Most sequences end early, and few lags halve the transform. The rest are done again.
    max_lag = max_lag or min(last_lag, max(64, length // 16))
    covariance = mean_autocovariance(runs, max_lag)
    within = covariance[:, :1] * length / (length - 1)
    between = runs.mean(axis=2).var(axis=1, ddof=1, keepdims=True) if chains > 1 else 0.0
    correlation = 1 - (within - covariance) / (covariance[:, :1] + between)
    correlation[:, 0] = 1

    even, odd = correlation[:, 0:max_lag:2], correlation[:, 1::2]
    pairs = even + odd
    ended = pairs <= 0
    end = _first_or_last(ended)
    monotone = np.minimum.accumulate(pairs, axis=1)
    total = monotone.sum(axis=1, where=np.arange(pairs.shape[1]) < end[:, None])
    # Half of the closing pair steadies the estimate for antithetic chains.
    closing = even[np.arange(count), end]
    unfinished = ~ended.any(axis=1)
    time: Floats = 2 * total - 1 + np.where(unfinished, closing, np.maximum(closing, 0))

    if max_lag < last_lag and unfinished.any():
        time[unfinished] = geyer(runs[unfinished], last_lag)
    return time


def judge(time: Floats, chains: int, length: int, longest: float = np.inf) -> Estimate:
    """Correlation times with their floor applied and their doubts flagged.

    `longest` is the greatest time that the method could have measured.
    """
    floor = 1 / np.log10(chains * length)  # an estimate near 0 would claim unbounded precision
    bounded = np.maximum(time, floor)
    flags = (
        Flag.CAPPED.where(time < floor)
        | Flag.TOO_SHORT.where(length < LEAST_ESS_PER_CHAIN * bounded)
        | Flag.TRUNCATED.where(time > longest)
    )
    return Estimate(bounded, flags)


def split_geyer(runs: Floats) -> Estimate:
    _, chains, length = runs.shape
    return judge(geyer(split(runs)), chains, length - length % 2)


def _sokal(runs: Floats) -> Estimate:
    count, chains, length = runs.shape
    times = _partial_sums(runs, length - 1)
    window = _first_or_last(np.arange(length) >= _SOKAL_WINDOW * times)
    return judge(times[np.arange(count), window], chains, length)


def _varfact(runs: Floats, lags: int) -> Estimate:
    _, chains, length = runs.shape
    return judge(_partial_sums(runs, lags)[:, -1], chains, length, longest=lags / _LEAST_LAGS)


def _batch_means(runs: Floats, batches: int) -> Estimate:
    count, chains, length = runs.shape
    size = length // batches
    kept = runs[..., -size * batches :]  # the earliest draws are the least valuable
    means = kept.reshape(count, chains * batches, size).mean(axis=2)
    time = size * means.var(axis=1, ddof=1) / kept.var(axis=(1, 2), ddof=1)
    return judge(time, chains, length, longest=size / _LEAST_BATCH)


def _partial_sums(runs: Floats, max_lag: int) -> Floats:
    """τ summed up to each lag: (run, lag)."""
    covariance = mean_autocovariance(runs, max_lag)
    return 2 * np.cumsum(covariance / covariance[:, :1], axis=1) - 1


def _first_or_last(condition: Booleans) -> Integers:
    """In each row, the first index where the condition holds, or else the last index."""
    last = condition.shape[1] - 1
    return np.asarray(np.where(condition.any(axis=1), condition.argmax(axis=1), last))
