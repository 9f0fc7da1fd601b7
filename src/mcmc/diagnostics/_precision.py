"""Effective sample size and the Monte Carlo standard error, after Vehtari et al. (2021)."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mcmc.arrays import Floats
from mcmc.diagnostics._arguments import as_chains, choose
from mcmc.diagnostics._correlation_time import split_geyer
from mcmc.diagnostics._flags import Estimate, report
from mcmc.diagnostics._mishaps import first_mishaps
from mcmc.diagnostics._runs import evaluate, standard_deviation
from mcmc.diagnostics._transforms import below_quantile, rank_normalize, split


def ess(x: ArrayLike, method: Literal["bulk", "tail", "mean"] = "bulk") -> float | Floats:
    """The number of independent draws that `x` (..., chain, draw) is worth.

    "bulk" is for the centre of the distribution and works on ranks, so it needs no moments.
    "tail" is the lesser of the sizes for the 5% and 95% quantiles, and "mean" is for the mean.
    Antithetic chains can be worth more than their n draws, up to a cap of n log10(n).
    """
    statistic = choose(method, {"bulk": bulk_ess, "tail": tail_ess, "mean": mean_ess})
    chains = as_chains(x)
    return report("The ESS", evaluate(statistic, chains), first_mishaps(chains))


def mcse(x: ArrayLike) -> float | Floats:
    """The Monte Carlo standard error of the mean of all the draws in `x` (..., chain, draw)."""
    chains = as_chains(x)
    return report("The standard error", standard_error(chains), first_mishaps(chains))


def standard_error(chains: Floats) -> Estimate:
    size, flags = evaluate(mean_ess, chains)
    return Estimate(np.asarray(standard_deviation(chains) / np.sqrt(size)), flags)


def mean_ess(runs: Floats) -> Estimate:
    _, chains, length = runs.shape
    time, flags = split_geyer(runs)
    return Estimate(chains * (length - length % 2) / time, flags)


def bulk_ess(runs: Floats) -> Estimate:
    # Only the draws that survive the split are ranked; the halves are then joined again.
    return mean_ess(rank_normalize(split(runs)).reshape(*runs.shape[:2], -1))


def tail_ess(runs: Floats) -> Estimate:
    lower, upper = (mean_ess(below_quantile(runs, probability)) for probability in (0.05, 0.95))
    flags = np.where(lower.values < upper.values, lower.flags, upper.flags)
    return Estimate(np.minimum(lower.values, upper.values), flags)
