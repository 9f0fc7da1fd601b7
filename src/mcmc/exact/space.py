"""Expectations over two or three continuous variables, in coordinates fitted to the modes.

Cells start small enough to see every mode, with an edge at each jump across an axis. The whole is
done on two unrelated meshes, and their disagreement is added to the error.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mcmc.arrays import Floats
from mcmc.exact.charts import Bent, Straight, bent_chart, too_thin
from mcmc.exact.cubature import Cubature, Effort
from mcmc.exact.integrand import Integrand
from mcmc.exact.modes import Mode, find_modes
from mcmc.exact.region import Chart, Unreliable, divisible, grid, split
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


def integrate_space(integrand: Integrand, hints: Floats) -> Estimate:
    modes, candidates = find_modes(integrand, hints)
    modes = [mode for mode in modes if mode.log_mass >= modes[0].log_mass - NEGLIGIBLE]
    candidates = np.vstack([candidates, *(mode.centre for mode in modes)])
    chart = _best_chart(integrand, modes, candidates)
    effort = _EFFORTS[integrand.region.dimension]
    return _reconcile(
        *(_integrate(integrand, chart, edges, effort, candidates) for edges in _MESHES)
    )


def _best_chart(integrand: Integrand, modes: list[Mode], candidates: Floats) -> Straight | Bent:
    """The one in which a mesh that is not refined has the least error."""
    region = integrand.region
    bent = (bent_chart(integrand, modes[0], axis) for axis in range(region.dimension))
    charts: list[Straight | Bent] = [chart for chart in bent if chart is not None]
    if not charts:
        return Straight(region, modes)
    with suppress(Unreliable):
        charts.insert(0, Straight(region, modes))
    glance = replace(_EFFORTS[region.dimension], tolerance=np.inf, acceptable=np.inf, points=0)

    def error(chart: Straight | Bent) -> float:
        try:
            return float(
                _integrate(integrand.alone(), chart, _MESHES[0], glance, candidates).errors[0]
            )
        except Unreliable:
            return np.inf

    return min(charts, key=error)


def _integrate(
    integrand: Integrand, chart: Straight | Bent, edges: list[float], effort: Effort, known: Floats
) -> Estimate:
    planes = _planes(integrand, chart)
    sides = [np.unique(np.r_[-r, edges, p, r]) for r, p in zip(chart.reach, planes, strict=True)]
    low, high = grid([side[:-1] for side in sides]), grid([side[1:] for side in sides])
    if isinstance(chart, Straight):
        low, high = _around_modes(chart, low, high)
    log_typical = integrand.log_density(integrand.region.constrain(chart.typical[None])[0])[0]
    cubature = Cubature(integrand.within(chart.region), chart, log_typical, effort)
    return cubature.integrate(low, high, np.arcsinh(chart.whiten(known)))


def _planes(integrand: Integrand, chart: Chart) -> list[Floats]:
    """For each axis, the jumps across it that are to be edges of cells."""
    dimension, jumps = integrand.region.dimension, integrand.jumps
    if not len(jumps):
        return [np.empty(0)] * dimension
    planes = [jumps.planes(chart, dimension, axis) for axis in range(dimension)]
    effort = _EFFORTS[dimension]
    while np.prod([(len(p) + 7) * effort.nodes for p in planes]) > effort.points:
        most = np.argmax([len(p) for p in planes])
        planes[most] = planes[most][:-1]
    return planes


def _around_modes(chart: Straight, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The cells, cut until none is too wide for a mode that it may touch."""
    effort = _EFFORTS[chart.region.dimension]
    for mode in chart.modes:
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
                raise too_thin()
            low, high = split(low, high, axes)
    return low, high


def _reconcile(first: Estimate, second: Estimate) -> Estimate:
    gaps = np.abs(first.values - second.values)
    gaps[0] = abs(first.log_normalizer - second.log_normalizer)
    disagree = gaps > first.errors + second.errors + _DISAGREEMENT * first.spreads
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
