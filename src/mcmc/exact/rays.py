"""Showing that an integral diverges, in any dimension, by following lines out of the mass.

By Fubini's theorem, ∫ |f|^m p is infinite if it is so along a family of lines that has volume: the
parallels to an axis, or the rays from a point. So a few lines of each family are followed, from
typical points to infinity or to a bound. Along one, the integral diverges if each tenfold step
adds no less than the last. This can show that a moment is missing, but never that it exists.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mcmc.arrays import Booleans, Floats, unit_of
from mcmc.exact.region import Region

Function = Callable[[Floats], Floats]
_Path = Callable[[float], tuple[Floats, Floats]]  # a stretch -> points, and the log volume there

_STRETCHES = [*2.0 ** np.arange(1, 11), *10.0 ** np.array([4, 6, 8, 10, 12, 14, 25, 50, 100])]
_FAR = 1e10  # from this stretch on, a divergent integrand must not fall
_LINES, _MOST_AXES, _MOST_WIDEST = 3, 60, 10


@dataclass(frozen=True)
class Divergence:
    improper: list[int]  # the rows along which the density does not integrate
    no_mean: Booleans  # (quantity,)
    no_variance: Booleans


def divergence(
    log_density: Function,
    log_magnitudes: Function,
    region: Region,
    points: Floats,
    vectors: Sequence[range] = (),
    depth: float = 40.0,
) -> Divergence:
    """What diverges, for quantities given as log |f| and lines through the first of the `points`.

    `vectors` are rows that may have a heavy tail together. A line is given up once its integrand
    has fallen by `depth` on the log scale: what lies beyond is too faint for any run to feel.
    """
    bases = points[:_LINES]
    with np.errstate(all="ignore"):
        sizes = np.fmax(np.fmax.reduce(log_magnitudes(points)), -700)
        found, improper = np.zeros((3, len(sizes)), dtype=bool), list[int]()
        for rows, path in _paths(region, points, vectors):
            diverges = _follow(log_density, log_magnitudes, path, bases, sizes, depth)
            improper = improper or (rows if diverges[0].all() else [])
            found |= diverges
    return Divergence(improper, found[1] & (not improper), found[2] & (not improper))


def _follow(
    log_density: Function,
    log_magnitudes: Function,
    path: _Path,
    bases: Floats,
    sizes: Floats,
    depth: float,
) -> Booleans:
    """(moment 0 to 2, quantity): whether the integral diverges along every line of the path."""
    start = log_density(bases)
    going = np.ones((3, len(sizes)), dtype=bool)
    before = np.full((3, len(bases), len(sizes)), -np.inf)
    for stretch in _STRETCHES:
        points, log_volume = path(stretch)
        mass = (log_density(points) - start + log_volume)[:, None]
        size = log_magnitudes(points) - sizes
        level = np.array([mass + np.zeros_like(size), mass + size, mass + 2 * size])
        # A quantity may be zero at first, as x * (x > 100) is. Then only the mass can end the line.
        visible = np.where(level == -np.inf, mass, level) if stretch < _FAR else level
        going &= (visible > -depth).all(axis=1)
        if stretch > _FAR:
            going &= (level >= before - 1e-3).all(axis=1)
        if not going.any():
            break
        before = level
    return going


def _paths(
    region: Region, points: Floats, vectors: Sequence[range]
) -> Iterator[tuple[list[int], _Path]]:
    bases, scales = points[:_LINES], unit_of(points - points[0])
    whole = region.integer
    ends = np.array([region.lower, region.upper])

    def outward(row: int, sign: int) -> _Path:
        def path(stretch: float) -> tuple[Floats, Floats]:
            moved = bases.copy()
            moved[:, row] += sign * stretch * (max(1, scales[row]) if whole[row] else scales[row])
            return moved, np.full(len(bases), np.log(stretch))

        return path

    def inward(row: int, bound: float) -> _Path:
        gaps = bases[:, row] - bound

        def path(stretch: float) -> tuple[Floats, Floats]:
            moved = bases.copy()
            gap = np.maximum(np.abs(gaps) / stretch, np.spacing(abs(bound)))
            moved[:, row] = bound + np.sign(gaps) * gap
            return moved, np.log((moved[:, row] - bound) / gaps)

        return path

    def radial(rows: list[int]) -> _Path:
        origin = np.where(np.isfinite(ends), ends, 0)[:, rows].sum(axis=0)  # the bound, if any

        def path(stretch: float) -> tuple[Floats, Floats]:
            moved = bases.copy()
            moved[:, rows] = origin + stretch * (bases[:, rows] - origin)
            return moved, np.full(len(bases), len(rows) * np.log(stretch))

        return path

    # A long vector's elements are mostly alike, so its first and last stand for those left out.
    axes = {*range(0, region.dimension, -(-region.dimension // _MOST_AXES))}
    for row in sorted(axes | {row for rows in vectors for row in (rows[0], rows[-1])}):
        for sign, bound in zip((-1, 1), ends[:, row], strict=True):
            if np.isinf(bound):
                yield [row], outward(row, sign)
            elif not whole[row]:
                yield [row], inward(row, bound)
    free = np.isinf(ends).any(axis=0) & ~whole
    # Chains that have run off, as under separation in a logistic regression, show which way.
    widest = np.argsort(-points.std(axis=0), kind="stable").tolist()
    groups = [*vectors, widest, *(widest[:count] for count in range(2, _MOST_WIDEST))]
    for rows in dict.fromkeys(tuple(row for row in sorted(own) if free[row]) for own in groups):
        if len(rows) > 1:
            yield list(rows), radial(list(rows))
