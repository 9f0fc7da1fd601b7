"""The answers that a study is for: how efficient, how long, biased or not, and honest or not.

Errors are measured from the truth or, where there is none, from the cell's own mean at its longest
length. A doubt is raised only when the effect is both clear of the noise and large enough to
matter. Any doubt stops extrapolation beyond the longest runs. With no truth it stops all advice,
since the cell's own mean is then no ground to measure from.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import stdtrit

from mcmc.arrays import Floats
from mcmc.sampling.runs import Outcome
from mcmc.study.cell import Cell
from mcmc.study.performance import covers, interval, mean_and_error, resampled_means
from mcmc.study.truth import Truth

CLEAR = 3.3  # standard errors: one false alarm in a thousand
_FEWEST = 10  # replicates from which to judge

DOUBTS = {
    "rate": "the error is not falling as n^-1/2",
    "disagree": "the replicates disagree by far more than their own error bars",
    "bias": "bias makes up much of the error",
    "identical": "every replicate gives the same estimate, as when a chain never moves, an event "
    "is never seen or a sampler sets its own seed",
    "conflict": "another sampler gives a different answer",
    "few": f"under {_FEWEST} replicates are too few to judge from",
}


def reference(outcome: Outcome, truth: Truth) -> Floats:
    own = mean_and_error(outcome.estimates.estimate[:, -1])[0]
    return np.where(np.isnan(truth.values), own, truth.values)


def advise(cell: Cell, outcome: Outcome, truth: Truth, cells: int) -> list[dict[str, Any]]:
    """A row of advice.csv for each quantity. All but the advised length is at the longest.

    Among a study's many `cells`, some would look biased by chance, so the bar rises with them.
    """
    estimates, lengths = outcome.estimates, cell.lengths
    centre = reference(outcome, truth)
    errors = estimates.estimate - centre
    squares, absolute = resampled_means(errors**2), resampled_means(np.abs(errors))
    covered = covers(estimates, lengths, centre, np.nan_to_num(truth.errors))[:, -1]
    # The recent rate: from the longest length that is at most an eighth of the last.
    base = max([0, *(k for k, length in enumerate(lengths) if 8 * length <= lengths[-1])])
    last = estimates.estimate[:, -1]
    mean, mean_mcse = mean_and_error(last)
    with np.errstate(all="ignore"):
        slopes = np.log(absolute[:, -1] / absolute[:, base]) / np.log(lengths[-1] / lengths[base])
        scatter = resampled_means((last - mean) ** 2)
        ratios = np.sqrt(scatter / resampled_means(estimates.se[:, -1] ** 2))
    # With no truth, bias shows only as a drift from the shortest runs to the longest.
    drift = estimates.estimate[:, 0] - last if len(lengths) > 1 else last * np.nan
    bias, bias_mcse = mean_and_error(np.where(np.isnan(truth.values), drift, errors[:, -1]))
    false_alarm = 0.01 / (cells * len(cell.quantities.names))
    variance = mean_and_error(estimates.spread[:, -1])[0] + scatter[0]
    evaluations = float(mean_and_error(estimates.evaluations[:, -1])[0])

    rows = []
    for q, name in enumerate(cell.quantities.names):
        known, count = not np.isnan(truth.values[q]), int(np.sum(~np.isnan(last[:, q])))
        rmse = np.sqrt(squares[:, :, q]) if known or count > 1 else squares[:, :, q] * np.nan
        exact = rmse[0, -1] <= truth.errors[q] + 1e-12 * abs(centre[q])  # never, with no truth
        clear = max(CLEAR, stdtrit(count - 1, 1 - false_alarm / 2))
        biased = count >= _FEWEST and abs(bias[q]) > clear * bias_mcse[q] and not exact
        found = {
            "rate": _beyond(np.abs(slopes[:, q] + 0.5), slopes[:, q], 0.1),
            "disagree": ratios[0, q] > 1.5 and _beyond(ratios[:, q] - 1.2, ratios[:, q], 0.0),
            "bias": known and biased and abs(bias[q]) > rmse[0, -1] / 2,
        }
        doubts = [kind for kind, holds in found.items() if holds and not exact]
        if not exact and np.sqrt(scatter[0, q]) <= 1e-13 * abs(mean[q]):
            doubts = ["identical"]
        doubts = doubts if count >= _FEWEST else ["few"]
        row = {
            "cell": cell.name,
            "quantity": name,
            "mean": mean[q],
            "mean_mcse": mean_mcse[q],
            "length": lengths[-1],
            "reference": "truth" if known else "mean",
            **_with_ends("rmse", rmse[:, -1]),
            **_with_ends("recent_slope", slopes[:, q]),
            **_with_ends("spread_ratio", ratios[:, q]),
            "bias" if known else "drift": bias[q],
            "bias_mcse" if known else "drift_mcse": bias_mcse[q],
            "biased": bool(biased),
            **_error_bars(covered[:, q]),
            "evaluations": evaluations,
            "seconds": outcome.seconds_per_draw * lengths[-1],
            "target_variance": variance[q],
            "doubts": " ".join(doubts),
        }
        if name in cell.tolerance:
            row |= _length(rmse, lengths, cell.tolerance[name], doubts)
        withhold_if_unfounded(row)
        rows.append(row)
    return rows


def is_unfounded(row: Mapping[str, Any]) -> bool:
    """Whether its doubts leave no ground to measure errors from."""
    return bool(row["doubts"]) and (row["reference"] == "mean" or row["doubts"] == "identical")


def withhold_if_unfounded(row: dict[str, Any]) -> None:
    if not is_unfounded(row):
        return
    if row["error_bars"] == "trusted":
        row["error_bars"] = "unclear"
    if "tolerance" in row:
        row |= dict.fromkeys(_ends("advised_length"), np.nan) | {"advised_basis": "withheld"}


def _beyond(excess: Floats, resampled: Floats, floor: float) -> bool:
    """Whether `excess` in row 0 is above `floor`, and clear of the statistic's noise."""
    finite = resampled[1:][np.isfinite(resampled[1:])]
    noise = finite.std() if len(finite) > 1 else 0.0
    return bool(excess[0] > max(floor, CLEAR * noise))


