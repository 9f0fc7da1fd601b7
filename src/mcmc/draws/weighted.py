"""Summaries of weighted draws."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from mcmc import diagnostics
from mcmc.arrays import Floats
from mcmc.errors import McmcError, McmcWarning

if TYPE_CHECKING:
    import pandas as pd

PARETO_LIMIT = 0.7  # Vehtari, Simpson, Gelman, Yao and Gabry, Pareto smoothed importance sampling
_PERCENTS = (2.5, 25, 50, 75, 97.5)


def weight_health(log_weights: Floats) -> tuple[float, float]:
    """The weights' effective sample size and Pareto k, either of which may be NaN."""
    with warnings.catch_warnings(action="ignore", category=McmcWarning):
        return float(diagnostics.weight_ess(log_weights)), float(diagnostics.pareto_k(log_weights))


def weight_warning(log_weights: Floats) -> str:
    size, k = weight_health(log_weights)
    if np.isnan(size):
        return "Every weight is zero: no draw fell where the target has mass."
    if k > PARETO_LIMIT or size < 10 <= len(log_weights) / 100:
        return (
            f"A few weights dominate (Pareto k = {k:.2f}; {len(log_weights):,} draws are worth "
            f"{size:,.0f}), so neither the estimate nor its error can be trusted."
        )
    return ""


def weighted_summary(
    values: Floats, log_weights: Floats, names: list[str], self_normalized: bool
) -> "pd.DataFrame":
    import pandas as pd

    size, k = weight_health(log_weights.ravel())
    warning, rows = weight_warning(log_weights.ravel()), []
    if np.isnan(size):
        raise McmcError(warning if np.all(log_weights < np.inf) else "A log weight is NaN or +inf.")
    largest = log_weights.max()
    weights = np.exp(log_weights - largest)
    for x in np.moveaxis(values, 2, 0):
        centre = np.average(x, weights=weights)
        # The estimate's error is that of the plain mean of these terms.
        terms = (
            weights * (x - centre) / weights.mean() if self_normalized else np.exp(log_weights) * x
        )
        quantiles = np.percentile(x, _PERCENTS, weights=weights, method="inverted_cdf")
        rows.append(
            {
                "mean": centre if self_normalized else terms.mean(),
                "sd": np.sqrt(np.average((x - centre) ** 2, weights=weights)),
                "mcse": diagnostics.mcse(terms),
                **{f"{percent}%": q for percent, q in zip(_PERCENTS, quantiles, strict=True)},
                "weight_ess": size,
                "pareto_k": k,
                "warning": warning,
            }
        )
    return pd.DataFrame(rows, index=pd.Index(names, name="name"))
