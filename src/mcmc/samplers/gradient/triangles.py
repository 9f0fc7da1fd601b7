"""Symmetric and triangular matrices, one for each lane, held as their lower triangles by rows."""

from mcmc.engine import memory
from mcmc.engine.kernels import inlined
from mcmc.engine.maths import fma, sqrt
from mcmc.engine.memory import Rows
from mcmc.engine.vectors import Vector, every_lane


def triangle(n: int) -> Rows[Vector]:
    return memory.rows(at(n, 0))


@inlined
def at(i: int, j: int) -> int:
    """The row that holds entry (i, j), for j ≤ i. Those of a whole matrix number at(n, 0)."""
    return (i * (i + 1) >> 1) + j


@inlined
def entry(matrix: Rows[Vector], i: int, j: int) -> Vector:
    """Of a symmetric matrix, on either side of the diagonal."""
    return matrix[at(i, j) if j < i else at(j, i)]


@inlined
def trace_of_product(one: Rows[Vector], other: Rows[Vector], n: int) -> Vector:
    total = every_lane(0.0)
    for i in range(n):
        for j in range(i + 1):
            total = fma((2.0 if j < i else 1.0) * one[at(i, j)], other[at(i, j)], total)
    return total


@inlined
def invert(out: Rows[Vector], matrix: Rows[Vector], column: Rows[Vector], n: int) -> None:
    """The inverse of a positive definite matrix, by the sweep operator (Goodnight 1979)."""
    for k in range(at(n, 0)):
        out[k] = -matrix[k]
    for k in range(n):
        for i in range(n):
            column[i] = entry(out, i, k)
        pivot = -1.0 / column[k]
        for i in range(n):
            ratio = column[i] * pivot
            for j in range(i + 1):
                out[at(i, j)] = fma(ratio, column[j], out[at(i, j)])
        for i in range(n):
            out[at(i, k) if k < i else at(k, i)] = column[i] * pivot
        out[at(k, k)] = pivot


@inlined
def cholesky(matrix: Rows[Vector], n: int) -> None:
    """In place. If the matrix is not positive definite, the last entry is not positive."""
    for i in range(n):
        for j in range(i + 1):
            rest = matrix[at(i, j)]
            for k in range(j):
                rest = fma(-matrix[at(i, k)], matrix[at(j, k)], rest)
            matrix[at(i, j)] = rest / matrix[at(j, j)] if j < i else sqrt(rest)
