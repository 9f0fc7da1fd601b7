"""Applying a statistic to many runs, and screening out those for which it is undefined."""

from collections.abc import Callable

import numpy as np

from mcmc.arrays import Floats
from mcmc.diagnostics._flags import Estimate, Flag

Statistic = Callable[[Floats], Estimate]  # from (run, chain, draw) to (run,)

_BLOCK_DRAWS = 2**18  # two megabytes at a time stay in cache and bound the temporaries


def evaluate(
    statistic: Statistic, chains: Floats, *, least_draws: int = 10, allow_stuck: bool = False
) -> Estimate:
    """The statistic of each run in `chains` (..., chain, draw).

    The statistic must not depend on the scale of the draws, nor write to them. It sees only
    finite runs in which every chain moves or, with `allow_stuck`, not all draws are equal.
    """
    *batch, chain_count, length = chains.shape
    runs = chains.reshape(-1, chain_count, length)
    low, high = runs.min(axis=2), runs.max(axis=2)
    peak = np.maximum(-low, high).max(axis=1)
    faults = {
        Flag.NOT_FINITE: ~np.isfinite(peak),
        Flag.TOO_FEW: np.full(len(runs), length < least_draws),
        Flag.CONSTANT: low.min(axis=1) == high.max(axis=1),
        Flag.STUCK: (low == high).any(axis=1),
    }
    flags = np.select(list(faults.values()), list(faults))
    usable = np.flatnonzero((flags == 0) | (allow_stuck & (flags == Flag.STUCK)))
    if ((scale := unit(peak)) != 1).any():
        runs = runs / scale[:, None, None]
    if len(usable) < len(runs):
        runs = runs[usable]

    values = np.full(len(flags), np.nan)
    step = max(1, _BLOCK_DRAWS // (chain_count * length))
    with np.errstate(divide="ignore", invalid="ignore"):
        for start in range(0, len(usable), step):
            block = slice(start, start + step)
            estimate = statistic(runs[block])
            values[usable[block]] = estimate.values
            flags[usable[block]] |= estimate.flags
    # 0/0 means that nothing varies among the draws that the statistic uses.
    flags[usable[np.isnan(values[usable])]] = Flag.STUCK
    return Estimate(values.reshape(batch), flags.reshape(batch))


def unit(peak: Floats) -> Floats:
    """A power of two, so exact as a divisor, that keeps squares of draws up to `peak` in range."""
    exponent = np.frexp(peak)[1]
    return np.asarray(np.ldexp(1.0, np.where(abs(exponent) < 200, 0, exponent.clip(-1000, 1000))))


def standard_deviation(chains: Floats) -> Floats:
    """Of all the draws in each run of `chains` (..., chain, draw), at any scale."""
    runs = chains.reshape(*chains.shape[:-2], -1)
    if runs.shape[-1] < 2:
        return np.full(runs.shape[:-1], np.nan)
    scale = unit(np.abs(runs).max(axis=-1))
    with np.errstate(invalid="ignore", over="ignore"):
        scaled = runs / scale[..., None]
        scaled -= scaled[..., :1].copy()  # makes the answer exactly 0 for constant draws
        return np.asarray(scale * scaled.std(axis=-1, ddof=1))
