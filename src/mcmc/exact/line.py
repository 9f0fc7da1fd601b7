"""Expectations over one continuous variable: find a mesh that hides nothing, then integrate.

The mesh starts with a cell for each decade of distance from zero and from each bound. Branch and
bound refines it. Without a formula, or if the bounds stay too loose, a dense scan and the hints
are added instead, and every local maximum among them is closed in on.
"""

import numpy as np

from mcmc.arrays import Floats
from mcmc.exact.cubature import Cubature, Effort
from mcmc.exact.integrand import Integrand
from mcmc.exact.region import HORIZON, Region, divisible, evenly
from mcmc.exact.search import CONTRAST, NEGLIGIBLE, branch_and_bound
from mcmc.exact.tally import Estimate

_EFFORT = Effort(nodes=16, parts=4, tolerance=1e-11, acceptable=5e-3, points=100_000)
_DECADES = np.geomspace(1 / HORIZON, HORIZON, 201)
_SCAN = np.geomspace(1e-6, 1e6, 2400)  # steps of 1.2%
_MOST_PEAKS = 200


def integrate_line(integrand: Integrand, hints: Floats) -> tuple[Estimate, bool]:
    """The expectations, and whether other modes were ruled out."""
    region = integrand.region
    edges, ruled_out = _around_landmarks(region, _DECADES), False
    if integrand.bounded is not None:
        low, high = edges[:-1, None], edges[1:, None]
        survey = branch_and_bound(integrand, integrand.bounded, low, high)
        edges, ruled_out = np.union1d(survey.low, region.high), survey.complete
    if not ruled_out:
        across = evenly(region.low, region.high, np.linspace(0, 1, 1000))
        scan = [edges, _around_landmarks(region, _SCAN), across, hints[:, 0]]
        edges = np.union1d(edges, _near_mass(integrand, np.unique(np.concatenate(scan))))

    low, high = edges[:-1, None], edges[1:, None]
    log_density = integrand.log_density((low + high) / 2)
    log_typical = log_density[np.argmax(log_density + np.log(high - low)[:, 0])]

    def identity(points: Floats) -> tuple[Floats, Floats]:
        return points, np.zeros(points.shape[:-1])

    cubature = Cubature(integrand, identity, log_typical, _EFFORT)
    return cubature.integrate(low, high, known=np.empty((0, 1))), ruled_out


def _around_landmarks(region: Region, distances: Floats) -> Floats:
    points = [-distances, distances, region.lower + distances, region.upper - distances]
    return np.unique(region.nearest(np.concatenate([*points, region.low, region.high])[:, None]))


def _near_mass(integrand: Integrand, points: Floats) -> Floats:
    """Add points until each local maximum is resolved; return the ends of the gaps with mass."""
    values = integrand.log_density(points[:, None])
    while True:
        left, centre, right = values[:-2], values[1:-1], values[2:]
        sharp = (centre >= np.maximum(left, right)) & (centre - np.minimum(left, right) > CONTRAST)
        peaks = 1 + np.flatnonzero(sharp)
        peaks = peaks[np.argsort(-values[peaks], kind="stable")[:_MOST_PEAKS]]
        gaps = np.union1d(peaks - 1, peaks)
        steep = np.abs(values[gaps + 1] - values[gaps]) > CONTRAST
        gaps = gaps[steep & divisible(points[gaps], points[gaps + 1])]
        if not len(gaps) or len(points) > _EFFORT.points:
            break
        added = evenly(points[gaps, None], points[gaps + 1, None], np.arange(1, 8) / 8).ravel()
        points, first = np.unique(np.r_[points, added], return_index=True)
        values = np.r_[values, integrand.log_density(added[:, None])][first]

    log_widths = np.log(np.diff(points))
    log_found = np.max(np.minimum(values[:-1], values[1:]) + log_widths)
    massive = np.maximum(values[:-1], values[1:]) + log_widths > log_found - NEGLIGIBLE
    return np.union1d(points[:-1][massive], points[1:][massive])
