"""Expectations over two or three continuous variables, in coordinates fitted to the modes.

With y the unconstrained coordinates, the chart is y = centre + factor @ sinh(t). The triangular
factor whitens the modes' average covariance, and sinh brings the horizon within |t| of a few
hundred. Cells start small enough to see every mode. The whole is done on two unrelated meshes, and
their disagreement is added to the error.
"""

from dataclasses import replace

import numpy as np

from mcmc.arrays import Floats
from mcmc.exact.cubature import Cubature, Effort
from mcmc.exact.integrand import Integrand
from mcmc.exact.modes import Mode, find_modes
from mcmc.exact.region import HORIZON, Region, Unreliable, divisible, grid, split
from mcmc.exact.search import NEGLIGIBLE
from mcmc.exact.tally import Estimate

_EFFORTS = {
    2: Effort(nodes=16, parts=2, tolerance=1e-9, acceptable=5e-3, points=1_000_000),
    3: Effort(nodes=12, parts=2, tolerance=1e-5, acceptable=5e-2, points=2_500_000),
}
_MESHES = ([-6, -2.6, 0, 2.6, 6], [-5.3, -2.75, -0.9, 0.7, 2.8, 6.7])  # inner edges, in t
_DISAGREEMENT = 1e-6  # allowed beyond the meshes' own errors, relative to the quantity's spread
_MODE_RADIUS = 6  # standard deviations within which cells must be small
_WIDEST_CELL = 8  # conditional standard deviations


class _Chart:
    def __init__(self, region: Region, modes: list[Mode]) -> None:
        self.region = region
        weights = np.exp([mode.log_mass - modes[0].log_mass for mode in modes])
        frames = [m.frame * np.sqrt(w) for m, w in zip(modes, weights / weights.sum(), strict=True)]
        self.centre = modes[np.argmax([np.linalg.slogdet(frame)[1] for frame in frames])].centre
        self.factor = np.linalg.qr(np.hstack(frames).T).R.T  # Cholesky, without squaring
        self.factor *= np.sign(self.factor.diagonal())
        # Shearing turns a quantity's axis-parallel jumps oblique, so it must be worth while.
        deviations = np.linalg.norm(self.factor, axis=1)
        weak = self.factor.diagonal() > 0.8 * deviations
        self.factor[weak] = np.diag(deviations)[weak]
        self.log_determinant = np.log(self.factor.diagonal()).sum()
        if not np.isfinite(self.log_determinant):
            raise _too_thin()
        self.inverse = np.linalg.inv(self.factor)
        self.reach = np.arcsinh(2 * HORIZON * np.abs(self.inverse).sum(axis=1)) + 7

    def __call__(self, t: Floats) -> tuple[Floats, Floats]:
        z = np.sinh(np.moveaxis(t, -1, 0))
        free = np.moveaxis(np.tensordot(self.factor, z, 1), 0, -1) + self.centre
        points, log_jacobian = self.region.constrain(free)
        return points, log_jacobian + np.log1p(z * z).sum(axis=0) / 2 + self.log_determinant

    def whiten(self, free: Floats) -> Floats:
        return (free - self.centre) @ self.inverse.T


def integrate_space(integrand: Integrand, hints: Floats) -> Estimate:
    region = integrand.region
    modes, candidates = find_modes(integrand, hints)
    modes = [mode for mode in modes if mode.log_mass >= modes[0].log_mass - NEGLIGIBLE]
    chart = _Chart(region, modes)
    log_typical = float(integrand.log_density(region.constrain(modes[0].centre[None])[0])[0])

    effort = _EFFORTS[region.dimension]
    cubature = Cubature(integrand, chart, log_typical, effort)
    known = np.arcsinh(chart.whiten(candidates))
    (first, spreads), (second, _) = (
        cubature.integrate(*_mesh(chart, modes, edges, effort), known) for edges in _MESHES
    )
    return _reconcile(first, second, spreads)


def _mesh(
    chart: _Chart, modes: list[Mode], edges: list[float], effort: Effort
) -> tuple[Floats, Floats]:
    """Cells (low, high) in t, none of them too wide for a mode that it may touch."""
    low = grid([np.r_[-reach, edges] for reach in chart.reach])
    high = grid([np.r_[edges, reach] for reach in chart.reach])
    for mode in modes:
        centre, frame = chart.whiten(mode.centre), chart.inverse @ mode.frame
        standardize = np.linalg.pinv(frame)
        extent = _MODE_RADIUS * np.linalg.norm(frame, axis=1)
        while True:
            # The part of each cell within the mode's bounding box, relative to its centre.
            start, end = np.sinh(low) - centre, np.sinh(high) - centre
            too_wide = (end - start) * np.linalg.norm(standardize, axis=0) > _WIDEST_CELL
            start, end = np.maximum(start, -extent), np.minimum(end, extent)
            gap = np.abs((start + end) @ standardize.T) - (end - start) @ np.abs(standardize.T)
            touches = ((start < end) & (gap < 2 * _MODE_RADIUS)).all(axis=1, keepdims=True)
            if not (axes := touches & too_wide).any():
                break
            if (
                len(low) * effort.nodes ** len(centre) > 2 * effort.points
                or (axes & ~divisible(low, high)).any()
            ):
                raise _too_thin()
            low, high = split(low, high, axes)
    return low, high


def _reconcile(first: Estimate, second: Estimate, spreads: Floats) -> Estimate:
    gaps = np.abs(first.values - second.values)
    gaps[0] = abs(first.log_normalizer - second.log_normalizer)
    disagree = gaps > first.errors + second.errors + _DISAGREEMENT * spreads
    complaint = "Two independent integrations disagree."
    if disagree[0]:
        raise Unreliable(complaint)
    return replace(
        first,
        values=(first.values + second.values) / 2,
        errors=np.maximum(first.errors, second.errors) + gaps,
        reasons=[
            one or other or (complaint if differs else "")
            for one, other, differs in zip(first.reasons, second.reasons, disagree, strict=True)
        ],
        lower=np.maximum(first.lower, second.lower),
        upper=np.minimum(first.upper, second.upper),
    )


def _too_thin() -> Unreliable:
    return Unreliable("The density has a ridge too thin or too long to integrate, or is improper.")
