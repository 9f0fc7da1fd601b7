"""Summaries of weighted draws."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mcmc import diagnostics
from mcmc.arrays import Floats, Integers
from mcmc.diagnostics._convergence import rank_rhat
from mcmc.diagnostics._flags import RHAT_LIMIT, Flag, describe, report
from mcmc.diagnostics._mishaps import mishaps
from mcmc.diagnostics._precision import standard_error
from mcmc.diagnostics._runs import evaluate
from mcmc.errors import McmcError, McmcWarning
from mcmc.samplers.batches import BATCHES, FEWEST_ISLANDS

if TYPE_CHECKING:
    import pandas as pd

PARETO_LIMIT = 0.7  # Vehtari, Simpson, Gelman, Yao and Gabry, Pareto smoothed importance sampling
_PERCENTS = (2.5, 25, 50, 75, 97.5)


class Health(NamedTuple):
    size: float  # effective; NaN if there is none, as k may be
    k: float
    warning: str


def _islands(log_weights: Floats) -> Integers | None:
    """Where each begins, if the weights (..., draw) are shared by long stretches, as in `smc`."""
    length = log_weights.shape[-1]
    changes = (log_weights[..., 1:] != log_weights[..., :-1]).reshape(-1, max(length - 1, 1))
    firsts = np.flatnonzero(np.r_[True, changes.any(axis=0)]) if length > 1 else np.zeros(1, int)
    even = np.diff(firsts, append=length).min() >= max(2, length // BATCHES - 1)
    return firsts if even and BATCHES // 2 < len(firsts) <= BATCHES else None


def weight_health(log_weights: Floats) -> Health:
    """Of all the weights together, whatever their shape."""
    pooled, warning, firsts = log_weights.ravel(), "", _islands(log_weights)
    with warnings.catch_warnings(action="ignore", category=McmcWarning):
        size = float(diagnostics.weight_ess(pooled))
        k = float(diagnostics.pareto_k(pooled)) if firsts is None else np.nan
    if not np.all(pooled < np.inf):
        warning = "A log weight is NaN or +inf."
    elif np.isnan(size):
        warning = "Every weight is zero: no draw fell where the target has mass."
    elif firsts is not None:
        if (count := size * len(firsts) / log_weights.shape[-1]) < FEWEST_ISLANDS:
            warning = (
                f"A few islands of particles hold all the weight (they are worth {count:.1f}), so "
                "neither the estimate nor its error can be trusted."
            )
    elif k > PARETO_LIMIT or size < 10 <= len(pooled) / 100:
        warning = (
            f"A few weights dominate (Pareto k = {k:.2f}; {len(pooled):,} draws are worth "
            f"{size:,.0f}), so neither the estimate nor its error can be trusted."
        )
    return Health(size, k, warning)


def weighted_summary(
    values: Floats,
    log_weights: Floats,
    names: list[str],
    self_normalized: bool,
    labels: Sequence[str] | None = None,
) -> "pd.DataFrame":
    """`values` is (chain, draw, dimension), and `labels` name its chains in warnings."""
    import pandas as pd

    size, k, warning = weight_health(log_weights)
    if np.isnan(size):
        raise McmcError(warning)
    weights, rows = np.exp(log_weights - log_weights.max()), []
    firsts = _islands(log_weights)
    for x in np.moveaxis(values, 2, 0):
        with np.errstate(invalid="ignore"):  # infinite draws, which are flagged
            centre = np.average(x, weights=weights)
            sd = np.sqrt(np.average((x - centre) ** 2, weights=weights))
            # The estimate's error is that of the plain mean of these terms.
            terms = (
                weights * (x - centre) / weights.mean()
                if self_normalized
                else np.exp(log_weights) * x
            )
        error, found = standard_error(terms), mishaps(x, labels)
        rhat = evaluate(rank_rhat, terms).values
        if firsts is not None:  # only whole islands are independent
            sums = np.add.reduceat(terms, firsts, axis=1)
            error = error._replace(values=sums.std(ddof=1) * np.sqrt(sums.size) / terms.size)
            rhat = np.ones(())
        reasons = describe(int(error.flags | Flag.DISAGREE.where(rhat > RHAT_LIMIT)), found)
        report("The standard error", error, found)
        quantiles = np.percentile(x, _PERCENTS, weights=weights, method="inverted_cdf")
        rows.append(
            {
                "mean": centre if self_normalized else terms.mean(),
                "sd": sd,
                "mcse": float(error.values),
                **{f"{percent}%": q for percent, q in zip(_PERCENTS, quantiles, strict=True)},
                "weight_ess": size,
                "pareto_k": k,
                "warning": f"{warning} {reasons}".strip(),
            }
        )
    return pd.DataFrame(rows, index=pd.Index(names, name="name"))
