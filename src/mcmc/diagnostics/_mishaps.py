"""Signs that draws were seeded, arranged or saved wrongly. ESS and R-hat are blind to these.

Each check takes one run as (chain, draw), and gives a reason to distrust it or an empty string.
"""

from collections.abc import Sequence

import numpy as np

from mcmc.arrays import Floats
from mcmc.diagnostics._copies import copies, shared_randomness
from mcmc.diagnostics._correlation import mean_autocovariance
from mcmc.diagnostics._runs import unit
from mcmc.diagnostics._transforms import rank_normalize

_MOST_DRAWS = 2**16  # that a statistical check reads; more would add cost and no power
_SCREENED_DRAWS = 2**14  # in a call that gives one statistic, which should stay quick
_LEAST_Z = 5.5


def mishaps(run: Floats, labels: Sequence[str] | None = None) -> list[str]:
    """All that is amiss with one run. `labels` name its chains, by default from 0."""
    chains, length = run.shape
    peak = np.abs(run).max()
    if length < 2 or not np.isfinite(peak) or run.min() == run.max():
        return []
    labels = labels or [str(chain) for chain in range(chains)]
    scaled = run / unit(peak)
    recent = slice(-max(256, _MOST_DRAWS // chains), None)
    scores = rank_normalize(scaled[None, : _MOST_DRAWS // min(length, 256), recent])[0]
    # Each of these can pass for a later one, so only the first is named.
    arrangement = (
        copies(scaled, labels)
        or _swapped_axes(scores, run.shape)
        or shared_randomness(scores, labels)
        or _interleaving(scores)
    )
    return [reason for reason in (arrangement, _rounding(run[:, recent])) if reason]


def first_mishaps(chains: Floats) -> list[str]:
    """Those of the first runs in `chains` (..., chain, draw), at a cost that a batch can bear."""
    count, length = chains.shape[-2:]
    runs = chains.reshape(-1, count, length)[: min(8, max(1, _SCREENED_DRAWS // (count * length)))]
    recent = runs[..., -max(256, _SCREENED_DRAWS // count) :]
    return list(dict.fromkeys(reason for run in recent for reason in mishaps(run)))


def _swapped_axes(scores: Floats, shape: tuple[int, ...]) -> str:
    """Neighbouring chains are correlated, as successive draws should be."""
    chains, length = shape
    centred = scores - scores.mean(axis=0)  # a transient that all chains share is no evidence
    variance = np.mean(centred**2)
    if chains < 8 or variance < 1e-12:
        return ""
    neighbours = centred[1:] * centred[:-1]
    across = neighbours.mean() / variance
    along = np.mean(centred[:, 1:] * centred[:, :-1]) / variance
    # Chains that have barely left a row of ordered starts are correlated both ways.
    evident = across > max(abs(along), 0.05) and along < 0.9 and _z(neighbours) > _LEAST_Z
    # Chains this short have no ESS in any case, and swapping is the likeliest cause.
    if not (evident or (length < 10 and chains >= 100 and along < 0.1)):
        return ""
    return (
        f"the axes look swapped, as these would be {chains:,} chains of {length:,} draws (put the "
        "chains first: for emcee's get_chain(), use swapaxes(0, 1))"
    )


def _interleaving(scores: Floats) -> str:
    """The correlation at some lag stands far above that at every shorter lag."""
    length = scores.shape[1]
    centred = scores - scores.mean(axis=1, keepdims=True)
    if length < 32 or np.abs(centred).max() < 1e-12:
        return ""
    covariance = mean_autocovariance(centred[None], length // 4)[0]
    correlation = covariance[1:] / covariance[0]
    # From lag 3: Geyer's pairs of lags already allow for two chains that alternate.
    rise = correlation[2:] - np.maximum.accumulate(np.abs(correlation))[1:-1]
    lag = 3 + int(rise.argmax())
    if rise.max() < 0.1 or _z(centred[:, lag:] * centred[:, :-lag]) < _LEAST_Z:
        return ""
    # A chain that oscillates has peaks too, but no level floor between them.
    steps = centred[:, : length - length % lag].reshape(len(centred), -1, lag)
    within = (steps - steps.mean(axis=1, keepdims=True)).ravel()
    if (
        correlation[: lag - 1].std() > rise.max() / 2
        or within[1:] @ within[:-1] < -within @ within / 4
    ):
        return ""
    return (
        f"the rows seem to alternate between {lag} chains or walkers, so the ESS and R-hat are "
        f"wrong (label them in a column named chain, or use reshape(-1, {lag}, dimension)"
        ".swapaxes(0, 1))"
    )


def _z(terms: Floats) -> float:
    """A sum over its standard error. Of k terms it is at most √k, so a few cannot raise it."""
    return float(terms.sum() / np.sqrt(np.sum(terms**2))) if terms.any() else 0.0


def _rounding(run: Floats) -> str:
    """The draws lie on a grid that is coarse for their spread, and is not a discrete variable's."""
    levels = np.unique(run)
    peak = np.abs(levels).max()
    if len(levels) < 2 or not 1e-290 < peak < 1e290:
        return ""
    gap = np.diff(levels).min()
    # Rounding adds gap²/12 to the variance, which at this spread is 2% of the sd.
    if gap < 1e-14 * peak or np.std((run - levels[0]) / peak) > 1.5 * gap / peak:
        return ""
    exponent = round(np.log10(gap))
    counts = levels / 10.0**exponent
    decimal = abs(gap / 10.0**exponent - 1) < 0.05 and np.allclose(
        counts, counts.round(), rtol=1e-15, atol=1e-6
    )
    digits = len(f"{np.abs(counts).max():.0f}")
    if not decimal:
        coarse = peak < 1e38 and np.spacing(np.float32(peak)) in (gap, 2 * gap)  # single precision
    elif exponent == 0:
        coarse = digits == 6 and run.std() < 1  # or they are counts; six digits is C's default
    else:
        coarse = digits >= 5 if exponent > 0 else digits >= 3 or exponent <= -3
    if not coarse:
        return ""
    return (
        f"the draws seem rounded to steps of {gap:.3g}, which is too coarse for their spread (save "
        "more digits, as with CmdStan's sig_figs, or subtract a constant first)"
    )
