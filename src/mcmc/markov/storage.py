"""How transition matrices are held, and when a sparse one may be made dense."""

from typing import TypeAlias

import numpy as np
from scipy import sparse

from mcmc.arrays import Floats, Integers
from mcmc.errors import InputError

# Always with sorted indices and no stored zeros, so that its pattern is the chain's graph.
Sparse: TypeAlias = sparse.csr_array

DENSE_STATES = 2000  # 32 MB a matrix, and cubic algorithms take seconds at most
_LARGEST_RESULT = 2**29  # numbers, 4 GiB


def fits_dense(matrix: Floats | Sparse) -> bool:
    """Whether the matrix is small, or so full that sparse methods would gain nothing."""
    size: int = matrix.shape[0]
    # For a sparse matrix, `.size` counts the stored entries only.
    return size <= DENSE_STATES or bool(8 * matrix.size >= size**2)


def dense(matrix: Floats | Sparse) -> Floats:
    return np.asarray(matrix.toarray() if isinstance(matrix, sparse.sparray) else matrix)


def require_dense(matrix: Sparse, purpose: str) -> Floats:
    if not fits_dense(matrix):
        raise InputError(
            f"This sparse chain has {matrix.shape[0]:,} states, and the limit for dense methods "
            f"is {DENSE_STATES:,}. They are needed for {purpose}."
        )
    return dense(matrix)


def require_room(rows: int, columns: int, what: str) -> None:
    if rows * columns > _LARGEST_RESULT:
        raise InputError(
            f"{what} would be {rows:,} × {columns:,} numbers ({rows * columns / 2**27:,.1f} GiB); "
            f"the limit is {_LARGEST_RESULT // 2**27} GiB."
        )


def edges(matrix: Sparse) -> tuple[Integers, Integers]:
    """The row and the column of each entry of `matrix.data`."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.indices


def reverse_entries(matrix: Sparse) -> Floats:
    """matrix[j, i] for each entry (i, j) of `matrix.data`."""
    sources, targets = edges(matrix)
    return dense(matrix[targets, sources])


def with_entries(matrix: Sparse, entries: Floats) -> Sparse:
    """A new matrix with `entries` in place of `matrix.data`, less those that are zero."""
    result = matrix.copy()
    result.data[:] = entries
    result.eliminate_zeros()
    return result


def off_diagonal(matrix: Sparse) -> Sparse:
    sources, targets = edges(matrix)
    return with_entries(matrix, matrix.data * (sources != targets))


def divide_rows(matrix: Sparse, divisors: Floats) -> Sparse:
    return with_entries(matrix, matrix.data / np.repeat(divisors, np.diff(matrix.indptr)))
