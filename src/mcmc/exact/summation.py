"""Expectations over integers, by adding up the states.

A small enough domain is summed whole. Otherwise a window that holds every mode found doubles until
that adds nothing, or until it is too large. The last two doublings are the shells by which
convergence is judged.
"""

import math

import numpy as np

from mcmc.arrays import Floats
from mcmc.exact.integrand import Integrand
from mcmc.exact.modes import find_modes
from mcmc.exact.region import Region, Unreliable
from mcmc.exact.search import NEGLIGIBLE
from mcmc.exact.tally import Estimate, Tally, Totals, tally

MOST_STATES = 2**22
_FIRST_STATES = 2**12
_BATCH = 2**14
_MOST_CELLS = 2**12  # runs of consecutive states that are tallied together


def count_states(low: Floats, high: Floats) -> float:
    return float(np.prod(high - low + 1))


def sum_all(integrand: Integrand) -> Estimate:
    region = integrand.region
    return _estimate(_sum_window(integrand, region.low, np.inf, log_typical=-np.inf))


def sum_around_modes(integrand: Integrand, hints: Floats) -> Estimate:
    region = integrand.region
    modes, candidates = find_modes(integrand, hints)
    points = region.constrain(np.vstack([[mode.centre for mode in modes], candidates]))[0]
    heights = integrand.log_density(points)
    centre = points[heights.argmax()]
    dense = heights > heights.max() - NEGLIGIBLE
    peaks = points[: len(modes)][dense[: len(modes)]]

    too_many = Unreliable(
        f"The density is improper, or its mass is spread over more than {MOST_STATES:,} states."
    )
    if np.abs(centre).max() > 2**52:
        raise too_many
    # Modes are kept out of the shells, where they would be taken for a tail that does not decay.
    radius = max(_FIRST_STATES ** (1 / len(centre)) // 2, 4 * np.abs(peaks - centre).max(initial=0))
    totals = None
    while count_states(*_window(region, centre, radius)) <= MOST_STATES:
        totals = _sum_window(integrand, centre, radius, heights.max())
        if (totals.undefined | (totals.outer <= totals.rounding)).all():
            break
        radius *= 2
    if totals is None or totals.diverges[0]:
        raise too_many
    outside = dense & (np.abs(points - centre).max(axis=1) > radius)
    if (np.exp(heights[outside] - totals.log_normalizer) > totals.outer[0]).any():
        raise too_many
    return _estimate(totals)


def _window(region: Region, centre: Floats, radius: float) -> tuple[Floats, Floats]:
    return region.nearest(centre - radius), region.nearest(centre + radius)


def _sum_window(integrand: Integrand, centre: Floats, radius: float, log_typical: float) -> Totals:
    low, high = _window(integrand.region, centre, radius)
    sides = (high - low + 1).astype(np.int64)
    states = math.prod(sides.tolist())
    cell = min(max(1, states // _MOST_CELLS), _BATCH)
    step = _BATCH // cell * cell
    batches = []
    for start in range(0, states, step):
        index = np.arange(start, min(start + step, states + -states % cell)).reshape(-1, cell)
        offsets = np.stack(np.unravel_index(np.minimum(index, states - 1), sides))
        points = low + np.moveaxis(offsets, 0, -1)
        log_volume = np.where(index < states, 0, -np.inf)  # the last cell is padded
        distance = np.abs(points - centre).max(axis=-1)
        shell = np.digitize(distance, [radius / 4, radius / 2], right=True)
        log_density = integrand.log_density(points)
        rules = np.ones((cell, 1))
        batches.append(tally(integrand, points, log_density, log_volume, shell, rules, log_typical))
    return Totals(Tally.join(batches))


def _estimate(totals: Totals) -> Estimate:
    columns = len(totals.values)
    return totals.estimate(errors=np.zeros(columns), settled=np.ones(columns, dtype=bool))
