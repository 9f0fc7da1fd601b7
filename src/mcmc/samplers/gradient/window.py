"""The windows of burn-in, and the moments of the draws and gradients in the present one.

Each window starts afresh, so the way in from a poor start is forgotten. The first are very short,
since a few gradients already tell the scales apart. The last fifth of burn-in has no window, and
tunes the step size alone.
"""

from dataclasses import dataclass
from typing import Self

from mcmc.engine import memory
from mcmc.engine.kernels import any_lane, inlined
from mcmc.engine.maths import fma
from mcmc.engine.memory import Rows, Struct
from mcmc.engine.vectors import Mask, Vector, where
from mcmc.samplers.gradient.triangles import at, triangle

_SHORTEST, _GROWTH, _SHARE = 5, 0.3, 0.8


def window_ends(burn_in: int) -> list[int]:
    def after(end: int) -> int:
        return end + max(_SHORTEST, round(_GROWTH * end))

    ends, last = [0], int(_SHARE * burn_in)
    while after(after(ends[-1])) <= last:
        ends.append(after(ends[-1]))
    return [*ends[1:], last] if last >= _SHORTEST else []


@dataclass(eq=False)
class Moments(Struct):
    """Of one vector. Sums are of products of deviations from the mean."""

    mean: Rows[Vector]
    deviation: Rows[Vector]  # of the latest value, from the mean before it
    squares: Rows[Vector]
    products: Rows[Vector]  # a triangle, or empty

    @classmethod
    def new(cls, dimension: int, dense: bool) -> Self:
        mean, deviation, squares = (memory.rows(dimension) for _ in range(3))
        return cls(mean, deviation, squares, triangle(dimension * dense))


@dataclass(eq=False)
class Window(Struct):
    dimension: int
    count: Vector
    position: Moments
    gradient: Moments
    force: Moments
    agreement: Vector  # minus the sum of position × gradient: about dimension × count
    gathering: Mask  # whether the first two have their `products`


@inlined
def observe(
    window: Window, position: Rows[Vector], gradient: Rows[Vector], force: Rows[Vector], lanes: Mask
) -> None:
    """Welford's update."""
    n = window.dimension
    window.count += where(lanes, 1.0, 0.0)
    share = 1.0 / where(lanes, window.count, 1.0)
    keep = 1.0 - share
    _add(window.position, position, n, share, lanes)
    _add(window.gradient, gradient, n, share, lanes)
    _add(window.force, force, n, share, lanes)
    for j in range(n):
        window.agreement -= keep * window.position.deviation[j] * window.gradient.deviation[j]
    if any_lane(lanes & window.gathering):
        _add_products(window.position, n, keep)
        _add_products(window.gradient, n, keep)


@inlined
def _add(moments: Moments, values: Rows[Vector], n: int, share: Vector, lanes: Mask) -> None:
    for j in range(n):
        moments.deviation[j] = deviation = where(lanes, values[j] - moments.mean[j], 0.0)
        moments.mean[j] = fma(share, deviation, moments.mean[j])
        moments.squares[j] = fma((1.0 - share) * deviation, deviation, moments.squares[j])


@inlined
def _add_products(moments: Moments, n: int, keep: Vector) -> None:
    for i in range(n):
        weighted = keep * moments.deviation[i]
        for j in range(i + 1):
            k = at(i, j)
            moments.products[k] = fma(weighted, moments.deviation[j], moments.products[k])


@inlined
def start_afresh(window: Window, gathering: Mask, lanes: Mask) -> None:
    n = window.dimension
    window.count = where(lanes, 0.0, window.count)
    window.agreement = where(lanes, 0.0, window.agreement)
    window.gathering = (window.gathering & ~lanes) | (gathering & lanes)
    products = at(n, 0) if any_lane(gathering & lanes) else 0
    _empty(window.position, n, products, lanes)
    _empty(window.gradient, n, products, lanes)
    _empty(window.force, n, 0, lanes)


@inlined
def _empty(moments: Moments, n: int, products: int, lanes: Mask) -> None:
    for j in range(n):
        moments.mean[j] = where(lanes, 0.0, moments.mean[j])
        moments.squares[j] = where(lanes, 0.0, moments.squares[j])
    for k in range(products):
        moments.products[k] = where(lanes, 0.0, moments.products[k])
