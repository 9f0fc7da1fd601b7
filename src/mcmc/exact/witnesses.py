"""Points that prove a cell's nodes to have missed something: they are denser than all of them.

Some come from the search for modes. Others lie just across each face of each cell, beside that
face's densest node, so that a thin ridge, once seen, is followed from cell to cell.
"""

import numpy as np

from mcmc.arrays import Floats

_MARGIN = 1  # in log density
_PAIRS = 2**20  # of a cell and a witness, compared at once


def across_faces(low: Floats, high: Floats, coordinates: Floats, heights: Floats) -> Floats:
    """2d points (n, d) for each cell, given its nodes (cell, node, d) and their heights."""
    cells, count, dimension = coordinates.shape
    nodes = np.arange(count).reshape([round(count ** (1 / dimension))] * dimension)
    found = []
    for axis in range(dimension):
        for end, edge, outwards in [(0, low[:, axis], -np.inf), (-1, high[:, axis], np.inf)]:
            face = nodes.take(end, axis=axis).ravel()
            points = coordinates[np.arange(cells), face[heights[:, face].argmax(axis=1)]]
            points[:, axis] = np.nextafter(2 * edge - points[:, axis], outwards)
            found.append(points)
    return np.concatenate(found)


def log_overlooked(low: Floats, high: Floats, log_scale: Floats, witnesses: Floats) -> Floats:
    """For each cell, the log mass that its densest witness suggests, or −∞ if the nodes agree.

    `log_scale` is that same log mass for the densest node. A row of `witnesses` holds a point's
    coordinates and then its height.
    """
    *coordinates, heights = np.ascontiguousarray(witnesses.T)
    densest = np.full(len(low), -np.inf)
    if not len(heights):
        return densest
    step = _PAIRS // len(heights) + 1
    for start in range(0, len(low), step):
        lows, highs = low[start : start + step], high[start : start + step]
        inside = np.ones((len(lows), len(heights)), dtype=bool)
        for axis, t in enumerate(coordinates):
            inside &= (lows[:, axis, None] < t) & (t < highs[:, axis, None])
        cell, witness = np.divmod(np.flatnonzero(inside), len(heights))
        np.maximum.at(densest, start + cell, heights[witness])
    log_mass = densest + np.log(high - low).sum(axis=1)
    return np.where(log_mass > log_scale + _MARGIN, log_mass, -np.inf)
