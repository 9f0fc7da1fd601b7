"""Evidence that an integral of |f|^k · p is infinite, as opposed to merely out of reach.

In up to three dimensions every combination of moves can be tried, and poles can be sought. `rays`
has the test itself.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.exact.integrand import Integrand
from mcmc.exact.modes import follow_ridge, scan
from mcmc.exact.rays import CLEARANCE, INTEGER_REACH, STEPS, Rays, approach, axis_moves
from mcmc.exact.region import HORIZON, Region, grid
from mcmc.exact.tally import Estimate

_RIDGE_REACH = 1e7  # widths of a cell; the slope is measured further out, so the ray cannot drift
_HEAVY = 50  # a tail is heavy if the mass spans this many widths of the heaviest cell
_GENERIC = np.array([[0.379, 0.613, 0.283], [0.709, 0.331, 0.587]])  # no symmetry among these


@dataclass(frozen=True)
class Moments:
    """Arrays (power, quantity), for the powers 1 and 2."""

    infinite: Booleans
    plainly: Booleans  # infinite, and not just because of what lies beyond a deep valley


def infinite_moments(integrand: Integrand, hints: Floats, estimate: Estimate | None) -> Moments:
    region = integrand.region
    low, high = _somewhere(integrand, hints) if estimate is None else estimate.heaviest
    starts = low + _GENERIC[:, : region.dimension] * (high - low)
    rays = [_rays(region, start, high - low, INTEGER_REACH) for start in starts]
    if estimate is not None and not region.integer.any():
        for column, box in enumerate(estimate.densest[1:]):
            # From too near, a pole at a point looks like a pole along a line.
            margin = np.maximum(1e-4 * (high - low), 1e4 * CLEARANCE * np.spacing(abs(box)).max(0))
            around = region.nearest(box + np.outer([-1, 1], margin))
            rays += _towards_poles(integrand, starts[0], around, column)
    if region.dimension > 1 and not region.integer.any():
        spans = np.inf if estimate is None else estimate.upper - estimate.lower
        heavy = (spans > _HEAVY * (high - low)) & ~(region.has_lower | region.has_upper)
        rays += [
            _along_ridge(integrand, starts[0], axis, sign * (high - low)[axis])
            for axis in np.flatnonzero(heavy).tolist()
            for sign in (1, -1)
        ]
    points, log_jacobian = map(np.concatenate, zip(*rays, strict=True))

    judged = Rays(integrand.log_density, points, log_jacobian)
    infinite, plainly = judged.infinite_moments(integrand.quantities)
    return Moments(infinite.any(axis=2), plainly.any(axis=2))


def is_improper(integrand: Integrand, hints: Floats) -> bool:
    region = integrand.region
    low, high = _somewhere(integrand, hints)
    start = low + _GENERIC[0, : region.dimension] * (high - low)

    def level(rays: tuple[Floats, Floats]) -> Booleans:
        return Rays(integrand.log_density, *rays).level()

    near, far = (_rays(region, start, high - low, reach) for reach in (INTEGER_REACH, HORIZON))
    if (level(near) & level(far)).any():
        return True
    if region.integer.any():
        return False
    around = np.clip([start - 4 * (high - low), start + 4 * (high - low)], region.low, region.high)
    if any(level(ray).any() for ray in _towards_poles(integrand, start, around, None)):
        return True
    return region.dimension > 1 and any(
        _endless_ridge(integrand, start, axis, sign)
        for axis in range(region.dimension)
        for sign in (1, -1)
    )


def _endless_ridge(integrand: Integrand, start: Floats, axis: int, sign: int) -> bool:
    """Whether one variable's marginal fails to decay, as when only a + b is identified."""
    region = integrand.region
    free = region.unconstrain(start)
    distances = np.geomspace(1, 1e12, 13)
    bounded = region.has_lower[axis] or region.has_upper[axis]
    offsets = np.log(distances) if bounded else distances
    ridge = follow_ridge(integrand, free, axis, free[axis] + sign * offsets)
    log_masses = [mode.log_mass for mode in ridge] + (0 if bounded else 1) * np.log(distances)
    # Widths are known only roughly, so the stretches are long and the slack is wide.
    return bool(np.isfinite(log_masses).all() and (log_masses[-4:] > log_masses[4] - 0.5).all())


