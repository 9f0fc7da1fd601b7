"""The metric: a lower triangular L for each replicate, with L L' near the target's covariance.

Samplers work in the coordinates that L whitens. There a momentum is standard normal, a move by
p changes the position by L p, and the force is L' times the gradient.

A lane with a diagonal metric has zeros below the diagonal, so its numbers are the same whether
or not another lane makes the block go through them.
"""

from dataclasses import dataclass

from mcmc.engine.kernels import inlined
from mcmc.engine.maths import fma
from mcmc.engine.memory import Array, Rows, Struct
from mcmc.engine.vectors import Mask, Vector
from mcmc.samplers.gradient.triangles import at


@dataclass(eq=False)
class Metric(Struct):
    dimension: int
    scale: Rows[Vector]  # the diagonal of L
    factor: Rows[Vector]  # a triangle, read only below its diagonal
    dense: Mask
    any_dense: Array[int]  # (1,)


@inlined
def velocity(metric: Metric, momentum: Rows[Vector], i: int) -> Vector:
    """Element i of L p. It reads p no further than that."""
    total = metric.scale[i] * momentum[i]
    if metric.any_dense[0]:
        for j in range(i):
            total = fma(metric.factor[at(i, j)], momentum[j], total)
    return total


@inlined
def force(metric: Metric, gradient: Rows[Vector], j: int) -> Vector:
    """Element j of L' g."""
    return _plus_below(metric, gradient, j, metric.scale[j] * gradient[j])


@inlined
def recover_gradient(metric: Metric, gradient: Rows[Vector], forces: Rows[Vector]) -> None:
    """Solve L' g = `forces` for g."""
    for j in range(metric.dimension - 1, -1, -1):
        gradient[j] = -_plus_below(metric, gradient, j, -forces[j]) / metric.scale[j]


@inlined
def _plus_below(metric: Metric, gradient: Rows[Vector], j: int, total: Vector) -> Vector:
    if metric.any_dense[0]:
        for i in range(j + 1, metric.dimension):
            total = fma(metric.factor[at(i, j)], gradient[i], total)
    return total
