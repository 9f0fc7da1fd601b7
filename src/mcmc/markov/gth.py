"""Gaussian elimination without subtraction (Grassmann, Taksar and Heyman 1985).

Let a chain move among n states with probabilities M and leave them with probabilities `leak`.
Eliminating state k gives the chain as seen on the later states only:

    M[i, j] += M[i, k] M[k, j] / pivot[k],    pivot[k] = leak[k] + Σ_{j > k} M[k, j].

The pivot equals 1 − M[k, k], but as a sum of positive terms it keeps its relative accuracy
however rarely the state is left, and so does everything built from it (O'Cinneide 1993). The
diagonal of M is never used. The result is I − M = (diag(pivot) − L)(I − U) with L, U ≥ 0.
"""

import numpy as np
from scipy.linalg import solve_triangular

from mcmc.arrays import Floats
from mcmc.errors import InputError

_PANEL = 48  # states eliminated between updates of the rest, which are then matrix products
_TINY = float(np.finfo(np.float64).tiny)


class OutOfRangeError(InputError):
    def __init__(self) -> None:
        super().__init__(
            "Parts of this chain are joined by probabilities below 1e-308, so the answer is "
            "beyond the range of floating point. Analyse the parts as separate chains."
        )


def _eliminate(moves: Floats, leak: Floats) -> tuple[Floats, Floats]:
    """L and U, below and above the diagonal of one matrix, and the pivots."""
    size = len(moves)
    work = np.column_stack([moves, leak])
    pivots = np.empty(size)
    for first in range(0, size, _PANEL):
        last = min(first + _PANEL, size)
        for k in range(first, last):
            done, later = slice(first, k), slice(k + 1, None)
            work[k, later] += work[k, done] @ work[done, later]
            work[later, k] += work[later, done] @ work[done, k]
            pivots[k] = max(work[k, later].sum(), _TINY)
            work[k, later] /= pivots[k]
        work[last:, last:] += work[last:, first:last] @ work[first:last, last:]
    return work[:, :size], pivots


def solve(moves: Floats, leak: Floats, rewards: Floats) -> Floats:
    """The x with (I − M) x = rewards, for a chain that is sure to leave."""
    factors, pivots = _eliminate(moves, leak)
    factors = -factors
    np.fill_diagonal(factors, pivots)
    halfway = solve_triangular(factors, rewards, lower=True, check_finite=False)
    solution: Floats = solve_triangular(factors, halfway, unit_diagonal=True, check_finite=False)
    if pivots.min() == _TINY or not np.isfinite(solution).all():
        raise OutOfRangeError
    return solution


def stationary(matrix: Floats) -> Floats:
    """The stationary law of an irreducible chain, from π[k] pivot[k] = Σ_{j > k} π[j] L[j, k]."""
    size = len(matrix)
    factors, pivots = _eliminate(matrix, np.zeros(size))
    # Exponents are kept apart: π may fall below 1e-308 between two modes and rise again.
    mantissas, exponents = np.ones(size), np.zeros(size, dtype=np.int32)
    for k in reversed(range(size - 1)):
        inflows, powers = np.frexp(mantissas[k + 1 :] * factors[k + 1 :, k])
        powers += exponents[k + 1 :]
        top = powers.max(where=inflows > 0, initial=powers.min())
        mantissas[k], shift = np.frexp(np.ldexp(inflows, powers - top - 32).sum() / pivots[k])
        exponents[k] = top + 32 + shift  # 32 bits of headroom for the sum over a tiny pivot
        # A pivot that underflowed is harmless only if the later states are negligible anyway.
        if pivots[k] == _TINY and (
            not mantissas[k] or exponents[k] < exponents[k + 1 :].max() + 64
        ):
            raise OutOfRangeError
    law: Floats = np.ldexp(mantissas, exponents - exponents[mantissas > 0].max())
    return law / float(law.sum())
