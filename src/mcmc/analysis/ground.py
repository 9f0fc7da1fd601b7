"""The ground that the runs on one target have covered between them, whatever their samplers."""

from functools import cached_property

import numpy as np

from mcmc.analysis.unvisited.search import Search
from mcmc.arrays import Booleans, Floats
from mcmc.exact.integrand import Function
from mcmc.targets.model import Model

_MOST_NUMBERS, _MOST_TRIED = 500_000, 32
_FAR, _VALLEY, _FAINTER = 6.0, 3.0, 5.0  # in sds of a coordinate; and two drops in log density


class Ground:
    """Add the points and the evaluations of every cell before asking about any."""

    def __init__(self, log_density: Function, integer: Booleans) -> None:
        self._heights, self._integer, self._added = log_density, integer, list[Floats]()
        self.evaluations = 0.0  # that the runs made
        self._search: Search | None = None

    def add(self, points: Floats) -> None:
        self._added.append(points)

    @cached_property
    def points(self) -> Floats:
        points: Floats = np.concatenate([np.empty((0, len(self._integer))), *self._added])
        return np.asarray(
            points[np.isfinite(points).all(axis=1)][:: points.size // _MOST_NUMBERS + 1]
        )

    @cached_property
    def _pooled(self) -> tuple[Floats, Floats]:
        return self.points, self._heights(self.points)

    def search(self, model: Model) -> Search:
        """For modes elsewhere. The cells share one."""
        self._search = self._search or Search(model, self.points, self.evaluations)
        return self._search

    def beyond(self, own: Floats) -> Floats:
        """Points in other modes: far from all of `own`, about as high, and across a valley."""
        if len(self._added) < 2:
            return own[:0]
        (points, heights), usual = self._pooled, self._heights(own)
        sd = own.std(axis=0)
        far = (np.abs(points - own.mean(axis=0)) > _FAR * sd).any(axis=1)
        high = heights > np.median(usual) - 3 * usual.std() - _FAINTER
        tried = np.flatnonzero(far & high)
        found = []
        for k in tried[:: len(tried) // _MOST_TRIED + 1]:
            nearest = np.argmin(np.sum(((own - points[k]) / np.where(sd, sd, 1)) ** 2, axis=1))
            line = np.linspace(own[nearest], points[k], 9)
            between = self._heights(np.where(self._integer, np.round(line), line))
            if between.min() < min(between[0], between[-1]) - _VALLEY:
                found.append(k)
        return points[found]
