"""The modes of the rest's marginal density, from as wide a search as its cost allows."""

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.exact.modes import Mode, climb_from
from mcmc.exact.quadratic.normal import Marginal
from mcmc.exact.region import Unreliable, grid

CLIMBS = 8
_NANOSECONDS = 2e8  # for each of the scans
_FEWEST, _MOST = 96, 6000  # points in one
_HINTS = 64
_STEPS = 2.0 ** np.r_[-40:-4:3, -4:4:0.5, 4:41:3]  # of a line search
SINGULAR = (
    "The log density is quadratic in most coordinates, but wherever it was tried their precision "
    "is singular, or so nearly that rounding decides, or the density is zero. If the model is not "
    "improper, centre its predictors."
)


def find_peaks(marginal: Marginal, hints: Floats) -> list[Mode]:
    """The heaviest first. `hints` are points that samplers visited."""
    split = marginal.split
    count = int(np.clip(_NANOSECONDS / marginal.cost, _FEWEST * split.dimension, _MOST))
    scattered = _scattered(split.logarithmic, count)
    heights = marginal.log_density(scattered)
    if heights.max() == -np.inf:
        raise Unreliable(SINGULAR)
    ranked = scattered[np.argsort(-heights, kind="stable")[: np.sum(heights > -np.inf)]]
    (first,) = climb_from(marginal.log_density, ranked[:1], steps=_STEPS)

    few = count // 24  # each costs sixteen evaluations, in the search for a valley
    candidates = np.vstack(
        [
            ranked[:few],
            ranked[few :: len(ranked) // few + 1],
            first.centre * grid([np.array([1.0, -1.0])] * split.dimension),
            split.positions(hints[:: len(hints) // _HINTS + 1]),
            *(_along(marginal, first, axis, count, few) for axis in range(split.dimension)),
        ]
    )
    heights, rounding = marginal.heights(candidates)
    # Noise has peaks of its own.
    clear = rounding < 1e-4 + 100 * marginal.heights(first.centre[None])[1]
    candidates = candidates[clear & (heights > -np.inf)]
    return climb_from(marginal.log_density, candidates, [first], CLIMBS, _STEPS)


def _scattered(logarithmic: Booleans, count: int) -> Floats:
    generator, shape = np.random.default_rng(0), (count, len(logarithmic))
    reach = np.geomspace(0.3, 30, count)[:, None]
    powers = generator.standard_normal(shape) * reach
    return np.where(
        logarithmic, powers, generator.standard_normal(shape) * np.exp(powers[::-1] / 2)
    )


def _along(marginal: Marginal, mode: Mode, axis: int, count: int, most: int) -> Floats:
    """The highest local maxima on a line through a mode."""
    sd, count = np.linalg.norm(mode.frame[axis]), count // marginal.split.dimension
    width = 15 if marginal.split.logarithmic[axis] else 3 * abs(mode.centre[axis]) + 30 * sd
    far = sd * np.geomspace(1, 1e6, count // 4)
    offsets = np.sort(np.r_[-far, far, width * np.linspace(-1, 1, count // 2)])
    line = mode.centre + offsets[:, None] * np.eye(len(mode.centre))[axis]
    heights = marginal.log_density(line)
    peaks = 1 + np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
    return np.asarray(line[peaks[np.argsort(-heights[peaks], kind="stable")[:most]]])
