"""The part of a target's domain that floating point can reach, and boxes within it.

Nothing is evaluated beyond a *horizon*: |x| = 1e100, and 1e-100 or one ulp from a bound. Just
inside it lie two *shells* of equal logarithmic width. An integral that converges takes much less
from the outer shell than from the inner one; an integral that diverges does not.

A region may stand for a support that is no box. It then has shells along the bounds of that too.
"""

import copy
from collections.abc import Callable
from typing import Protocol, Self

import numpy as np

from mcmc.arrays import Booleans, Floats, Integers

HORIZON = 1e100
_SHELL_ULPS = (1024, 32)  # from a bound, where the inner and the outer shell begin
_SHELL_WIDTH = 3  # in unconstrained coordinates, of the shells at a nearer horizon

# From coordinates (..., d) to points (..., d) and the log Jacobian (...).
Chart = Callable[[Floats], tuple[Floats, Floats]]


class Image(Protocol):
    """The user's points, for which a region's points (n, d) stand."""

    def points(self, coordinates: Floats) -> Floats: ...

    def clearance(self, coordinates: Floats) -> Floats:
        """(n,): the ulps from each to its nearest bound; negative where bounds have crossed."""


class Unreliable(Exception):
    """No expectation under this target can be trusted. The message is the reason."""


class Region:
    def __init__(
        self, lower: Floats, upper: Floats, integer: Booleans, image: Image | None = None
    ) -> None:
        self.integer, self.image = np.asarray(integer, dtype=bool), image
        self.lower = np.where(integer, np.ceil(lower), lower)
        self.upper = np.where(integer, np.floor(upper), upper)
        self.dimension = len(self.integer)
        self.has_lower, self.has_upper = self.lower > -HORIZON, self.upper < HORIZON
        self.finite = bool((self.integer & self.has_lower & self.has_upper).all())
        self.low, self.high = self._inset(decades=0, ulps=1)
        self._shells = list(map(self._inset, (40, 20), _SHELL_ULPS))

    def _inset(self, decades: int, ulps: int) -> tuple[Floats, Floats]:
        far = HORIZON / 10.0**decades

        def gap(bound: Floats) -> Floats:
            return np.where(self.integer, 0, np.fmax(ulps * np.spacing(np.abs(bound)), 1 / far))

        return (
            np.where(self.has_lower, self.lower + gap(self.lower), -far),
            np.where(self.has_upper, self.upper - gap(self.upper), far),
        )

    def ending_at(self, axis: int, free: float, side: int) -> Self:
        """With a nearer horizon at an unconstrained coordinate, below (`side` −1) or above (1)."""
        region = copy.deepcopy(self, {id(self.image): self.image})  # which is shared
        for inset, limits in enumerate([(region.low, region.high), *reversed(region._shells)]):
            edge = np.full((1, self.dimension), free - side * inset * _SHELL_WIDTH)
            limits[side > 0][axis] = self.constrain(edge)[0][0, axis]
        return region

    def shell(self, points: Floats) -> Integers:
        """For each point: 0 in the interior, 1 in the inner shell, 2 in the outer."""
        inner, outer = (((points < low) | (points > high)).any(-1) for low, high in self._shells)
        if self.image:
            ulps = self.clearance(points)
            inner, outer = inner | (ulps < _SHELL_ULPS[0]), outer | (ulps < _SHELL_ULPS[1])
        return np.asarray(inner, dtype=np.int64) + np.asarray(outer, dtype=np.int64)

    def clearance(self, points: Floats) -> Floats:
        """That of the image, at points (..., d)."""
        if not self.image:
            return np.full(points.shape[:-1], np.inf)
        return self.image.clearance(points.reshape(-1, self.dimension)).reshape(points.shape[:-1])

    def nearest(self, points: Floats) -> Floats:
        """The closest points that may be evaluated."""
        points = np.fmin(np.fmax(points, self.low), self.high)
        return np.where(self.integer, np.rint(points), points) if self.integer.any() else points

    def unconstrain(self, points: Floats) -> Floats:
        """Coordinates free of bounds: x itself, a log distance from one bound, or a logit."""
        gaps = np.fmax([points - self.lower, self.upper - points], 1 / HORIZON)
        above, below = np.log(gaps)
        logit = np.where(self.has_lower, above, 0) - np.where(self.has_upper, below, 0)
        return np.where(self.has_lower | self.has_upper, logit, points)

    def constrain(self, free: Floats) -> tuple[Floats, Floats]:
        """The inverse of `unconstrain`, and its log Jacobian, which is −∞ beyond the horizon."""
        points, log_jacobian = np.empty_like(free), np.zeros(free.shape[:-1])
        for axis, (lower, upper) in enumerate(zip(self.lower, self.upper, strict=True)):
            y = x = free[..., axis]
            if self.has_lower[axis] and self.has_upper[axis]:
                odds = np.exp(-np.abs(y))
                gap = (upper - lower) * odds / (1 + odds)
                x = np.where(y < 0, lower + gap, upper - gap)
                log_jacobian += np.log(gap / (1 + odds))
            elif self.has_lower[axis]:
                x = lower + np.exp(y)
                log_jacobian += y
            elif self.has_upper[axis]:
                x = upper - np.exp(-y)
                log_jacobian -= y
            log_jacobian[~((self.low[axis] <= x) & (x <= self.high[axis]))] = -np.inf
            points[..., axis] = x
        return self.nearest(points), log_jacobian


def divisible(low: Floats, high: Floats) -> Booleans:
    """Whether each side of each box still spans enough floats to be cut."""
    ulp = np.spacing(np.maximum(-low, high))
    return np.asarray(high - low > np.maximum(4 * ulp, 1 / HORIZON))


def evenly(low: Floats, high: Floats, fraction: Floats) -> Floats:
    return np.where(fraction < 1, low + fraction * (high - low), high)


def split(
    low: Floats,
    high: Floats,
    axes: Booleans,
    parts: int = 2,
    spacing: Callable[[Floats, Floats, Floats], Floats] = evenly,
) -> tuple[Floats, Floats]:
    """Cut each box into `parts` along each of its `axes`. All three arrays are (box, d)."""
    for axis in range(low.shape[1]):
        cut = axes[:, axis]
        edges = spacing(low[cut, axis, None], high[cut, axis, None], np.arange(parts + 1) / parts)
        copies = np.where(cut, parts, 1)
        low, high, axes = low.repeat(copies, 0), high.repeat(copies, 0), axes.repeat(copies, 0)
        low[axes[:, axis], axis] = edges[:, :-1].ravel()
        high[axes[:, axis], axis] = edges[:, 1:].ravel()
    return low, high


def grid(sides: list[Floats]) -> Floats:
    """Every combination of one value from each side, (n, d), with the last varying fastest."""
    return np.stack(np.meshgrid(*sides, indexing="ij"), axis=-1).reshape(-1, len(sides))
