"""The batches into which a run is cut for its standard error. In `smc` each is an island."""

import numpy as np

from mcmc.arrays import Floats, Integers
from mcmc.formulas.operators.base import portable

BATCHES = 32
FEWEST_ISLANDS = 10  # effective ones, whose scatter can show an error


def batch_ends(length: int) -> Integers:
    count = min(BATCHES, length)
    return np.arange(count + 1) * length // count


def effective_count(log_weights: Floats) -> Floats:
    """Kish's, along the first axis. It is NaN where there is no weight."""
    with np.errstate(invalid="ignore"):
        weights = portable(np.exp)(log_weights - log_weights.max(axis=0)).astype(np.float64)
        count: Floats = np.cumsum(weights, axis=0)[-1] ** 2 / np.cumsum(weights**2, axis=0)[-1]
    return count
