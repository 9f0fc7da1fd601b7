"""The transformations of Vehtari et al. (2021), on arrays of shape (run, chain, draw)."""

import numpy as np

from mcmc.arrays import Floats


def split(runs: Floats) -> Floats:
    """Each half as a chain of its own, so that a trend shows as disagreement between chains."""
    count, _, length = runs.shape
    half = length // 2
    if length % 2:
        runs = np.delete(runs, half, axis=2)
    return runs.reshape(count, -1, half)


def fold(runs: Floats) -> Floats:
    """Distances from the median, so that a difference in spread shows as one in location."""
    return np.asarray(np.abs(runs - np.median(runs, axis=(1, 2), keepdims=True)))


def rank_normalize(runs: Floats) -> Floats:
    """The normal scores of the ranks within each run. Ties share their mean rank."""
    from scipy.special import ndtri  # here, as it takes longer to import than NumPy

    pooled = runs.reshape(len(runs), -1)
    size = pooled.shape[1]
    order = np.argsort(pooled, axis=1)
    ordered = np.take_along_axis(pooled, order, axis=1)
    opens_tie = np.ones(pooled.shape, dtype=bool)
    opens_tie[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    starts = np.flatnonzero(opens_tie)
    counts = np.diff(starts, append=pooled.size)
    ranks = starts % size + (counts + 1) / 2
    scores = np.repeat(ndtri((ranks - 3 / 8) / (size + 1 / 4)), counts)  # Blom's offsets
    normalized = np.empty(pooled.shape)
    np.put_along_axis(normalized, order, scores.reshape(pooled.shape), axis=1)
    return normalized.reshape(runs.shape)


def below_quantile(runs: Floats, probability: float) -> Floats:
    """The indicator of draws at or below a quantile of their run."""
    quantile = np.quantile(runs, probability, axis=(1, 2), keepdims=True)
    # Discrete draws can have their maximum as the quantile. Leaving it out keeps a contrast.
    below = (runs <= quantile) & (runs < runs.max(axis=(1, 2), keepdims=True))
    return np.asarray(below, dtype=np.float64)
