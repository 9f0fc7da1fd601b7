"""Checks that chains agree with each other and with their own past."""

from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mcmc.arrays import Floats
from mcmc.diagnostics._arguments import as_chains, as_floats, choose
from mcmc.diagnostics._correlation_time import geyer, judge
from mcmc.diagnostics._flags import Estimate, report
from mcmc.diagnostics._mishaps import first_mishaps
from mcmc.diagnostics._runs import evaluate
from mcmc.diagnostics._transforms import fold, rank_normalize, split
from mcmc.errors import InputError


def rhat(x: ArrayLike, method: Literal["rank", "split"] = "rank") -> float | Floats:
    """The potential scale reduction of `x` (..., chain, draw). Above 1.01, distrust the draws.

    "split" compares the means of the half-chains. "rank" (Vehtari et al. 2021) compares both
    location and spread, and needs no moments. Chains stuck at different values give infinity.
    """
    statistic = choose(method, {"rank": rank_rhat, "split": split_rhat})
    chains = as_chains(x)
    return report("R-hat", evaluate(statistic, chains, allow_stuck=True), first_mishaps(chains))


def geweke(x: ArrayLike, first: float = 0.1, last: float = 0.5) -> float | Floats:
    """For each chain, a z-score for the mean of its `first` part minus that of its `last` part.

    The last part supplies the variance and correlation time of both. They are equal in a
    stationary chain; from the short first part they would be noisy, and a transient would
    inflate them and so hide itself.
    """
    if not (first > 0 and last > 0 and first + last <= 1):
        raise InputError(
            f"first is {first} and last is {last}. They are shares of the chain, so both must be "
            "positive and their sum at most 1."
        )
    chains = as_floats(x, "x")[..., None, :]
    least_draws = int(np.ceil(max(1 / first, 10 / last)))
    statistic = partial(_geweke, first=first, last=last)
    estimate = evaluate(statistic, chains, least_draws=least_draws)
    return report("Geweke's z", estimate, first_mishaps(chains))


def split_rhat(runs: Floats) -> Estimate:
    return _unflagged(_scale_reduction(split(runs)))


def rank_rhat(runs: Floats) -> Estimate:
    location = _scale_reduction(rank_normalize(split(runs)))
    spread = _scale_reduction(rank_normalize(split(fold(runs))))
    # Two equally common values fold into one, and their spread is then NaN.
    return _unflagged(np.fmax(location, spread))


def _scale_reduction(runs: Floats) -> Floats:
    length = runs.shape[2]
    runs = runs - runs[:, :1, :1]  # the means keep their digits, and equal draws give exactly 0
    within = (runs - runs[..., :1]).var(axis=2, ddof=1).mean(axis=1)
    between = runs.mean(axis=2).var(axis=1, ddof=1)
    return np.asarray(np.sqrt((length - 1) / length + between / within))


def _geweke(runs: Floats, first: float, last: float) -> Estimate:
    length = runs.shape[2]
    early_count, late_count = round(first * length), round(last * length)
    runs = runs - runs[..., -1:]  # the means keep their digits, and a stuck end gives exactly 0
    early, late = runs[..., :early_count], runs[..., -late_count:]
    time, flags = judge(geyer(late), 1, late_count)
    variance = late.var(axis=(1, 2), ddof=1) * time * (1 / early_count + 1 / late_count)
    return Estimate((early.mean(axis=(1, 2)) - late.mean(axis=(1, 2))) / np.sqrt(variance), flags)


def _unflagged(values: Floats) -> Estimate:
    return Estimate(values, np.zeros(values.shape, dtype=np.int64))
