"""What the traces of the longest runs show: how long the start is felt, and how slowly they mix.

The first half of a run is cut into windows that double in length. Each window's mean, over the
replicates, is set beside that of the second half.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from mcmc.analysis.performance import counted, mean_and_error, root_mean_square
from mcmc.arrays import Floats
from mcmc.runs.estimates import Estimates, trace_stops
from mcmc.samplers.batches import BATCHES


@dataclass(frozen=True)
class Settling:
    """Each is shaped (quantity,)."""

    draws: Floats  # to the end of the last window that clearly differs; 0 if none does
    transient: Floats  # the bias that those draws give the whole run
    memory: Floats  # the correlation of neighbouring batches, about the mean of all the replicates
    memory_mcse: Floats


def settling(estimates: Estimates, length: int, level: float) -> Settling:
    last = estimates.estimate[:, -1]
    if length < BATCHES:
        return Settling(*np.zeros((4, last.shape[1])))
    stops = trace_stops(length)
    mean, mean_mcse = mean_and_error(last)
    with np.errstate(all="ignore"):
        sums = (estimates.running - mean) * stops[:, None]
        first = len(stops) - BATCHES  # the end of the first batch
        chosen = [*range(first), *(first + 2**k - 1 for k in range(5))]
        ends, widths = stops[chosen], np.diff(stops[chosen], prepend=0)[:, None]
        late = (sums[:, -1] - sums[:, chosen[-1]]) / (length - ends[-1])
        windows = np.diff(sums[:, chosen], axis=1, prepend=0) / widths
        gap, error = mean_and_error(windows - late[:, None])
        # A short window may miss a rare event in every replicate, and so seem to have no noise.
        count, run = counted(late), mean_mcse**2 * counted(last)
        variance = mean_and_error(estimates.spread[:, -1])[0] + run
        floor = np.sqrt(1 / (1 / variance + widths / (length * run)) / count)
        bar = -stdtrit(count - 1, level / len(chosen) / 2)
        differs = np.abs(gap) > bar * np.fmax(error, floor) + 1e-11 * np.abs(mean)
        felt = np.logical_or.accumulate(differs[::-1])[::-1]
        batches = np.diff(sums[:, first:], axis=1, prepend=0)
        memory = _lag_one(batches / np.diff(stops[first:], prepend=0)[:, None])
    return Settling(
        np.max(felt * ends[:, None], axis=0).astype(float),
        np.sum(np.where(felt, gap * widths, 0), axis=0) / length,
        *memory,
    )


def _lag_one(batches: Floats) -> tuple[Floats, Floats]:
    """Of (replicate, batch, quantity), less what the replicates share at each batch."""
    centred = batches - mean_and_error(batches)[0]
    centred /= root_mean_square(centred.reshape(-1, centred.shape[2]))
    products = np.mean(centred[:, 1:] * centred[:, :-1], axis=1)
    correlation = mean_and_error(products)[0]
    influence = products - correlation * np.mean(centred**2, axis=1)
    return correlation, mean_and_error(influence)[1]
