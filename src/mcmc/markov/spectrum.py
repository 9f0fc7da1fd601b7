"""Eigenvalues λ of a transition matrix, held as μ = 1 − λ so that a tiny gap keeps its digits.

Two changes to P leave its eigenvalues alone and make them far better conditioned. Edges between
classes are dropped, since P is block triangular. A class in detailed balance is replaced by the
similar symmetric matrix √(P[i, j] P[j, i]).
"""

import warnings

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import linalg

from mcmc.arrays import Floats
from mcmc.errors import McmcError, McmcWarning
from mcmc.markov.storage import (
    Sparse,
    dense,
    edges,
    fits_dense,
    off_diagonal,
    reverse_entries,
    with_entries,
)
from mcmc.markov.structure import Structure

Complexes = NDArray[np.complex128]

_RESOLUTION = 1e-13  # of μ, relative to the largest chance of leaving a state
_RESTARTS = 200
_SHIFT = 1e-10  # how far outside [−1, 1] to look from, so that the shifted matrix is regular


class Spectrum:
    """All the eigenvalues of a chain that fits dense, or else the `count` largest in modulus."""

    def __init__(self, matrix: Sparse, structure: Structure, count: int) -> None:
        exits = off_diagonal(matrix).sum(axis=1)
        laplacian = sparse.diags_array(exits, format="csr") - _conditioned_moves(structure)
        symmetric = bool(structure.balanced.all())
        if fits_dense(matrix):
            solver = np.linalg.eigvalsh if symmetric else np.linalg.eigvals
            shifts = solver(dense(laplacian)).astype(np.complex128)
        else:
            shifts = _outermost(laplacian, count, symmetric)

        # 1 − |1 − μ|, without the cancellation
        gaps = (2 * shifts.real - abs(shifts) ** 2) / (1 + abs(1 - shifts))
        self._gaps: Floats = np.sort(gaps)
        self._resolution = _RESOLUTION * exits.max()
        # Rounding must not put −1 ahead of 1, so near ties go by real and imaginary part.
        order = np.lexsort((shifts.imag, shifts.real, gaps.round(12)))
        self.eigenvalues: Complexes = 1 - shifts[order]

    def gap(self) -> float:
        """1 − |λ₂|, for a chain that converges."""
        if len(self._gaps) == 1:
            return 1.0
        if self._gaps[1] < self._resolution:
            warnings.warn(
                f"The spectral gap is below {self._resolution:.0e}, which rounding error hides. "
                "mixing_time() does not have this limit.",
                McmcWarning,
                stacklevel=2,
            )
        return float(self._gaps[1].clip(0, 1))


def _conditioned_moves(structure: Structure) -> Sparse:
    moves = off_diagonal(structure.within)
    sources, _ = edges(moves)
    symmetrised = np.sqrt(moves.data) * np.sqrt(reverse_entries(moves))
    balanced = structure.balanced[structure.labels[sources]]
    return with_entries(moves, np.where(balanced, symmetrised, moves.data))


def _outermost(laplacian: Sparse, count: int, symmetric: bool) -> Complexes:
    """At least `count` values of μ, among them those with the largest |1 − μ|."""
    size = laplacian.shape[0]
    # ARPACK's own starting vector would differ from call to call.
    options = {"v0": np.random.default_rng(0).random(size), "return_eigenvectors": False}
    options |= {"k": count, "ncv": min(size, 2 * count + 60), "maxiter": _RESTARTS}
    try:
        try:
            solver = linalg.eigsh if symmetric else linalg.eigs
            shifts = 1 - solver(sparse.eye_array(size) - laplacian, **options)
        except linalg.ArpackNoConvergence:
            if not symmetric:
                raise
            shifts = _both_ends(laplacian, options)
    except linalg.ArpackError:
        shifts = np.empty(0)
    if not (abs(shifts) < 1e-9).any():  # λ = 1 is always there, so a search without it failed
        raise McmcError(
            f"The leading eigenvalues of this sparse chain of {size:,} states are too close "
            "together for ARPACK to separate. distance_to_equilibrium(steps, start) still works."
        )
    return np.asarray(shifts, dtype=np.complex128)


def _both_ends(laplacian: Sparse, options: dict[str, object]) -> Floats:
    """Shift and invert at λ = 1 and, unless Gershgorin's discs rule it out, at λ = −1."""
    shifts: Floats = linalg.eigsh(laplacian, sigma=-_SHIFT, **options)
    largest = 2 * laplacian.diagonal().max()
    if largest - 1 <= 1 - shifts.max():
        return shifts
    return np.concatenate([shifts, linalg.eigsh(laplacian, sigma=largest + _SHIFT, **options)])
