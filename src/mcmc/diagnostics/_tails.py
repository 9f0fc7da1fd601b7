"""Whether the largest terms of an average are so far out that its error bar means nothing."""

import numpy as np

from mcmc.arrays import Floats

LARGEST, _TOP = 200, 30  # terms
NO_VARIANCE, NO_MEAN = 0.55, 0.8  # shapes of 1/2 and of 1, each allowing for the fit's noise


def tail_shape(magnitudes: Floats) -> float:
    """Hill's estimate of k, for which moments of order 1/k and above are infinite.

    It is NaN for too few terms, and for terms that level off at the very top, as those of a narrow
    but bounded peak do. A chain repeats its draws, so each value counts once.
    """
    distinct = np.unique(magnitudes[np.isfinite(magnitudes) & (magnitudes > 0)])
    if len(distinct) <= LARGEST:
        return np.nan
    logs = np.log(distinct[-LARGEST - 1 :])
    shape, top = (float(np.mean(logs[-n:] - logs[-n - 1])) for n in (LARGEST, _TOP))
    return shape if top > max(0.3, shape / 3) else np.nan
