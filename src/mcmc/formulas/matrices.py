"""The machine code of matrix products, Cholesky factors and linear systems, over lanes.

A matrix is held row by row. Every sum runs in the order of its terms, however the work is
blocked, so the result is the same on every CPU.
"""

import math
from collections.abc import Callable

from mcmc.engine import machine
from mcmc.engine.maths import fma, sqrt
from mcmc.engine.vectors import LANES, Vector, where
from mcmc.formulas.tracing import Code, Index, Memory, Running

_ASYMMETRY = 1e-8  # relative to the diagonal; less than this is put down to rounding


def multiply(
    code: Code,
    out: Memory,
    row: Callable[[Index], Memory],
    vector: Memory,
    shape: tuple[Index | int, Index | int],
    *,
    adding: bool = False,
) -> None:
    """Put in `out`, or add to it, the product of a matrix of this shape and a vector.

    Several rows go at once, to share each load. The last block may repeat the last row.
    """
    count, length = shape
    block = 2 if code.width == machine.piece_width() < LANES else 5  # as the registers allow
    block = min(block, count) if isinstance(count, int) else block
    for first in code.range(count, step=block):
        places = [(first + ahead).at_most(count - 1) for ahead in range(block)]
        sums = [(row(i), Running(out[i] if adding else code.zero)) for i in places]
        for k in code.range(length):
            factor = vector[k]
            for entries, total in sums:
                total.value = fma(entries[k], factor, total.value)
        for i, (_, total) in zip(places, sums, strict=True):
            out[i] = total.value


def product(code: Code, out: Memory, left: Memory, right: Memory, n: int, k: int, m: int) -> None:
    """Of matrices (n, k) and (k, m)."""
    for j in code.range(m):
        multiply(code, out.view(j, m), lambda i: left.view(i * k), right.view(j, m), (n, k))


def _less_dot(code: Code, whole: Vector, left: Memory, right: Memory, count: Index) -> Vector:
    rest = Running(whole)
    for k in code.range(count):
        rest.value = fma(-left[k], right[k], rest.value)
    return rest.value


def cholesky(code: Code, out: Memory, matrix: Memory, n: int) -> None:
    """The lower factor. Unless the matrix is symmetric and positive definite, it ends in NaN."""
    for i in code.range(n):
        row, diagonal = out.view(i * n), matrix[i * (n + 1)]
        for j in code.range(i):
            entry, other = matrix[i * n + j], out.view(j * n)
            skew = abs(entry - matrix[j * n + i]) > _ASYMMETRY * (diagonal + matrix[j * (n + 1)])
            row[j] = where(skew, math.nan, _less_dot(code, entry, row, other, j) / other[j])
            other[i] = code.zero
        square = _less_dot(code, diagonal, row, row, i)
        row[i] = where(square > 0.0, sqrt(square), math.nan)


def cholesky_adjoint(code: Code, out: Memory, lower: Memory, adjoint: Memory, n: int) -> None:
    """That of a matrix, from its factor and the factor's: the steps of `cholesky`, backwards."""
    for i in code.range(n):
        for j in code.range(i):
            out[i * n + j], out[j * n + i] = adjoint[i * n + j], code.zero
        out[i * (n + 1)] = adjoint[i * (n + 1)]
    for i in (n - 1 - count for count in code.range(n)):
        row, own = lower.view(i * n), out.view(i * n)
        slope = own[i] / row[i]
        own[i] = 0.5 * slope
        for k in code.range(i):
            own[k] = fma(-slope, row[k], own[k])
        for j in (i - count - 1 for count in code.range(i)):
            above, other = lower.view(j * n), out.view(j * n)
            own[j] = slope = own[j] / above[j]
            other[j] = fma(-slope, row[j], other[j])
            for k in code.range(j):
                own[k], other[k] = fma(-slope, above[k], own[k]), fma(-slope, row[k], other[k])


def forward_solve(code: Code, out: Memory, lower: Memory, right: Memory, n: int, m: int) -> None:
    """X from L X = B, where B is (n, m). Only the lower triangle of L is read."""
    for i in code.range(n):
        row = lower.view(i * n)
        for j in code.range(m):
            out[i * m + j] = _less_dot(code, right[i * m + j], row, out.view(j, m), i) / row[i]


def solve(code: Code, out: Memory, matrix: Memory, right: Memory, n: int, m: int) -> None:
    """X from A X = B, by Gaussian elimination. Each lane finds its own pivots."""
    work = code.allocate(n * n)
    sides = (work, n), (out, m)
    for (copy, length), source in zip(sides, (matrix, right), strict=True):
        for k in code.range(n * length):
            copy[k] = source[k]
    for k in code.range(n):
        for i in code.range(n, start=k + 1):
            swap = abs(work[i * n + k]) > abs(work[k * n + k])
            for side, length in sides:
                for j in code.range(length):
                    above, below = side[k * length + j], side[i * length + j]
                    side[k * length + j] = where(swap, below, above)
                    side[i * length + j] = where(swap, above, below)
        for i in code.range(n, start=k + 1):
            factor = -work[i * n + k] / work[k * n + k]
            for side, length in sides:
                for j in code.range(length):
                    side[i * length + j] = fma(factor, side[k * length + j], side[i * length + j])
    backwards = out.view(n * m - 1, -1)  # read from its end, an upper triangle is a lower one
    forward_solve(code, backwards, work.view(n * n - 1, -1), backwards, n, m)