def _with_ends(name: str, resampled: Floats) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), interval(resampled), strict=True))


def _error_bars(covered: Floats) -> dict[str, Any]:
    """Trusted if the 95% Wilson interval for coverage lies above 90%; not if below 93%."""
    if not (count := np.sum(~np.isnan(covered))):
        return {"error_bars": "unclear"}
    share, z = float(np.nanmean(covered)), 1.96
    half = z * math.sqrt(share * (1 - share) / count + (z / count / 2) ** 2)
    low, high = ((share + z * z / count / 2 + s * half) / (1 + z * z / count) for s in (-1, 1))
    verdict = "trusted" if low >= 0.90 else "too narrow" if high < 0.93 else "unclear"
    return {"coverage": share, "coverage_low": low, "coverage_high": high, "error_bars": verdict}


def _length(
    rmse: Floats, lengths: list[int], tolerance: float, doubts: list[str]
) -> Mapping[str, Any]:
    """The length from which the error is within `tolerance`. `rmse` is (resample, length)."""
    too_large = ~(rmse <= tolerance)
    if too_large[0, -1] and doubts:
        return {"tolerance": tolerance, "advised_basis": "not reached"}
    if not too_large[0].any():
        return {"tolerance": tolerance, "advised_length": lengths[0], "advised_basis": "at most"}
    with np.errstate(all="ignore"):
        x, y = np.log(lengths), np.log(rmse / tolerance)
        # The last length that falls short. Beyond the longest, the error falls as n^-1/2.
        k = len(lengths) - 1 - np.argmax(too_large[:, ::-1], axis=1)
        slopes = np.column_stack([np.diff(y, axis=1) / np.diff(x), np.full(len(y), -0.5)])
        each = np.arange(len(y))
        needed = np.where(
            too_large.any(axis=1), np.exp(x[k] - y[each, k] / slopes[each, k]), lengths[0]
        )
    advised = _with_ends("advised_length", np.ceil(needed))
    basis = "extrapolated" if too_large[0, -1] else "interpolated"
    return {"tolerance": tolerance, **advised, "advised_basis": basis}


def _ends(*names: str) -> list[str]:
    return [name + end for name in names for end in ("", "_low", "_high")]


COLUMNS = [
    *("quantity", "length", "reference", "doubts"),
    *_ends("rmse", "recent_slope", "spread_ratio", "coverage"),
    *("error_bars", "bias", "bias_mcse", "drift", "drift_mcse", "biased", "tolerance"),
    *_ends("advised_length"),
    *("advised_basis", "evaluations", "seconds"),
    *_ends("ess_per_evaluation", "ess_per_second"),
    *("weight_ess", "pareto_k"),
]
