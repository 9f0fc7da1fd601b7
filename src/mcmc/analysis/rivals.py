"""Comparing the cells that estimate the same quantities under one target."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcmc.analysis.accuracy import CLEAR, Accuracy
from mcmc.analysis.advice import Row, is_unfounded
from mcmc.analysis.doubts import DOUBTS
from mcmc.arrays import Booleans, Floats
from mcmc.formatting import with_error


def add_conflicts(cells: list[Accuracy], doubts: list[list[list[str]]]) -> list[str]:
    """With no truth, cells are each other's only check. Gives a warning where any two disagree.

    A cell that is already in doubt casts none on the others. `doubts` is by cell and quantity.
    """
    means = np.array([cell.mean for cell in cells])
    # So wide that a gap between two cells is clear of the noise, and also matters.
    halves = np.array([CLEAR * cell.mean_mcse + cell.rmse[0, -1] / 4 for cell in cells])
    halves += 1e-12 * np.abs(means) + [cell.own_bias for cell in cells]
    lows, highs = means - halves, means + halves
    unchecked = ~np.array([cell.sharp for cell in cells]) & np.isfinite(halves)
    sound = np.array([[not kinds for kinds in own] for own in doubts])
    warnings = []
    for q, name in enumerate(cells[0].cell.quantities.names):
        low, high = lows[:, q], highs[:, q]
        clashing = _clashing(low, high, unchecked[:, q] & sound[:, q])
        for k in np.flatnonzero(clashing):
            doubts[k][q].append("conflict")
        shown = np.flatnonzero(
            clashing if clashing.any() else _clashing(low, high, unchecked[:, q])
        )
        if shown.size:
            pair = (cells[shown[high[shown].argmin()]], cells[shown[low[shown].argmax()]])
            found = (f"{c.cell.name} gives {with_error(c.mean[q], c.mean_mcse[q])}" for c in pair)
            warnings.append(
                f"Samplers disagree about {name}, which has no sharp truth: {'; '.join(found)}. "
                + DOUBTS["conflict"].remedy
            )
    return warnings


def _clashing(low: Floats, high: Floats, among: Booleans) -> Booleans:
    apart = (low > high[among].min(initial=np.inf)) | (high < low[among].max(initial=-np.inf))
    clashing: Booleans = among & apart
    return clashing


def add_efficiency(rows: Sequence[Row]) -> None:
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


def clearly_ahead(first: Any, second: Any, column: str) -> bool:
    """Whether one row's efficiency in `column` is above another's by more than the noise."""
    # The two are independent, so the half-widths of their log intervals add in quadrature.
    widths = (math.log(row[f"{column}_high"] / row[f"{column}_low"]) / 2 for row in (first, second))
    return math.log(first[column] / second[column]) > math.hypot(*widths)
