"""One table of estimates and diagnostics, with a row per variable."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mcmc.arrays import Floats
from mcmc.diagnostics._arguments import as_floats
from mcmc.diagnostics._convergence import rank_rhat
from mcmc.diagnostics._flags import RHAT_LIMIT, Estimate, Flag, describe, report
from mcmc.diagnostics._mishaps import mishaps
from mcmc.diagnostics._precision import bulk_ess, standard_error, tail_ess
from mcmc.diagnostics._runs import evaluate, standard_deviation
from mcmc.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_PERCENTS = (2.5, 25, 50, 75, 97.5)
_UNDEFINED = Flag.NOT_FINITE | Flag.TOO_FEW | Flag.CONSTANT | Flag.STUCK


def summary(values: ArrayLike, names: Iterable[str] | None = None) -> "pd.DataFrame":
    """Moments, quantiles and diagnostics of `values` (chain, draw, dimension), indexed by name.

    The `warning` column gives the reasons to distrust a row, and is empty if there are none.
    """
    array = as_floats(values, "values")
    if array.ndim != 3:
        raise InputError(
            f"values has shape {array.shape}, but must be (chain, draw, dimension). "
            "Pass values[None] for one chain, or values[..., None] for one variable."
        )
    dimension = array.shape[2]
    index = [f"x[{number}]" for number in range(dimension)] if names is None else list(names)
    if len(index) != dimension:
        raise InputError(f"Got {len(index)} names for {dimension} dimensions. Give one for each.")
    table, undefined, found = tabulate(array, index)
    # Doubts are left to the column, but an empty cell or a mishap must not pass unnoticed.
    report("The ESS", undefined, found)
    return table


def tabulate(
    values: Floats, names: list[str], labels: Sequence[str] | None = None
) -> tuple["pd.DataFrame", Estimate, list[str]]:
    """The summary, the ESS with any reason that it is undefined, and the first few mishaps."""
    import pandas as pd

    runs = np.ascontiguousarray(np.moveaxis(values, 2, 0))
    error = standard_error(runs)
    bulk, tail = evaluate(bulk_ess, runs), evaluate(tail_ess, runs)
    rhat = evaluate(rank_rhat, runs, allow_stuck=True)
    flags = error.flags | bulk.flags | tail.flags | rhat.flags
    flags |= Flag.DISAGREE.where(rhat.values > RHAT_LIMIT)
    found = [mishaps(run, labels) for run in runs]

    with np.errstate(invalid="ignore"):  # infinite draws, which are flagged
        mean = runs.mean(axis=(1, 2))
        quantiles = np.percentile(runs, _PERCENTS, axis=(1, 2))
    columns = {
        "mean": mean,
        "sd": standard_deviation(runs),
        "mcse": error.values,
        **{f"{percent}%": row for percent, row in zip(_PERCENTS, quantiles, strict=True)},
        "ess_bulk": bulk.values,
        "ess_tail": tail.values,
        "rhat": rhat.values,
        "warning": list(map(describe, flags, found)),
    }
    return (
        pd.DataFrame(columns, index=pd.Index(names, name="name")),
        Estimate(np.minimum(bulk.values, tail.values), flags & _UNDEFINED),
        list(dict.fromkeys(reason for reasons in found for reason in reasons))[:4],
    )
