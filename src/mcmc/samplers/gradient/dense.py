"""A dense metric from a window of draws and gradients, and whether it is worth its cost.

With C and G their covariances, the metric M that solves M G M = C brings the target nearest to a
standard normal in Fisher's divergence (Seyboldt, Carlson and Carpenter's nutpie). For a normal
target it is the covariance exactly, once there are more draws than dimensions.
"""

import math
from dataclasses import dataclass

from mcmc.engine.chain import copy_rows
from mcmc.engine.kernels import any_lane, inlined, kernel
from mcmc.engine.maths import fma, maximum, sqrt
from mcmc.engine.memory import Rows, Struct
from mcmc.engine.vectors import Mask, Vector, every_lane, where
from mcmc.samplers.gradient.triangles import at, cholesky, entry, invert, trace_of_product
from mcmc.samplers.gradient.window import Window

_ITERATIONS, _TOLERANCE = 40, 1e-3  # for the metric
_POWERS = 12  # for its greatest eigenvalue
_LEAST_RIDGE, _MOST_RIDGE = 1e-12, 0.2


@dataclass(eq=False)
class Dense(Struct):
    window: Window
    diagonal: Rows[Vector]  # the scales of the diagonal metric that it competes with
    in_use: Mask
    enough: float  # draws
    cost: float  # of a step, over that with a diagonal metric; 0 if it is wanted regardless
    factor: Rows[Vector]  # M, and in the end its Cholesky factor
    inverse: Rows[Vector]
    spare: Rows[Vector]
    other_spare: Rows[Vector]
    column: Rows[Vector]
    other_column: Rows[Vector]
    stiffness: Vector  # the trace of M G
    misfit: Vector  # the variance of the part of the force that is not linear in the position
    chosen: Mask


@kernel
def fit_dense(dense: Dense, active: Mask) -> None:
    window, n = dense.window, dense.window.dimension
    _geometric_mean(dense, active)
    dense.stiffness = trace_of_product(dense.factor, window.gradient.products, n)
    dense.misfit = maximum(2.0 * (1.0 - window.agreement / dense.stiffness), 0.0)
    better = (_gain(dense) > dense.cost * _doubt(dense)) | (every_lane(dense.cost) <= 0.0)
    cholesky(dense.factor, n)
    last = dense.factor[at(n, 0) - 1]
    dense.chosen = active & better & (last > 0.0) & (last < math.inf)


@inlined
def _geometric_mean(dense: Dense, active: Mask) -> None:
    """Denman and Beavers's iteration takes C and G to M and its inverse."""
    window, n = dense.window, dense.window.dimension
    one, other, size = dense.factor, dense.inverse, at(n, 0)
    ridge = maximum(_MOST_RIDGE * (1.0 - window.count / dense.enough), _LEAST_RIDGE)
    unit = sqrt(float(n) / trace_of_product(window.position.products, window.gradient.products, n))
    for k in range(size):
        one[k], other[k] = unit * window.position.products[k], unit * window.gradient.products[k]
    for j in range(n):
        square = dense.diagonal[j] * dense.diagonal[j]
        one[at(j, j)] *= 1.0 + ridge
        other[at(j, j)] = one[at(j, j)] / square / square  # with the diagonal metric's safeguards
    going = active
    for _ in range(_ITERATIONS):
        invert(dense.spare, other, dense.column, n)
        invert(dense.other_spare, one, dense.column, n)
        for k in range(size):
            dense.spare[k] = 0.5 * (dense.spare[k] + one[k])
            dense.other_spare[k] = 0.5 * (dense.other_spare[k] + other[k])
        copy_rows(one, dense.spare, size, going)
        copy_rows(other, dense.other_spare, size, going)
        going &= trace_of_product(one, other, n) > n + _TOLERANCE
        if not any_lane(going):
            break


@inlined
def _gain(dense: Dense) -> Vector:
    """How many times as many steps the diagonal metric would need, were M the covariance.

    In its units a trajectory must span the longest axis, and the step shrinks with the fourth
    root of the sum of the squared curvatures (Langmore and others 2019).
    """
    n, scale, axis, image = dense.window.dimension, dense.diagonal, dense.column, dense.other_column
    curvatures = longest = every_lane(0.0)
    for i in range(n):
        axis[i] = 1.0 / (i + 1.0) / scale[i]
        for j in range(n):
            curvature = entry(dense.inverse, i, j) * scale[i] * scale[j]
            curvatures = fma(curvature, curvature, curvatures)
    for _ in range(_POWERS):
        squares = every_lane(0.0)
        for i in range(n):
            total = every_lane(0.0)
            for j in range(n):
                total = fma(entry(dense.factor, i, j), axis[j], total)
            image[i] = total / scale[i]
            squares = fma(image[i], image[i], squares)
        longest = sqrt(squares)
        for i in range(n):
            axis[i] = image[i] / (longest * scale[i])
    return sqrt(longest * sqrt(curvatures / float(n)))


@inlined
def _doubt(dense: Dense) -> Vector:
    """The gain that may be illusory, because the target is not normal.

    No metric removes the misfit, and as noise it moves the eigenvalues of M by about
    √(2 n misfit / draws). Noise is not suspected where an earlier window has shown the gain too.
    """
    window, n, misfit = dense.window, dense.window.dimension, dense.misfit
    noise = sqrt(2.0 * n * misfit / maximum(window.count - 0.5 * n, 0.5 * n))
    each_way = (1.0 + misfit) * where(dense.in_use, 1.0, 1.0 + noise)
    return each_way * each_way
