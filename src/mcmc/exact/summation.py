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
_ACCEPTABLE = 3e-4
_FIRST_STATES = 2**12
_BATCH = 2**14
_MOST_CELLS = 2**12  # runs of consecutive states that are tallied together
_WIDEST = 1e30  # a range beyond this only reflects the horizon


def count_states(low: Floats, high: Floats) -> float:
    return float(np.prod(high - low + 1))


def sum_all(integrand: Integrand) -> Estimate:
    region = integrand.region
    totals = _sum_window(integrand, region.low, np.inf, log_typical=-np.inf)
    return totals.estimate(np.zeros(len(totals.values)), np.ones(len(totals.values), dtype=bool))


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
        window = _window(region, centre, radius)
        if (totals.undefined | (totals.outer <= totals.rounding)).all():
            break
        radius *= 2
    if totals is None or totals.diverges[0]:
        raise too_many
    outside = dense & (np.abs(points - centre).max(axis=1) > radius)
    if (np.exp(heights[outside] - totals.log_normalizer) > totals.outer[0]).any():
        raise too_many
    errors = _beyond(integrand, totals, *window)
    return totals.estimate(
        errors, settled=errors <= _ACCEPTABLE * (totals.sizes + (totals.sizes == 0))
    )


def _beyond(integrand: Integrand, totals: Totals, low: Floats, high: Floats) -> Floats:
    """The error from events outside the window, which its shells know nothing about."""
    region, errors = integrand.region, np.zeros(len(totals.values))
    if len(integrand.jumps) and totals.outer[0] > 0:
        across = np.eye(region.dimension, dtype=bool)
        starts = np.vstack([np.where(across, high, region.low), np.tile(region.low, (len(low), 1))])
        ends = np.vstack([np.tile(region.high, (len(low), 1)), np.where(across, low, region.high)])
        jumping = integrand.jumps.possible(starts, ends).any(axis=0) @ integrand.jumps.owners
        ranges = integrand.ranges(starts, ends).max(axis=0)
        # An unbounded quantity that the outer shell has seen is judged by that shell.
        ranges[(ranges > _WIDEST) & (totals.outer > 0)] = 0
        errors[1:] = np.where(jumping, 3 * totals.outer[0] * ranges, 0)[1:]
    return errors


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
