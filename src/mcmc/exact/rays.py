"""The test of whether an integral of |f|^k · p is infinite.

A *ray* leads from a point among the mass to infinity, to a bound or to a pole, with each coordinate
at rest or moving like a power of e^u. Its neighbourhood holds the mass p · J per unit of u, where J
is the Jacobian. The integral diverges if, where floating point ends, k log |f| rises at least as
fast as log(p · J) falls, and the ratio of the two rates is not falling. That last condition tells a
power law from a lognormal, whose moments can be finite and yet lie beyond the horizon.
"""

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.exact.integrand import Function
from mcmc.exact.region import HORIZON, Region

STEPS = np.r_[np.arange(0, 8, 0.25), np.geomspace(8, 2.2 * np.log(HORIZON), 44)]  # of u
_SLACK = 1e-4  # of a ratio of rates, for rounding
_STEADY = 0.98  # the least that a ratio may be of the one before
_UNDERFLOW = 300  # a density that vanishes after falling this far, in log units, has underflowed
FAINT = 25  # a divergence beyond a valley this deep, in log units, is beyond any sampler
CLEARANCE = 1e5  # ulps between the end of a ray and the point that it approaches
INTEGER_REACH = 1e9  # further out, differences of lgamma are mostly rounding


class Rays:
    """Points (ray, step, d) and log Jacobians (ray, step), which are NaN once a ray has ended."""

    def __init__(self, log_density: Function, points: Floats, log_jacobian: Floats) -> None:
        self.points, self.log_jacobian = points, log_jacobian
        self.log_density = np.full(log_jacobian.shape, np.nan)
        reached = ~np.isnan(log_jacobian)
        self.log_density[reached] = log_density(points[reached])
        self.log_mass = self.log_density + log_jacobian

    def level(self) -> Booleans:
        """(ray,): whether the mass itself fails to fall, so that the density is improper."""
        last = _last_stretch(self.log_density, self.log_jacobian, 0 * self.log_jacobian)
        return np.asarray((_changes(self.log_mass, last) >= -_SLACK).all(axis=1))

    def infinite_moments(self, quantities: Function, faint: float = FAINT) -> Booleans:
        """Two arrays (power 1 and 2, quantity, ray): whether it diverges, and does so plainly.

        It does not do so plainly if the divergence lies beyond a valley that is `faint` deep.
        """
        present = np.isfinite(self.log_density)
        found = quantities(self.points[present] if present.any() else self.points[0, :1])
        log_sizes = np.full((found.shape[1], *present.shape), np.nan)  # (quantity, ray, step)
        log_sizes[:, present] = np.log(np.abs(found.T))
        verdicts = np.zeros((2, 2, *log_sizes.shape[:2]), dtype=bool)
        rising = np.fmax.reduce(log_sizes, axis=2) > np.fmin.reduce(log_sizes, axis=2)
        for column in np.flatnonzero(rising.any(axis=1)):
            log_size = log_sizes[column]
            last = _last_stretch(self.log_density, self.log_jacobian, log_size)
            falls, rises = -_changes(self.log_mass, last), _changes(log_size, last)
            before, ratio = (rises / falls).T
            steady = (falls > 0).all(axis=1) & (ratio >= _STEADY * before)
            for row, power in enumerate((1, 2)):
                diverging = steady & (power * ratio >= 1 - _SLACK)
                terms = np.where(np.isfinite(log_size), power * log_size + self.log_mass, np.nan)
                valley = np.fmin.reduce(terms - np.fmax.accumulate(terms, axis=1), axis=1)
                verdicts[:, row, column] = diverging, diverging & (valley > -faint)
        return verdicts


def axis_moves(region: Region, axis: int, x: float, scale: float, reach: float) -> Floats:
    """(move, 2, step): the places and log Jacobians of a coordinate that starts at `x`.

    The first move is to rest. Those to infinity, a bound or zero follow, and then again at half
    the pace.
    """
    options = [(np.full(len(STEPS), x), np.zeros(len(STEPS)))]
    ends = [(region.has_lower, region.lower, -1), (region.has_upper, region.upper, 1)]
    anchors = [bound[axis] for bounded, bound, _ in ends if bounded[axis]]
    anchors += [0.0] * bool(region.lower[axis] < 0 < region.upper[axis])
    limit = reach * max(abs(x), 1) if region.integer[axis] else HORIZON
    for u in (STEPS, STEPS / 2):
        for sign in (sign for bounded, _, sign in ends if not bounded[axis]):
            path = x + sign * max(scale, region.integer[axis]) * np.expm1(u)
            options.append((path, np.where(np.abs(path) < min(limit, HORIZON), u, np.nan)))
        if not region.integer[axis]:
            options += [approach(x, anchor, u, 1 / HORIZON) for anchor in anchors]
    return np.array(options)


def approach(x: float, anchor: float, u: Floats, closest: float) -> tuple[Floats, Floats]:
    gaps = (x - anchor) * np.exp(-u)
    clear = np.abs(gaps) > max(closest, CLEARANCE * np.spacing(abs(anchor)))
    return anchor + gaps, np.where(clear, -u, np.nan)


def _last_stretch(log_density: Floats, log_jacobian: Floats, log_size: Floats) -> Floats:
    """The last step (ray,) to trust; NaN unless it is floating point that ends the ray there."""
    usable = np.isfinite(log_density + log_size)
    last = usable.shape[1] - 1 - usable[:, ::-1].argmax(axis=1)
    rays, following = np.arange(len(last)), np.minimum(last + 1, usable.shape[1] - 1)
    deep = log_density[rays, last] < np.fmax.reduce(log_density, axis=1) - _UNDERFLOW
    underflows = deep & (log_density[rays, following] == -np.inf)
    ended = np.isnan(log_jacobian[rays, following]) | (log_size[rays, following] == np.inf)
    last -= underflows  # a subnormal number has few digits
    return np.where((ended | underflows) & (last >= 8), last, np.nan)


def _changes(values: Floats, last: Floats) -> Floats:
    """(ray, 2): the changes over the two stretches that end at `last`."""
    steps = np.fmax(last, 4).astype(np.int64)[:, None] - np.array([4, 2, 0])
    changes = np.diff(np.take_along_axis(values, steps, axis=1), axis=1)
    return np.where(np.isnan(last)[:, None], np.nan, changes)
