"""Finding a direction in which the density never changes, as when only a + b is identified."""

import numpy as np

from mcmc.arrays import Floats
from mcmc.exact.integrand import Function

_BEND = 0.01  # of the log density over one step: about a tenth of a conditional sd
_DISTANCES = 4.0 ** np.arange(1, 17)  # in steps; a proper prior 1e8 sds wide still shows


def flat_ridge(log_density: Function, point: Floats, rows: list[int]) -> list[int]:
    """Those of the `rows` that move along an endless level ridge through `point`, if there is one.

    The Hessian's flattest direction is a first guess. It is refined at ever greater distances, by
    Newton steps across the ridge to where the gradient is what it was at `point`.
    """
    axes = np.equal.outer(rows, np.arange(len(point))).astype(float)
    with np.errstate(all="ignore"):
        axes *= _steps(log_density, point, axes)[:, None]

        def gradient(offset: Floats) -> Floats:
            here = point + offset @ axes
            return (log_density(here + axes) - log_density(here - axes)) / 2

        hessian = np.array([gradient(e) - gradient(-e) for e in np.eye(len(rows))]) / 2
        if not np.isfinite(hessian).all():
            return []
        bends, directions = np.linalg.eigh(hessian + hessian.T)
        flat = np.abs(bends) < 1e-3 * np.abs(bends).max()
        if not flat.any():
            return []
        across = directions[:, ~flat]
        inverse = 2 * across / bends[~flat] @ across.T
        direction = directions[:, np.argmin(np.abs(bends))]
        slope, height = gradient(0 * direction), log_density(point[None])[0]
        for distance in _DISTANCES:
            offset = distance * direction
            for _ in range(3):
                offset -= inverse @ (gradient(offset) - slope)
            direction = offset / distance
            if not abs(log_density((point + offset @ axes)[None])[0] - height) < 0.1:
                return []
    return [row for row, share in zip(rows, direction, strict=True) if abs(share) > 1e-3]


def _steps(log_density: Function, point: Floats, axes: Floats) -> Floats:
    """For each axis, a step over which the log density bends by about `_BEND`."""
    steps, height = np.ones(len(axes)), log_density(point[None])[0]
    for _ in range(8):
        moves = axes * steps[:, None]
        bend = np.abs(log_density(point + moves) + log_density(point - moves) - 2 * height)
        steps *= np.clip(np.sqrt(_BEND / np.nan_to_num(bend, nan=np.inf)), 0.02, 50)
    return steps
