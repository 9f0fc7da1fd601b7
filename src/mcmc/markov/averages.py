"""The variance of a time average of f along a chain with stationary law π.

With c = f − π·f, let g solve Poisson's equation g − P g = c. Then

    σ² = lim L Var(mean of L steps) = 2 π·(c g) − π·c²,

for periodic and irreversible chains too, and the correlation time is σ² / π·c². One solution g
is the expected sum of c before the chain reaches a fixed state.
"""

from typing import NamedTuple

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.markov.equations import total_before_exit
from mcmc.markov.storage import Sparse

_CENTRING_ERROR = 1e-13  # generous for the relative error of π, and so of c


class TimeAverage(NamedTuple):
    """Each field is (quantity,)."""

    variance: Floats
    asymptotic_variance: Floats
    reliable: Booleans  # False where rounding may have swamped the result


def time_average(matrix: Floats | Sparse, law: Floats, values: Floats) -> TimeAverage:
    """For an irreducible chain, its stationary `law`, and `values` (state, quantity)."""
    anchor = np.argmax(law)
    shifted = values - values[anchor]  # spares the digits of a large mean; a constant gives 0
    centred = shifted - law @ shifted
    variance = law @ centred**2

    # The same sums for |c| show how far a slow chain magnifies an error in c. That error enters
    # twice, through c and through g, and matters where f has the same mean in distant modes.
    both = np.hstack([centred, abs(centred)])
    totals = total_before_exit(matrix, np.arange(len(law)) != anchor, both)
    signed, unsigned = np.split(law @ (both * totals), 2)
    asymptotic = np.maximum(2 * signed - variance, 0)
    reliable = _CENTRING_ERROR**2 * unsigned <= 1e-3 * (asymptotic + variance)
    return TimeAverage(variance, asymptotic, reliable)
