"""Each variable's mean, sd and central 95% interval, from the cell that deserves most trust.

A study keeps no draws, so those of its first replicates are made again. Replicates are
independent, so the scatter of a statistic among them gives its Monte Carlo error.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mcmc.analysis.accuracy import CLEAR, Accuracy
from mcmc.analysis.doubts import DOUBTS
from mcmc.analysis.performance import mean_and_error
from mcmc.analysis.preview import Preview, thinned
from mcmc.arrays import Floats
from mcmc.diagnostics._convergence import rank_rhat
from mcmc.diagnostics._flags import RHAT_LIMIT
from mcmc.diagnostics._runs import evaluate
from mcmc.engine.vectors import LANES

_STATISTICS = ("mean", "sd", "lower", "upper")
_FEWEST = 8  # replicates to draw again
_NUMBERS, _SECONDS = 4_000_000, 5.0  # to keep; and to spend, by the worked-out cost
_LEAST_LENGTH = 4000
_OF_ONE_QUANTITY = ("no_mean", "no_variance", "sparse_tail")
_UNDEFINED = {"improper": _STATISTICS, "no_mean": ("mean", "sd"), "no_variance": ("sd",)}


@dataclass(frozen=True, eq=False)
class Judged:
    accuracy: Accuracy
    doubts: list[list[str]]  # by quantity


def most_trusted(cells: Sequence[Judged]) -> Judged:
    """Of the cells with one target's quantities: free of doubt if any is, and then most precise."""
    # A chain that is stuck sees too little variance, so all are measured against the greatest.
    sd = np.sqrt(np.fmax.reduce([own.accuracy.target_variance for own in cells]))

    def rank(own: Judged) -> tuple[bool, bool, bool, float]:
        kinds = {kind for kinds in own.doubts for kind in kinds}
        with np.errstate(all="ignore"):
            error = np.fmax.reduce(own.accuracy.rmse[0, -1] / sd)
        grave = any(DOUBTS[kind].grave for kind in kinds)
        return grave, bool(kinds), _failed(own.accuracy), np.nan_to_num(error, nan=np.inf)

    return min(cells, key=rank)


def _failed(accuracy: Accuracy) -> bool:
    return bool(accuracy.count.max() < accuracy.cell.replicates)


def draws_for(best: Judged, cores: int) -> Preview:
    """As many as are quick to make and small to hold."""
    cell = best.accuracy.cell
    dimension, length = cell.recipe.model.layout.dimension, cell.lengths[-1]
    fitting = int(min(_SECONDS / cell.seconds, _NUMBERS / 1000 / dimension))
    count = min(cell.replicates, LANES, max(_FEWEST, fitting))
    length = min(length, max(_LEAST_LENGTH, int(length * _SECONDS / (count * cell.seconds))))
    return thinned(cell, count, length, min(10_000, _NUMBERS // (count * dimension)), cores)


def posterior(best: Judged, rivals: Sequence[Judged], draws: Preview) -> pd.DataFrame:
    """A row for each coordinate, in the order written."""
    accuracy, cell = best.accuracy, best.accuracy.cell
    layout, judged = cell.recipe.model.layout, cell.quantities.of_rows()
    general = list(dict.fromkeys(kind for kinds in best.doubts for kind in kinds))
    rows = []
    for x, row in zip(np.moveaxis(draws.values, 2, 0), layout.written, strict=True):
        own: dict[str, Any] = {"variable": layout.row_names[row], **_measured(x, draws.log_weights)}
        if (q := judged.get(row)) is not None:  # every replicate has its mean
            own |= {"mean": accuracy.mean[q], "mean_mcse": accuracy.mean_mcse[q]}
            kinds = best.doubts[q]
        else:
            kinds = [kind for kind in general if kind not in _OF_ONE_QUANTITY]
            if "disagree" not in kinds and _disagree(x):
                kinds.append("disagree")
        for name in (name for kind in kinds for name in _UNDEFINED.get(kind, ())):
            own |= {name: np.nan, f"{name}_mcse": np.nan}
        rows.append(own | {"doubts": " ".join(kinds), "check": _check(best, rivals, q)})
    return pd.DataFrame(rows)


def _disagree(x: Floats) -> bool:
    return len(x) > 1 and bool(evaluate(rank_rhat, x).values > RHAT_LIMIT)


def _measured(x: Floats, log_weights: Floats | None) -> dict[str, float]:
    """From draws (replicate, draw)."""
    with np.errstate(all="ignore"):
        pooled = _statistics(
            x.reshape(1, -1), None if log_weights is None else log_weights.reshape(1, -1)
        )
        errors = mean_and_error(_statistics(x, log_weights))[1]
    return {
        name + suffix: float(value)
        for name, *pair in zip(_STATISTICS, pooled[0], errors, strict=True)
        for suffix, value in zip(("", "_mcse"), pair, strict=True)
    }


def _statistics(x: Floats, log_weights: Floats | None) -> Floats:
    """(run, statistic), leaving out any run that has no weight."""
    weights = None
    if log_weights is not None:
        held = (log_weights > -np.inf).any(axis=1)
        x, log_weights = x[held], log_weights[held]
        weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    if not x.size:
        return np.full((1, len(_STATISTICS)), np.nan)
    mean = np.average(x, 1, weights)
    sd = np.sqrt(np.average((x - mean[:, None]) ** 2, 1, weights))
    ends = np.quantile(x, [0.025, 0.975], axis=1, method="inverted_cdf", weights=weights)
    return np.column_stack([mean, sd, *ends])


def _check(best: Judged, rivals: Sequence[Judged], q: int | None) -> str:
    """What the mean of quantity `q` was set beside; or else the means of them all."""
    own = best.accuracy
    which = np.flatnonzero(own.cell.quantities.are("mean")).tolist() if q is None else [q]
    if not which:
        return "none"
    if own.sharp[which].all():
        return "differs from exact" if own.biased[which].any() else "exact"
    agreeing = []
    for rival in (rival for rival in rivals if rival.accuracy.cell.sampler != own.cell.sampler):
        other = rival.accuracy
        noise = np.maximum(CLEAR, own.clear()) * np.hypot(own.mean_mcse, other.mean_mcse)
        # The gap must be clear of the noise, and also matter beside the variable's own spread.
        allowed = noise + 0.02 * np.sqrt(own.target_variance)
        if (np.abs(own.mean - other.mean) > allowed)[which].any():
            agreeing.append(False)
        elif not any(rival.doubts[k] for k in which):
            agreeing.append(True)
    return "confirmed" if any(agreeing) else "contradicted" if agreeing else "none"
