"""Eigenvalues λ of a transition matrix, held as μ = 1 − λ so that a tiny gap keeps its digits.

Two changes to P leave its eigenvalues alone and make them far better conditioned. Edges between
classes are dropped, since P is block triangular. A class in detailed balance is replaced by the
similar symmetric matrix √(P[i, j] P[j, i]).

Any other chain is solved twice, the second time with noise a little above rounding error. How far
its eigenvalues move is their error, and where that is large the cures in `conditioning` are tried.
"""

import contextlib
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import linalg

from mcmc.arrays import Floats
from mcmc.errors import McmcError, McmcWarning
from mcmc.markov import conditioning
from mcmc.markov.storage import (
    DENSE_STATES,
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
_NOISE, _SOUND, _DOUBTFUL = 3e-14, 1e-10, 1e-4  # on that same scale
_RESTARTS = 200
_SHIFT = 1e-10  # how far outside [−1, 1] to look from, so that the shifted matrix is regular
_ADVICE = "mixing_time() and distance_to_equilibrium() do not use eigenvalues."


class _Solution(NamedTuple):
    shifts: Complexes
    shaken: Complexes  # the same, with noise

    @property
    def errors(self) -> Floats:
        """Of the moduli, from the largest down."""
        errors: Floats = abs(np.sort(_gaps(self.shifts)) - np.sort(_gaps(self.shaken)))
        return errors

    def joined(self, exact: Floats) -> "_Solution":
        return _Solution(np.concatenate([self.shifts, exact]), np.concatenate([self.shaken, exact]))


class Spectrum:
    """All the eigenvalues of a chain that fits dense, or else the `count` largest in modulus."""

    _errors: Floats = np.zeros(2)  # for a pickle that has none

    def __init__(self, matrix: Sparse, structure: Structure, count: int) -> None:
        solution = _solve(matrix, structure, count)
        shifts, gaps = solution.shifts, _gaps(solution.shifts)
        self._gaps: Floats = np.sort(gaps)
        self._errors = solution.errors
        self._resolution = _RESOLUTION * off_diagonal(matrix).sum(axis=1).max()
        # Rounding must not put −1 ahead of 1, so near ties go by real and imaginary part.
        order = np.lexsort((shifts.imag, shifts.real, gaps.round(12)))
        self.eigenvalues: Complexes = 1 - shifts[order]

    def leading(self, count: int) -> Complexes:
        scale = self._resolution / _RESOLUTION
        if (doubtful := np.flatnonzero(self._errors[:count] > _DOUBTFUL * scale)).size:
            warnings.warn(
                f"The eigenvalues of modulus {1 - self._gaps[doubtful[0]]:.3g} and below are "
                f"ill-conditioned: rounding error may have moved them far. {_ADVICE}",
                McmcWarning,
                stacklevel=3,
            )
        return self.eigenvalues[:count].copy()

    def gap(self) -> float:
        """1 − |λ₂|, for a chain that converges."""
        if len(self._gaps) == 1:
            return 1.0
        if self._gaps[1] < self._resolution:
            warnings.warn(
                f"The spectral gap is below {self._resolution:.0e}, which rounding error hides. "
                "mixing_time() does not have this limit.",
                McmcWarning,
                stacklevel=3,
            )
        elif self._errors[1] > max(_DOUBTFUL * self._gaps[1], 10 * self._resolution):
            warnings.warn(
                "The eigenvalues of this chain are ill-conditioned: rounding error may have moved "
                f"the spectral gap far. {_ADVICE}",
                McmcWarning,
                stacklevel=3,
            )
        return float(self._gaps[1].clip(0, 1))


def _gaps(shifts: Complexes) -> Floats:
    """1 − |1 − μ|, without the cancellation."""
    return np.asarray((2 * shifts.real - abs(shifts) ** 2) / (1 + abs(1 - shifts)))


def _solve(matrix: Sparse, structure: Structure, count: int) -> _Solution:
    exits, moves = off_diagonal(matrix).sum(axis=1), _conditioned_moves(structure)
    if structure.balanced.all():
        laplacian = sparse.diags_array(exits, format="csr") - moves
        if fits_dense(matrix):
            shifts = np.linalg.eigvalsh(dense(laplacian)).astype(np.complex128)
        else:
            shifts = _outermost(laplacian, count, symmetric=True)
        return _Solution(shifts, shifts)

    rest, restarts = conditioning.without_restarts(moves, structure)
    cyclic = np.diff(rest.indptr) > 0  # any other state has its eigenvalue on the diagonal
    if not fits_dense(matrix) and cyclic.sum() > DENSE_STATES:
        return _irreversible(exits, moves, count)
    diagonal = exits + restarts
    solution = _irreversible(diagonal[cyclic], rest[cyclic][:, cyclic], None)
    solution = solution.joined(diagonal[~cyclic])
    totals = np.bincount(structure.labels, restarts)
    for total in totals[totals > 0]:
        for shifts in solution:
            shifts[abs(shifts - total).argmin()] = 0
    if fits_dense(matrix) and solution.errors.max() > _SOUND * exits.max():
        smaller = conditioning.merged(matrix)
        if lost := len(exits) - smaller.shape[0]:
            return _solve(smaller, Structure(smaller), count).joined(np.ones(lost))
    return solution


def _irreversible(diagonal: Floats, moves: Sparse, count: int | None) -> _Solution:
    """The leading `count` eigenvalues, or else all of them."""
    if not len(diagonal):
        return _Solution(np.empty(0, np.complex128), np.empty(0, np.complex128))
    solution = _twice(diagonal, moves, count)
    if solution.errors.max() > _SOUND * diagonal.max():
        with contextlib.suppress(McmcError):
            other = _twice(diagonal, conditioning.balanced(moves), count)
            # The leading ones matter most.
            weights = 1 / np.arange(1, len(other.errors) + 1) ** 2
            return min(solution, other, key=lambda each: each.errors @ weights)
    return solution


def _twice(diagonal: Floats, moves: Sparse, count: int | None) -> _Solution:
    size, generator = len(diagonal), np.random.default_rng(0)
    laplacian = sparse.diags_array(diagonal, format="csr") - moves
    strength = _NOISE * diagonal.max()
    if count is None:
        noise = generator.normal(0, strength / np.sqrt(size), (size, size))
        shifts, shaken = (np.linalg.eigvals(dense(laplacian) + each) for each in (0, noise))
        return _Solution(shifts.astype(np.complex128), shaken.astype(np.complex128))
    places = np.arange(size), generator.permutation(size)
    scattered = sparse.csr_array((generator.normal(0, strength, size), places))
    shifts = _outermost(laplacian, count, symmetric=False)
    try:
        shaken = _outermost(laplacian + scattered, count, symmetric=False)
    except McmcError:
        shaken = np.ones_like(shifts)
    return _Solution(*(each[np.argsort(_gaps(each))[:count]] for each in (shifts, shaken)))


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
