"""Points at which to compare a compiled function with Python before a run, and the rule."""

import math
from collections.abc import Callable

import numpy as np

from mcmc.arrays import Floats
from mcmc.targets.constraints import in_support, into_support
from mcmc.targets.plain import Plain
from mcmc.targets.variables import Layout

_ROUNDS, _TRIED, _KEPT = 12, 32, 4
_NEGLIGIBLE = 1000.0  # a fall in log density beyond which no chain goes


def _around(layout: Layout, count: int, centre: Floats | None, seed: int) -> Floats:
    """Points (count, row) from 0.03 to 100 away from `centre`, for `_placing` to finish."""
    boxed = np.isin(np.arange(layout.dimension), layout.rows_of(_tied(layout)), invert=True)
    lower, upper = np.where(boxed, [layout.lower, layout.upper], [[-np.inf], [np.inf]])
    centre = np.clip(0.0, lower, upper) if centre is None else centre
    noise = np.random.default_rng(seed).normal(size=(count, len(centre)))
    points = centre + np.geomspace(0.03, 100, count)[:, None] * noise
    with np.errstate(invalid="ignore"):
        points = np.where(points < lower, lower + (lower - points) % (upper - lower), points)
        points = np.where(points > upper, upper - (points - upper) % (upper - lower), points)
    whole = np.clip(np.round(points), np.ceil(lower), np.floor(upper))
    return np.where(layout.integer & boxed, whole, points)


def _tied(layout: Layout) -> list[str]:
    return [name for name, slot in layout.variables.items() if not slot.fills_box]


def _placing(layout: Layout) -> Callable[[Floats], Floats]:
    """Variables that no box describes come from the unconstrained scale, by way of a logarithm."""
    if layout.fills_box:
        return lambda points: points
    inside, rows = into_support(layout, _tied(layout)), layout.rows_of(_tied(layout))

    def place(points: Floats) -> Floats:
        points = points.copy()
        points[:, rows] = np.arcsinh(points[:, rows])
        return inside(points)

    return place


def scattered(layout: Layout, count: int) -> Floats:
    """Points (count, row) that keep to the constraints, near the origin and far from it."""
    if layout.fills_box:
        return _around(layout, count, None, 0)
    # One variable may leave no room between another's bounds.
    points = _placing(layout)(np.vstack([_around(layout, count, None, s) for s in range(_ROUNDS)]))
    return points[np.argsort(~in_support(layout, points), kind="stable")[:count]]


def climb(layout: Layout, log_density: Callable[[Floats], Floats]) -> Floats:
    """Points near and far, around the successive best of a random search. Always the same ones."""
    kept, centre, top, place = [], None, -math.inf, _placing(layout)
    for seed in range(_ROUNDS):
        points = place(tried := _around(layout, _TRIED, centre, seed))
        inside = in_support(layout, points)
        heights = np.full(_TRIED, -math.inf)
        heights[inside] = np.nan_to_num(
            log_density(points[inside]), nan=-math.inf, posinf=-math.inf, neginf=-math.inf
        )
        if heights.max() > top:
            centre, top = tried[heights.argmax()], heights.max()
        spacing = _TRIED // _KEPT
        kept.append(points[inside][seed % spacing :: spacing])
    return np.concatenate(kept)


def nudged(layout: Layout, point: Floats) -> Floats:
    """Points so near that the values there differ by little more than their rounding."""
    factors: Floats = 1 + np.outer([1e-14, -1e-13, 1e-12, -1e-11, 1e-10], ~layout.integer)
    return point * factors


def agree(compiled: float, plain: float, top: float = -math.inf) -> bool:
    """Whether two log densities are one, to rounding, which grows with their depth below `top`."""
    if compiled == plain or math.isnan(compiled):
        return compiled == plain
    depth = max(0.0, top - (plain if plain > compiled else compiled))
    allowed = 1e-6 + 1e-10 * min(abs(compiled), abs(plain)) + 1e-3 * depth
    return depth > _NEGLIGIBLE or abs(compiled - plain) <= allowed


def errs(compiled: float, plain: Plain, point: Floats, value: float, top: float) -> bool:
    """Whether `compiled` is further from Python's `value` than any cancellation accounts for."""
    if agree(compiled, value, top):
        return False
    noise = [abs(height - value) for height in plain.heights(nudged(plain.layout, point)).tolist()]
    return not any(abs(compiled - value) <= 16 * size < math.inf for size in noise)
