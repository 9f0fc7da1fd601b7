"""Doubts that arise from setting the replicates beside each other and beside the truth."""

import numpy as np
from scipy.special import stdtrit

from mcmc.analysis.accuracy import FEWEST
from mcmc.analysis.doubts.base import Evidence, Finding, doubt
from mcmc.analysis.performance import counted, mean_and_error
from mcmc.analysis.statistics import SPARSE, sparse_tails
from mcmc.arrays import Booleans, Floats
from mcmc.diagnostics._remedies import for_bias, for_mixing, for_rate, for_standing_still
from mcmc.formatting import with_error
from mcmc.samplers.batches import BATCHES

_NEAR_A_STEP = (
    "A quantile of a discrete quantity settles late if its `probability` is near a step between "
    "two values. The chance of passing one of them is easier to estimate."
)


@doubt("the error is not falling as n^-1/2", "", tailored=for_rate)
def rate(evidence: Evidence) -> Finding:
    accuracy = evidence.accuracy
    slope, _, high = accuracy.recent_slope
    error = (high - slope) / stdtrit(accuracy.count - 2, 0.975)
    allowed = np.where(slope > -0.5, 0.1, 0.25)  # a fading start steepens it, and does no harm
    off = np.abs(slope + 0.5) > np.maximum(allowed, accuracy.clear() * error)
    lengths = evidence.cell.lengths
    if lengths[-1] >= BATCHES and not any(8 * n <= lengths[-1] <= 16 * n for n in lengths):
        # A far shorter length may be out of step while the last stretch, which counts, is not.
        errors = evidence.estimates.running[:, [BATCHES // 8 - BATCHES - 1, -1]] - accuracy.centre
        early, late = mean_and_error(np.abs(errors))[0]
        off &= (np.log(late / early) / np.log(8) + 0.5) * np.sign(slope + 0.5) > allowed
    # Between steps an error follows no rate, which matters only if a length must be extrapolated.
    off &= ~accuracy.stepped | ((slope > -0.5) & (accuracy.rmse[0, -1] > _tolerances(evidence)))
    off &= evidence.judged
    return Finding(off, _NEAR_A_STEP if (off & accuracy.stepped).any() else "")


def _tolerances(evidence: Evidence) -> Floats:
    cell = evidence.cell
    return np.array([cell.tolerance.get(name, np.inf) for name in cell.quantities.names])


@doubt(
    "the replicates disagree by far more than their own error bars",
    "Try longer `lengths`.",
    explains=("slow",),
    tailored=for_mixing,
)
def disagree(evidence: Evidence) -> Finding:
    ratio, low, _ = evidence.accuracy.spread_ratio(evidence.accuracy.level, normal=True)
    return Finding(evidence.judged & (ratio > 1.5) & (low > 1.2))


@doubt(
    "each run is too short for its memory, so it explores too little to know its own error",
    "Try `lengths` ten times as long.",
    tailored=for_mixing,
)
def slow(evidence: Evidence) -> Finding:
    settling = evidence.accuracy.settling
    least = settling.memory - evidence.accuracy.clear() * settling.memory_mcse
    return Finding(evidence.judged & (settling.memory > 0.3) & (least > 0.1))


@doubt("bias makes up much of the error, or is above the tolerance", "", tailored=for_bias)
def bias(evidence: Evidence) -> Finding:
    accuracy, cell = evidence.accuracy, evidence.cell
    large = np.abs(accuracy.least_bias) > accuracy.rmse[0, -1] / 2
    found = evidence.judged & accuracy.biased
    found &= large | (np.abs(accuracy.lasting_bias) >= _tolerances(evidence))
    q = np.argmax(found)
    error = float(np.hypot(accuracy.mean_mcse[q], accuracy.truth.errors[q]))
    return Finding(
        found, f"In {cell.quantities.names[q]} it is {with_error(accuracy.bias[q], error)}."
    )


@doubt(
    "the early part of each run differs from the rest by enough to bias it",
    "Raise `burn_in` to `advised_burn_in`. If that is empty, the runs have not settled: try a far "
    "longer `burn_in`, or a `start` nearer the mass.",
)
def drift(evidence: Evidence) -> Finding:
    accuracy = evidence.accuracy
    large = np.abs(accuracy.settling.transient) > 0.4 * accuracy.sd
    return Finding(evidence.judged & ~accuracy.sharp & large)


@doubt(
    "a few replicates are stuck, or stray far from the rest",
    "Look at them in replicates.csv. They may have found a mode or a narrow neck that the others "
    "missed, or had a bad `start`. Try a longer `burn_in`.",
    tailored=for_mixing,
)
def stray(evidence: Evidence) -> Finding:
    accuracy = evidence.accuracy
    level = accuracy.level / len(accuracy.last)
    # The median absolute deviation has 37% of the efficiency of an sd.
    bar = np.maximum(8, -stdtrit(0.37 * accuracy.count, level / 2))
    far = np.abs(_robust_scores(accuracy.last)) > bar
    # One long excursion into a tail also ends far out, but then the run's own error bar shows it.
    far &= np.abs(accuracy.last - _median(accuracy.last)) > 3 * np.nan_to_num(accuracy.se)
    squares = ((accuracy.last - accuracy.mean) / accuracy.sd) ** 2
    far &= np.sum(squares * far, axis=0, where=far) > 0.1 * accuracy.count  # enough to matter
    still = _far_below(evidence.estimates.spread[:, -1]) & ~evidence.cell.quantities.are("quantile")
    stuck = _far_below(evidence.estimates.acceptance[:, -1:])
    odd = (far | still | stuck) & evidence.judged
    odd &= odd.sum(axis=0) <= accuracy.count / 4
    numbers = [str(k) for k in np.flatnonzero(odd.any(axis=1))]
    more = f" and {len(numbers) - 10} more" if len(numbers) > 10 else ""
    which = "They are replicates" if len(numbers) > 1 else "It is replicate"
    return Finding(odd.any(axis=0), f"{which} {', '.join(numbers[:10])}{more}.")


def _median(values: Floats) -> Floats:
    """Over the first axis, leaving out NaN."""
    middle = (counted(values)[None] - 1) / 2
    places = np.concatenate([np.floor(middle), np.ceil(middle)]).astype(int)
    median: Floats = np.take_along_axis(np.sort(values, axis=0), places, axis=0).mean(axis=0)
    return median


def _robust_scores(values: Floats) -> Floats:
    """Distances from the median, in sds of the bulk. NaN where most values are the same."""
    deviations = values - _median(values)
    scale = 1.4826 * _median(np.abs(deviations))
    return deviations / np.where(scale > 1e-9 * np.abs(_median(values)), scale, np.nan)


def _far_below(values: Floats) -> Booleans:
    """Under a tenth of the median, where the bulk never comes near that."""
    low: Booleans = (values < _median(values) / 10) & (_robust_scores(values) < -6)
    return low


@doubt(
    "every replicate gives the same estimate, as when a chain never moves, an event is never seen "
    "or a sampler sets its own seed",
    "Try longer `lengths` or, for a rare event, `importance`.",
    grave=True,
    tailored=for_standing_still,
)
def identical(evidence: Evidence) -> Finding:
    accuracy, final = evidence.accuracy, evidence.estimates.final
    # Runs that differ, and see other values too, may rightly all find one quantile among ties.
    tied = accuracy.stepped & (evidence.estimates.spread[:, -1] > 0).any(axis=0)
    tied &= (final != final[0]).any() & ~(np.abs(accuracy.least_bias) > 0)
    return Finding((accuracy.count >= FEWEST) & accuracy.identical & ~accuracy.exact & ~tied)


@doubt(
    "too few draws lie beyond the quantile to place it, or to know its error",
    "Try longer `lengths`, a `probability` nearer to 0.5, or `importance` centred on that tail.",
    explains=("rate", "disagree", "bias", "stray"),
)
def sparse_tail(evidence: Evidence) -> Finding:
    accuracy = evidence.accuracy
    found = sparse_tails(evidence.cell.quantities, accuracy.target_variance / accuracy.sd**2)
    return Finding(evidence.judged & found, SPARSE)


@doubt(
    "another sampler gives a different answer",
    "At least one is wrong. Try longer `lengths` and `burn_in`, and add a sampler of a third kind.",
)
def conflict(evidence: Evidence) -> None:
    """It takes two cells, so `rivals` raises it."""


@doubt(f"under {FEWEST} replicates are too few to judge from", "Raise `replicates` to 100 or more.")
def few(evidence: Evidence) -> Finding:
    return Finding(evidence.accuracy.count < FEWEST)
