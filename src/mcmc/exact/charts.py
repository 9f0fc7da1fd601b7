"""Coordinates t in which a density in two or three dimensions is roughly a standard normal.

With y the unconstrained coordinates, a chart is y = centre + factor @ sinh(t). The triangular
factor whitens, and sinh brings the horizon within |t| of a few hundred. In a *straight* chart the
centre and the factor are fixed. In a *bent* one they follow the conditional mode and covariance of
the other variables given one, which straightens a banana and opens the neck of a funnel. Any such
chart gives the same integral; a good one only gives it sooner.
"""

import numpy as np

from mcmc.arrays import Floats
from mcmc.exact.integrand import Integrand
from mcmc.exact.modes import Mode, follow_ridge
from mcmc.exact.region import HORIZON, Region, Unreliable
from mcmc.exact.search import NEGLIGIBLE

_NECK = 25  # a mode this near a bound, in log units, is where a scale has shrunk to nothing
_FLARE = 2.5  # the change of log volume over six standard deviations that makes a funnel
_CURVE = 4  # the conditional standard deviations off a straight line that make a banana
_FINEST = 1e-13  # the least width of a ridge, relative to its position


class Straight:
    """Fitted to the modes' average covariance."""

    def __init__(self, region: Region, modes: list[Mode]) -> None:
        self.region, self.modes, self.typical = region, modes, modes[0].centre
        weights = np.exp([mode.log_mass - modes[0].log_mass for mode in modes])
        frames = [m.frame * np.sqrt(w) for m, w in zip(modes, weights / weights.sum(), strict=True)]
        self.centre = modes[np.argmax([np.linalg.slogdet(frame)[1] for frame in frames])].centre
        self.factor = _triangular(np.hstack(frames))
        # Shearing turns a quantity's axis-parallel jumps oblique, so it must be worth while.
        deviations = np.linalg.norm(self.factor, axis=1)
        weak = self.factor.diagonal() > 0.8 * deviations
        self.factor[weak] = np.diag(deviations)[weak]
        self.log_determinant = np.log(self.factor.diagonal()).sum()
        if not np.isfinite(self.log_determinant):
            raise too_thin()
        self.inverse = np.linalg.inv(self.factor)
        self.reach = np.arcsinh(2 * HORIZON * np.abs(self.inverse).sum(axis=1)) + 7

    def __call__(self, t: Floats) -> tuple[Floats, Floats]:
        z = np.sinh(np.moveaxis(t, -1, 0))
        free = np.moveaxis(np.tensordot(self.factor, z, 1), 0, -1) + self.centre
        points, log_jacobian = self.region.constrain(free)
        return points, log_jacobian + np.log1p(z * z).sum(axis=0) / 2 + self.log_determinant

    def whiten(self, free: Floats) -> Floats:
        return (free - self.centre) @ self.inverse.T


class Bent:
    """Fitted to the `ridge` of conditional modes at increasing `positions` on one axis."""

    def __init__(self, region: Region, axis: int, positions: Floats, ridge: list[Mode]) -> None:
        from scipy.interpolate import CubicSpline

        self.region, self.axis, self.span = region, axis, (positions[0], positions[-1])
        self.others = [other for other in range(region.dimension) if other != axis]
        self.location, self.scale, self.typical = _marginal(axis, positions, ridge)
        factors = np.array([_triangular(mode.frame) for mode in ridge])
        widths = factors.diagonal(axis1=1, axis2=2)
        slopes = factors[:, :, 0] / widths[:, :1] * (np.arange(len(self.others)) > 0)
        shape = np.stack([[mode.centre for mode in ridge], np.log(widths), slopes], axis=1)
        self._shape = CubicSpline(positions, shape)
        narrowest = np.insert(widths.min(axis=0), axis, self.scale)
        self.reach = np.arcsinh(2 * HORIZON / narrowest) + 7

    def __call__(self, t: Floats) -> tuple[Floats, Floats]:
        z = np.sinh(t)
        free = np.empty_like(z)
        free[..., self.axis] = self.location + self.scale * z[..., self.axis]
        centres, log_widths, slopes = self._given(free[..., self.axis])
        offsets = np.exp(log_widths) * z[..., self.others]
        free[..., self.others] = centres + slopes * offsets[..., :1] + offsets
        points, log_jacobian = self.region.constrain(free)
        log_jacobian += np.log(np.cosh(t)).sum(axis=-1) + log_widths.sum(axis=-1)
        return points, log_jacobian + np.log(self.scale)

    def whiten(self, free: Floats) -> Floats:
        centres, log_widths, slopes = self._given(free[:, self.axis])
        offsets = free[:, self.others] - centres
        others = (offsets - slopes * offsets[:, :1]) / np.exp(log_widths)
        along = (free[:, self.axis] - self.location) / self.scale
        return np.asarray(np.insert(others, self.axis, along, axis=1))

    def _given(self, position: Floats) -> Floats:
        """The other variables' centres, log widths, and slopes on the first of them."""
        return np.moveaxis(np.asarray(self._shape(np.clip(position, *self.span))), -2, 0)


