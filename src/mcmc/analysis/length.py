"""How long to run, and how much to drop first."""

import numpy as np

from mcmc.analysis.accuracy import Accuracy
from mcmc.arrays import Floats


def advised_length(accuracy: Accuracy, q: int, tolerance: float, sound: bool) -> tuple[Floats, str]:
    """The length from which the error is within `tolerance`, its interval, and its basis."""
    lengths, rmse = accuracy.cell.lengths, accuracy.rmse[..., q] / tolerance
    lasting = accuracy.lasting_bias[q] / tolerance
    if abs(lasting) >= 1:
        return np.full(3, np.nan), "withheld"
    if (rmse[0] <= 1).all():
        return np.array([lengths[0], np.nan, np.nan]), "at most"
    reached = rmse[0, -1] <= 1
    if not (reached or sound):
        return np.full(3, np.nan), "not reached"
    if reached and (rmse[0] > 0).all():
        rmse[1:] = rmse[0] * (rmse[1:] / rmse[0]) ** _narrowing(rmse[0], lengths)
    passing = accuracy.settling.transient[q] / tolerance if accuracy.sharp[q] else 0.0
    margin = 1.96 * accuracy.mean_mcse[q] / tolerance * np.sign(lasting)
    needed = [
        _within(curve, lengths)
        if curve[-1] <= 1
        else lengths[-1] * _growth(curve[-1], lasting + side * margin, passing)
        for curve, side in zip(rmse, (0, -1, 1), strict=True)
    ]
    return np.ceil(needed), "interpolated" if reached else "extrapolated"


def _within(errors: Floats, lengths: list[int]) -> float:
    """Where errors, in tolerances, last fall to 1. Between lengths they follow a power law."""
    if (errors <= 1).all():
        return max(1.0, float(lengths[0] * errors[0] ** 2))
    k, share = _crossing(errors)
    return float(lengths[k] * (lengths[k + 1] / lengths[k]) ** share)


def _crossing(errors: Floats) -> tuple[int, float]:
    """The last length that falls short, and how far to the next the error reaches 1."""
    k = int(np.flatnonzero(~(errors <= 1))[-1])
    if errors[k + 1] == 0:  # as for a quantile of integers, once every run has found it
        return k, 1.0
    with np.errstate(all="ignore"):
        return k, float(np.log(errors[k]) / np.log(errors[k] / errors[k + 1]))


def _narrowing(errors: Floats, lengths: list[int]) -> float:
    """The noise of an error that is interpolated between two lengths, over that of either.

    Their squared errors have a correlation of the lengths' ratio, since they share those draws.
    """
    k, share = _crossing(errors)
    return float(np.sqrt(1 - 2 * share * (1 - share) * (1 - lengths[k] / lengths[k + 1])))


def _growth(error: float, lasting: float, passing: float) -> float:
    """The factor g on the length that brings an error, in tolerances, down to 1.

    The variance v and the start's bias fall as 1/g, so v / g + (lasting + passing / g)² = 1.
    """
    if abs(lasting) >= 1:
        return np.nan
    variance = np.maximum(error**2 - (lasting + passing) ** 2, 0)
    room, linear = 1 - lasting**2, variance + 2 * lasting * passing
    return float(np.maximum(1, (linear + np.hypot(linear, 2 * passing * room**0.5)) / (2 * room)))


def advised_burn_in(accuracy: Accuracy, q: int, sound: bool) -> float:
    """The burn-in that ran, and twice the steps after it in which the start was still seen.

    It is NaN if the runs did not settle, or are in doubt for a reason that burn-in cannot mend.
    """
    recipe, felt = accuracy.cell.recipe, accuracy.settling.draws[q]
    if recipe.sampler._independent:
        return 0.0
    if recipe.weighted or 2 * felt + 1 >= accuracy.cell.lengths[-1] or not (felt or sound):
        return np.nan
    return float(recipe.burn_in + 2 * felt * recipe.thin)
