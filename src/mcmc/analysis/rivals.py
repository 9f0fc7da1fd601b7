"""Comparing the cells that estimate one quantity under one target: rows of advice, side by side."""

from typing import Any

import numpy as np

from mcmc.analysis.accuracy import CLEAR
from mcmc.analysis.advice import is_unfounded, withhold
from mcmc.analysis.doubts import DOUBTS
from mcmc.formatting import with_error

Row = dict[str, Any]


def check_agreement(rows: list[Row]) -> str:
    """With no truth, cells are each other's only check. Gives a warning, if any two disagree.

    A cell that is already in doubt casts none on the others.
    """
    rows = [row for row in rows if row["reference"] == "mean" and np.isfinite(row["mean_mcse"])]
    sound = [row for row in rows if not row["doubts"]]
    clashing = _clashing(sound)
    for row in clashing:
        row["doubts"] = "conflict"
        withhold(row)
    if not (shown := clashing or _clashing(rows)):
        return ""
    low, high = min(shown, key=lambda row: _ends(row)[1]), max(shown, key=lambda row: _ends(row)[0])
    means = [
        f"{row['cell']} gives {with_error(row['mean'], row['mean_mcse'])}" for row in (low, high)
    ]
    return (
        f"Samplers disagree about {low['quantity']}, which has no sharp truth: "
        f"{'; '.join(means)}. {DOUBTS['conflict'].remedy}"
    )


def _ends(row: Row) -> tuple[float, float]:
    """Around the mean, so that a gap between two cells is clear of the noise and also matters."""
    half = CLEAR * row["mean_mcse"] + row["rmse"] / 4 + 1e-12 * abs(row["mean"])
    return row["mean"] - half, row["mean"] + half


def _clashing(rows: list[Row]) -> list[Row]:
    ends = np.reshape([_ends(row) for row in rows], (-1, 2))
    low, high = ends.T
    apart = (low > high.min(initial=np.inf)) | (high < low.max(initial=-np.inf))
    return [row for row, clashes in zip(rows, apart, strict=True) if clashes]


def add_efficiency(rows: list[Row]) -> None:
    """Effective draws, variance / mean squared error, for each unit of cost.

    All use the variance seen by the most accurate, since a chain that is stuck sees too little.
    """
    best = min(rows, key=lambda row: (bool(row["doubts"]), np.nan_to_num(row["rmse"], nan=np.inf)))
    for row in rows:
        variance = np.float64(np.nan if is_unfounded(row) else best["target_variance"])
        for cost, per in (("evaluations", "evaluation"), ("seconds", "second")):
            for own, error in (("", ""), ("_low", "_high"), ("_high", "_low")):
                with np.errstate(all="ignore"):
                    value = variance / row["rmse" + error] ** 2 / row[cost]
                row[f"ess_per_{per}{own}"] = value if np.isfinite(value) else np.nan