def bent_chart(integrand: Integrand, mode: Mode, axis: int) -> Bent | None:
    """A chart that follows one variable, if the others' law depends on it enough."""
    region, start = integrand.region, mode.centre
    scale = float(np.linalg.norm(mode.frame[axis]))
    if ((region.has_lower | region.has_upper) & (np.abs(start) > _NECK)).any():
        start, scale = np.zeros_like(start), 1.0
    elif not _bends(integrand, start, axis, scale):
        return None
    for step in (0.6, 0.25):  # the first pass finds the bulk, which a funnel's mode is far from
        positions, ridge, region = _trace(integrand, start, axis, scale, step)
        if len(ridge) < 5:
            return None
        _, scale, start = _marginal(axis, positions, ridge)
    return Bent(region, axis, positions, ridge)


def too_thin() -> Unreliable:
    return Unreliable("The density has a ridge too thin or too long to integrate, or is improper.")


def _bends(integrand: Integrand, start: Floats, axis: int, scale: float) -> bool:
    ends = [next(follow_ridge(integrand, start, axis, start[[axis]] + s * scale)) for s in (-3, 3)]
    log_volumes = [np.linalg.slogdet(mode.frame)[1] for mode in ends]
    sag = (ends[0].centre + ends[1].centre) / 2 - np.delete(start, axis)
    curve = np.linalg.norm(np.linalg.pinv(ends[0].frame) @ sag)
    return bool(np.ptp(log_volumes) > _FLARE or curve > _CURVE)


def _trace(
    integrand: Integrand, start: Floats, axis: int, scale: float, step: float
) -> tuple[Floats, list[Mode], Region]:
    """Positions and conditional modes, outwards both ways until the marginal has died away.

    Where a neck becomes too narrow for floating point before that, the region ends.
    """
    region, highest = integrand.region, -np.inf
    found: dict[float, Mode] = {}
    # Near a bound, the density itself can grow without limit as the mass falls.
    depth = 3 * NEGLIGIBLE if region.has_lower[axis] or region.has_upper[axis] else NEGLIGIBLE
    for side in (1, -1):
        positions = start[axis] + side * scale * np.sinh(np.arange(0, 12, step))
        ridge = follow_ridge(integrand, start, axis, positions)
        for index, (position, mode) in enumerate(zip(positions, ridge, strict=True)):
            if not np.isfinite(mode.log_mass):
                break
            narrowest = np.linalg.svd(mode.frame, compute_uv=False)[-1]
            if narrowest < max(_FINEST * np.abs(mode.centre).max(), 1 / np.sqrt(HORIZON)):
                region = region.ending_at(axis, positions[max(index - 1, 0)], side)
                break
            found[position], highest = mode, max(highest, mode.log_mass)
            if mode.log_mass < highest - depth:
                break
    return np.array(sorted(found)), [found[position] for position in sorted(found)], region


def _marginal(axis: int, positions: Floats, ridge: list[Mode]) -> tuple[float, float, Floats]:
    """By Laplace's approximation: the median, a standard deviation, and the ridge's point there."""
    log_masses = np.array([mode.log_mass for mode in ridge])
    masses = np.exp(log_masses - log_masses.max()) * np.gradient(positions)
    shares = (masses.cumsum() - masses / 2) / masses.sum()
    low, median, high = np.interp([0.16, 0.5, 0.84], shares, positions)
    nearest = np.abs(positions - median).argmin()
    return median, (high - low) / 2, np.insert(ridge[nearest].centre, axis, positions[nearest])


def _triangular(frame: Floats) -> Floats:
    """The Cholesky factor of frame @ frame.T, without squaring."""
    factor = np.linalg.qr(frame.T).R.T
    return np.asarray(factor * np.sign(factor.diagonal()))