def _somewhere(integrand: Integrand, hints: Floats) -> Floats:
    """The corners (2, d) of a box where the density is high, found without integrating."""
    region = integrand.region
    free = scan(region.dimension)
    # A ray needs room, so a start is not to be far along the way to a limit.
    free = free[((np.abs(free) < 12) | ~(region.has_lower | region.has_upper)).all(axis=1)]
    free = np.concatenate([free, region.unconstrain(hints)])
    heights = integrand.free_log_density(free)
    dense = free[heights >= heights.max() - 3]
    dense = dense[np.argsort(np.abs(dense).sum(axis=1))[:200]]
    low, high = np.quantile(region.constrain(dense)[0], [0.25, 0.75], axis=0)
    return np.array([low, np.maximum(high, low + 1e-3 * np.abs(low) + region.integer)])


def _rays(region: Region, start: Floats, scale: Floats, reach: float) -> tuple[Floats, Floats]:
    """Points (ray, step, d) and log Jacobians (ray, step), which are NaN once a ray has ended."""
    moves = [axis_moves(region, axis, x, scale[axis], reach) for axis, x in enumerate(start)]
    choices = grid([np.arange(len(options), dtype=float) for options in moves])[1:].astype(np.int64)
    paths = np.stack([options[c] for options, c in zip(moves, choices.T, strict=True)], axis=-1)
    points = region.nearest(paths[:, 0])
    ulps = region.clearance(points)
    return points, np.where((ulps > 0) & (ulps < CLEARANCE), np.nan, paths[:, 1].sum(axis=-1))


def _along_ridge(
    integrand: Integrand, start: Floats, axis: int, step: float
) -> tuple[Floats, Floats]:
    """A ray beside the ridge along which other variables follow one, as a child does its parent."""
    region = integrand.region
    distances = np.geomspace(1, 1e5 * _RIDGE_REACH, 5)
    positions = start[axis] + step * distances
    first, *_, last = follow_ridge(integrand, region.unconstrain(start), axis, positions)
    slopes = np.insert((last.centre - first.centre) / (distances[-1] - 1), axis, step)
    slopes[region.has_lower | region.has_upper] = 0
    points = region.nearest(start + np.expm1(STEPS)[:, None] * slopes)
    return points[None], np.where(np.log(_RIDGE_REACH) > STEPS, STEPS, np.nan)[None]


def _towards_poles(
    integrand: Integrand, start: Floats, box: Floats, column: int | None
) -> list[tuple[Floats, Floats]]:
    """A ray for each set of axes along which |f| · p, or p, has a pole in or beside the box."""
    dimension, rays = len(start), []
    inside = box[0] + _GENERIC[0, :dimension] * (box[1] - box[0])
    for count in range(1, dimension + 1):
        for axes in map(list, combinations(range(dimension), count)):
            widths = np.zeros(dimension)
            widths[axes] = 2 * (box[1] - box[0])[axes]
            if (pole := _close_in(integrand, inside, widths, column)) is None:
                continue
            points, log_jacobian = np.tile(pole, (len(STEPS), 1)), np.zeros(len(STEPS))
            for axis in axes:
                closest = max(CLEARANCE * 1e-16 * widths[axis], 1 / HORIZON)
                points[:, axis], shrinkage = approach(start[axis], pole[axis], STEPS, closest)
                log_jacobian += shrinkage
            rays.append((points[None], log_jacobian[None]))
        if rays:  # a ray across more axes could run along this pole
            break
    return rays


def _close_in(
    integrand: Integrand, centre: Floats, widths: Floats, column: int | None
) -> Floats | None:
    """The highest point within about `widths` of `centre`, or None if the top is flat."""
    stencil = grid([np.linspace(-1, 1, 9) if width else np.zeros(1) for width in widths])
    for level in range(28):
        points = integrand.region.nearest(centre + stencil * widths / 4**level)
        heights = integrand.log_density(points)
        if column is not None:
            heights += np.log(np.abs(integrand.quantities(points)[:, column]))
        heights[np.isnan(heights)] = -np.inf
        centre = points[heights.argmax()]
        resolved = (widths / 4**level > CLEARANCE * np.spacing(np.abs(centre)))[widths > 0].all()
        if level > 2 and resolved and not heights.max() - np.median(heights) > 0.02:
            return None
    return centre
