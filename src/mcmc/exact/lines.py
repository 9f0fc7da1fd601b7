"""Showing that an integral diverges, in any dimension, along a few lines out of the mass.

By Fubini's theorem, ∫ |f|^k p is infinite if it is so along a family of lines that has volume: the
parallels to an axis, or the rays from a point. So a few lines of each family, through points that
samplers visited, must all fail the test of `rays`. This can never show that a moment exists.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mcmc.arrays import Booleans, Floats, unit_of
from mcmc.exact.integrand import Function
from mcmc.exact.rays import FAINT, INTEGER_REACH, STEPS, Rays, axis_moves
from mcmc.exact.region import HORIZON, Region

_LINES, _MOST_AXES, _MOST_WIDEST = 3, 60, 10
_SCREENS = np.searchsorted(STEPS, [2, 4, 8, 30])

_Family = tuple[list[int], Floats, Floats]  # the rows that move; points and log Jacobians, by line


@dataclass(frozen=True)
class Divergence:
    improper: list[int]  # the rows along which the density does not integrate
    no_mean: Booleans  # (quantity,)
    no_variance: Booleans


def divergence(
    log_density: Function,
    quantities: Function,
    region: Region,
    points: Floats,
    vectors: Sequence[range] = (),
    faint: float = FAINT,
) -> Divergence:
    """`vectors` are rows that may have a heavy tail together."""

    def defined(x: Floats) -> Floats:
        return np.nan_to_num(log_density(x), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)

    with np.errstate(all="ignore"):
        start, sizes = defined(points[:_LINES]), unit_of(quantities(points))
        found = np.zeros((2, len(sizes)), dtype=bool)

        def fades(places: Floats, log_jacobian: Floats) -> bool:
            """Most lines end here, before the density is asked for far beyond any chain."""
            growth = np.fmax.reduce(np.abs(quantities(places)) / sizes, axis=1, initial=1.0)
            mass = defined(places) - start + log_jacobian
            return bool(np.any((mass == -np.inf) | (mass + 2 * np.log(growth) < -faint)))

        for rows, places, log_jacobian in _families(region, points, vectors):
            if not any(fades(places[:, k], log_jacobian[:, k]) for k in _SCREENS):
                rays = Rays(defined, places, log_jacobian)
                if rays.level().all():
                    return Divergence(rows, *np.zeros_like(found))
                found |= rays.infinite_moments(quantities, faint)[1].all(axis=2)
    return Divergence([], *found)


def _families(region: Region, points: Floats, vectors: Sequence[range]) -> Iterator[_Family]:
    bases, scales = points[:_LINES], unit_of(points - points[0])
    resting = np.repeat(bases[:, None], len(STEPS), axis=1)

    # A long vector's elements are mostly alike, so its first and last stand for those left out.
    axes = {*range(0, region.dimension, -(-region.dimension // _MOST_AXES))}
    for row in sorted(axes | {row for rows in vectors for row in (rows[0], rows[-1])}):
        moves = np.array(
            [axis_moves(region, row, x, scales[row], INTEGER_REACH) for x in bases[:, row]]
        )
        for move in range(1, (moves.shape[1] + 1) // 2):
            places = resting.copy()
            places[..., row] = moves[:, move, 0]
            yield [row], places, moves[:, move, 1]

    # Chains that have run off, as under separation in a logistic regression, show which way.
    widest = np.argsort(-points.std(axis=0), kind="stable").tolist()
    groups = [*vectors, widest, *(widest[:count] for count in range(2, _MOST_WIDEST))]
    free = ~(region.has_lower & region.has_upper | region.integer)
    origin = np.select([region.has_lower, region.has_upper], [region.lower, region.upper])
    for group in dict.fromkeys(tuple(row for row in sorted(own) if free[row]) for own in groups):
        if len(rows := list(group)) > 1:
            places = resting.copy()
            places[..., rows] = (origin + (resting - origin) * np.exp(STEPS)[:, None])[..., rows]
            within = (np.abs(places) < HORIZON).all(axis=2)
            yield rows, places, np.where(within, len(rows) * STEPS, np.nan)
