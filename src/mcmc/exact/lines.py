"""Showing that an integral diverges, in any dimension, along a few lines out of the mass.

By Fubini's theorem, ∫ |f|^k p is infinite if it is so along a family of lines that has volume: the
parallels to an axis, or the rays from a point. So a few lines of each family, through points that
samplers visited, must all fail the test of `rays`. This can never show that a moment exists.

A line that leaves the support shows nothing. So when an element of a simplex moves, the others
keep their proportions and make up the sum.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from mcmc.arrays import Booleans, Floats, unit_of
from mcmc.exact.integrand import Function
from mcmc.exact.rays import FAINT, INTEGER_REACH, STEPS, Rays, axis_moves
from mcmc.exact.region import HORIZON, Region

_LINES, _MOST_AXES, _MOST_WIDEST = 3, 60, 10
_SCREENS = np.searchsorted(STEPS, [2, 4, 8, 30])

_TOGETHER = 32  # families that are screened at once, to fill the lanes


@dataclass(frozen=True)
class _Family:
    rows: list[int]  # those that move
    paths: Floats  # (line, step, row that moves)
    log_jacobian: Floats  # (line, step)

    def places(self, bases: Floats, steps: slice) -> Floats:
        """(line, step, d)."""
        paths = self.paths[:, steps]
        places = np.repeat(bases[:, None], paths.shape[1], axis=1)
        places[..., self.rows] = paths
        return places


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
    simplexes: Sequence[range] = (),
) -> Divergence:
    """`vectors` are rows that may have a heavy tail together."""

    def defined(x: Floats) -> Floats:
        return np.nan_to_num(log_density(x), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)

    with np.errstate(all="ignore"):
        bases = points[:_LINES]
        start, sizes = defined(bases), unit_of(quantities(points))
        found = np.zeros((2, len(sizes)), dtype=bool)

        def lasting(families: list[_Family], step: int) -> list[_Family]:
            """Most lines end here, before the density is asked for far beyond any chain."""
            places = np.vstack([own.places(bases, slice(step, step + 1))[:, 0] for own in families])
            log_jacobian = np.array([own.log_jacobian[:, step] for own in families])
            growth = np.fmax.reduce(np.abs(quantities(places)) / sizes, axis=1, initial=1.0)
            mass = defined(places).reshape(log_jacobian.shape) - start + log_jacobian
            fades = (mass == -np.inf) | (mass + 2 * np.log(growth).reshape(mass.shape) < -faint)
            return [own for own, faded in zip(families, fades, strict=True) if not faded.any()]

        waiting = _families(region, points, vectors, simplexes)
        while families := list(islice(waiting, _TOGETHER)):
            for step in _SCREENS:
                families = families and lasting(families, step)
            for family in families:
                rays = Rays(defined, family.places(bases, slice(None)), family.log_jacobian)
                if rays.level().all():
                    return Divergence(family.rows, *np.zeros_like(found))
                found |= rays.infinite_moments(quantities, faint)[1].all(axis=2)
    return Divergence([], *found)


def _families(
    region: Region, points: Floats, vectors: Sequence[range], simplexes: Sequence[range]
) -> Iterator[_Family]:
    bases, scales = points[:_LINES], unit_of(points - points[0])

    # A long vector's elements are mostly alike, so its first and last stand for those left out.
    axes = {*range(0, region.dimension, -(-region.dimension // _MOST_AXES))}
    for row in sorted(axes | {row for rows in vectors for row in (rows[0], rows[-1])}):
        moves = np.array(
            [axis_moves(region, row, x, scales[row], INTEGER_REACH) for x in bases[:, row]]
        )
        others = [other for rows in simplexes if row in rows for other in rows if other != row]
        for move in range(1, (moves.shape[1] + 1) // 2):
            path, log_jacobian = moves[:, move, 0, :, None], moves[:, move, 1]
            if others:
                shares = bases[:, None, others] / bases[:, others].sum(axis=1)[:, None, None]
                log_left = np.log1p(-path[..., 0])
                log_jacobian = log_jacobian + (len(others) - 1) * (log_left - log_left[:, :1])
                path = np.concatenate([path, shares * (1 - path)], axis=2)
            yield _Family([row, *others], path, log_jacobian)

    # Chains that have run off, as under separation in a logistic regression, show which way.
    widest = np.argsort(-points.std(axis=0), kind="stable").tolist()
    groups = [*vectors, widest, *(widest[:count] for count in range(2, _MOST_WIDEST))]
    free = ~(region.has_lower & region.has_upper | region.integer)
    origin = np.select([region.has_lower, region.has_upper], [region.lower, region.upper])
    for group in dict.fromkeys(tuple(row for row in sorted(own) if free[row]) for own in groups):
        if len(rows := list(group)) > 1:
            paths = origin[rows] + (bases - origin)[:, None, rows] * np.exp(STEPS)[:, None]
            within = (np.abs(paths) < HORIZON).all(axis=2)
            yield _Family(rows, paths, np.where(within, len(rows) * STEPS, np.nan))
