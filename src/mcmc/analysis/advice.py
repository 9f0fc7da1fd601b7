"""The rows of advice.csv: how efficient, how long, biased or not, and honest or not.

A quantity in doubt is never trusted, and gets no length beyond the longest runs. With no sharp
truth, or with a grave doubt, it gets none at all: there is then no ground to measure from.
"""

from typing import Any

import numpy as np
from scipy.special import bdtr

from mcmc.analysis.accuracy import Accuracy
from mcmc.analysis.doubts import DOUBTS
from mcmc.analysis.length import advised_burn_in, advised_length
from mcmc.analysis.performance import mean_and_error
from mcmc.arrays import Floats
from mcmc.runs.replicates import Outcome

Row = dict[str, Any]


def advise(accuracy: Accuracy, doubts: list[list[str]], outcome: Outcome) -> list[Row]:
    """A row for each quantity. All but the advised length is at the longest."""
    cell, ratios = accuracy.cell, accuracy.spread_ratio()
    costs = costs_of(outcome, cell.lengths[-1])
    rows = []
    for q, (name, own) in enumerate(zip(cell.quantities.names, doubts, strict=True)):
        row = {
            "quantity": name,
            "length": cell.lengths[-1],
            "reference": accuracy.reference[q],
            **with_ends("rmse", accuracy.rmse[:, -1, q]),
            **with_ends("recent_slope", accuracy.recent_slope[:, q]),
            **with_ends("spread_ratio", ratios[:, q]),
            **with_ends("coverage", accuracy.coverage[:, q]),
            "error_bars": _error_bars(accuracy, q, not own),
            "bias": accuracy.bias[q],
            "bias_mcse": np.hypot(accuracy.mean_mcse[q], accuracy.truth.errors[q]),
            "biased": bool(accuracy.biased[q] or accuracy.drifts[q]),
            "advised_burn_in": advised_burn_in(accuracy, q, not own),
            "advised_basis": "",
            **costs,
            "target_variance": accuracy.target_variance[q],
            "doubts": " ".join(own),
        }
        if not accuracy.sharp[q]:
            row |= {"drift": accuracy.drift[q], "drift_mcse": accuracy.drift_mcse[q]}
        if tolerance := cell.tolerance.get(name):
            length, basis = np.full(3, np.nan), "withheld"
            if not is_unfounded(row):
                length, basis = advised_length(accuracy, q, tolerance, not own)
            row |= with_ends("advised_length", length)
            row |= {"tolerance": tolerance, "advised_basis": basis}
            for cost in ("evaluations", "seconds"):
                sampling = costs[cost] * length[0] / cell.lengths[-1]
                row[f"advised_{cost}"] = costs[f"burn_in_{cost}"] + sampling
        if {"improper", "no_mean", "no_variance"} & {*own}:  # what these describe does not exist
            row |= dict.fromkeys(_ends("rmse")[1:] + _ends("spread_ratio")[1:], np.nan)
        rows.append(left_empty(row) if cell.unanswered[q] else row)
    return rows


def left_empty(row: Row) -> Row:
    """For a quantity that the sampler has no way to estimate."""
    kept = ("quantity", "length", "doubts", "biased")
    words = dict.fromkeys(("reference", "error_bars", "advised_basis"), "")
    return {key: row[key] if key in kept else np.nan for key in row} | words


def costs_of(outcome: Outcome, length: int) -> dict[str, float]:
    """Of one replicate."""
    estimates = outcome.estimates
    return {
        "evaluations": float(mean_and_error(estimates.evaluations[:, -1])[0]),
        "seconds": outcome.seconds_per_draw * length,
        "burn_in_evaluations": float(mean_and_error(estimates.burn_in_evaluations[:, -1])[0]),
        "burn_in_seconds": outcome.burn_in_seconds,
    }


def is_unfounded(row: Row) -> bool:
    """Whether its doubts leave no ground to measure errors from."""
    return any(row["reference"] == "mean" or DOUBTS[kind].grave for kind in row["doubts"].split())


def _error_bars(accuracy: Accuracy, q: int, sound: bool) -> str:
    """From the interval for their coverage. Among many quantities, some cover badly by chance."""
    (share, low, high), count = accuracy.coverage[:, q], accuracy.count[q]
    if high < 0.93 and bdtr(round(share * count), int(count), 0.95) < 0.025 / len(accuracy.count):
        return "too narrow"
    return "trusted" if sound and low >= 0.90 else "unclear"


def _ends(*names: str) -> list[str]:
    return [name + end for name in names for end in ("", "_low", "_high")]


def with_ends(name: str, values: Floats) -> dict[str, float]:
    return dict(zip(_ends(name), values, strict=True))


COLUMNS = [
    *("quantity", "length", "reference", "doubts"),
    *_ends("rmse", "recent_slope", "spread_ratio", "coverage"),
    *("error_bars", "bias", "bias_mcse", "drift", "drift_mcse", "biased", "tolerance"),
    *_ends("advised_length"),
    *("advised_basis", "evaluations", "seconds"),
    *_ends("ess_per_evaluation", "ess_per_second"),
    *("weight_ess", "pareto_k", "advised_burn_in"),
    *("burn_in_evaluations", "burn_in_seconds", "advised_evaluations", "advised_seconds"),
]
