"""One target's peaks, and which of them a cell's runs stayed away from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcmc.analysis.unvisited import weighing
from mcmc.analysis.unvisited.climbing import Ends, climb
from mcmc.analysis.unvisited.landscape import Landscape, scale_of
from mcmc.analysis.unvisited.starts import Starts
from mcmc.analysis.unvisited.weighing import Weighed
from mcmc.arrays import Floats
from mcmc.exact.modes import Mode
from mcmc.targets.model import Model

_SHARE, _FLOOR = 0.05, 20_000  # of the evaluations that the target's cells made; and the least
_COSTLY = 1000.0  # nanoseconds an evaluation, by the worked-out cost, as any Python function is
_CHOOSING, _CLIMBING, _FINISHING, _WEIGHING = 0.15, 0.4, 0.1, 0.3  # shares of the budget
_TURNS, _USUAL_TURNS, _FINISHING_TURNS = 40, 15, 120
_FEWEST_CLIMBS, _MOST_CLIMBS = 8, 128
_MOST_NUMBERS, _MOST_COORDINATES = 4e6, 2000  # the first in memory at one turn
_MOST_PEAKS, _NEAREST = 16, 8
_FEWEST_DRAWS, _MOST_DRAWS = 256, 2048  # to weigh a mode
_NEGLIGIBLE = 18.0  # the log of the ground's mass over a mode's, by its normal fit
_LEVEL, _ALIKE = 0.01, 0.3  # differences in log height, and in log mass, that count as none


@dataclass(frozen=True)
class Missed:
    peak: Floats  # its position
    mode: Weighed
    log_odds: float  # of its mass to that of the ground that the runs covered
    twin: bool  # whether it is just as high and as heavy as the mode that they were in


class Search:
    """It takes the last points (n, row) of all the target's runs, and the evaluations they made."""

    def __init__(self, model: Model, points: Floats, evaluations: float) -> None:
        floor = min(_FLOOR, evaluations / 2) if model.nanoseconds > _COSTLY else _FLOOR
        self.landscape, self.budget = Landscape(model), max(floor, _SHARE * evaluations)
        self._visited = self._placed(points)
        self._for_weighing = _WEIGHING * self.budget
        self._shapes: dict[int, Mode] = {}  # by the number of a peak, as is the next
        self._modes: dict[int, Weighed | None] = {}

    def _placed(self, points: Floats) -> Floats:
        positions = self.landscape.positions(points[:: len(points) // 1024 + 1])
        positions = positions[np.isfinite(positions).all(axis=1)]
        return positions[self.landscape.heights(positions) > -np.inf]

    @cached_property
    def _scale(self) -> Floats:
        return scale_of(self._visited)

    def _too_low(self, usual: float) -> float:
        """A peak lower than this has no mass unless it is 100 times as wide in every direction."""
        return float(usual - _NEGLIGIBLE - np.log(100) * self.landscape.dimension)

    @cached_property
    def peaks(self) -> Ends:
        """There are none if the budget does not stretch to a few climbs."""
        landscape, budget, size = self.landscape, self.budget, self.landscape.dimension
        turn = 1 + landscape.slope_cost + 2 * int(landscape.integer.sum())
        count = min(
            _MOST_CLIMBS,
            _CLIMBING * budget / (_USUAL_TURNS * turn),
            _MOST_NUMBERS / (size * max(turn, 128)),
        )
        if count < _FEWEST_CLIMBS or size > _MOST_COORDINATES or not len(self._visited):
            return Ends(np.empty((0, size)), np.empty(0), np.empty(0, bool))
        starts = Starts(landscape, self._visited, self._scale).choose(
            int(count), _CHOOSING * budget
        )
        ends = self._distinct(climb(landscape, starts, self._scale, _TURNS, _CLIMBING * budget))
        if len(ends.heights) > 1 and not ends.arrived.all():
            ends = climb(
                landscape, ends.positions, self._scale, _FINISHING_TURNS, _FINISHING * budget
            )
            ends = self._distinct(ends)
        return ends

    def _distinct(self, ends: Ends) -> Ends:
        """Those with valleys between them. Any that may still be going up a spike come last."""
        positions, heights, arrived = ends
        waiting, kept = np.lexsort((-heights, ~arrived)), list[int]()
        lowest = self._too_low(self.landscape.heights(self._visited[::_NEAREST]).min())
        waiting = waiting[(~arrived | (heights > lowest))[waiting]]
        while len(waiting) and len(kept) < _MOST_PEAKS:
            top, waiting = waiting[0], waiting[1:]
            kept.append(top)
            waiting = waiting[(abs(positions[waiting] - positions[top]) > self._scale / 100).any(1)]
            apart = heights[waiting] > heights[top] + _LEVEL
            apart[~apart] = self.landscape.parted(positions[waiting[~apart]], positions[top])
            waiting = waiting[apart]
        return ends.take(np.array(kept, int))

    def missed_by(self, points: Floats) -> list[Missed]:
        """The modes in which none of one cell's last points lie, heaviest first."""
        peaks, size = self.peaks, self.landscape.dimension
        if not len(peaks.heights) or len(own := self._placed(points)) < _NEAREST:
            return []
        usual, scale = np.median(self.landscape.heights(own)), scale_of(own)
        high = np.flatnonzero(peaks.heights > self._too_low(usual)).tolist()
        nearest = {k: _nearest(own, (own - peaks.positions[k]) / scale) for k in high}
        # A normal's peak is size / 2 above its draws. A spike among them is far higher.
        spike = usual + size / 2 + 2 * np.sqrt(size) + 1
        away = [k for k in high if peaks.heights[k] > spike or self._parted(nearest[k], k)]
        if not away:
            return []
        # A mode may curve, so that a climb reaches its peak where no straight line does.
        starts = np.unique(np.vstack([nearest[k][:2] for k in away]), axis=0)
        homes = climb(self.landscape, starts, scale, _FINISHING_TURNS, _FINISHING * self.budget)
        away = [k for k in away if self._parted(homes.positions, k)]
        if not away:
            return []
        reached = [k for k in high if k not in away]
        return sorted(self._with_mass(own, away, reached), key=lambda one: -one.log_odds)

    def _with_mass(self, own: Floats, away: list[int], reached: list[int]) -> Iterator[Missed]:
        landscape, peaks = self.landscape, self.peaks
        homes = [mode for k in reached[:2] if (mode := self._weighed(k, -np.inf))]
        ground = weighing.ground_mass(landscape, own, homes)
        for k in away:
            mode, peak = self._weighed(k, ground - _NEGLIGIBLE), peaks.positions[k]
            if mode and self.holds(mode, own):
                continue
            like = len(reached) == 1 and weighing.carried(
                landscape, own, ground, peaks.positions[reached[0]], peak
            )
            if like and not self.holds(like, own):
                # Either mass can only fall short. The mode's own draws are many more, if they fit.
                if mode and mode.log_mass > like.log_mass - _ALIKE:
                    mode = replace(mode, log_mass=max(mode.log_mass, like.log_mass))
                else:
                    mode = like
            if mode and (log_odds := mode.log_mass - ground) > -_NEGLIGIBLE:
                level = (np.abs(peaks.heights[reached] - peaks.heights[k]) < _LEVEL).any()
                yield Missed(peak, mode, log_odds, bool(level) and abs(log_odds) < _ALIKE)

    def holds(self, mode: Weighed, positions: Floats) -> bool:
        """Whether any of the positions lies in the mode: among its draws, and on its slopes."""
        within = positions[(distances := mode.distances(positions)) <= (radius := mode.radius)]
        nearest = _nearest(within, distances[distances <= radius, None])
        if mode.peak is None:
            return bool(len(nearest))
        return not self.landscape.parted(nearest, mode.peak).all()

    def _parted(self, positions: Floats, peak: int) -> bool:
        return bool(self.landscape.parted(positions, self.peaks.positions[peak]).all())

    def _weighed(self, peak: int, least: float) -> Weighed | None:
        """None if the log of its mass seems to be under `least`, or if the budget is spent."""
        landscape, before = self.landscape, self.landscape.spent
        if peak not in self._shapes and self._for_weighing > 0:
            place, height = self.peaks.positions[peak], self.peaks.heights[peak]
            most = _WEIGHING * self.budget / 4
            self._shapes[peak] = weighing.shape(landscape, place, height, self._scale, most)
        fit = self._shapes.get(peak)
        if fit and peak not in self._modes and weighing.laplace(fit) > least:
            count = int(np.clip(self._for_weighing / 10, _FEWEST_DRAWS, _MOST_DRAWS))
            self._modes[peak] = weighing.weigh(landscape, fit, count)
        self._for_weighing -= landscape.spent - before
        return self._modes.get(peak)


def _nearest(positions: Floats, offsets: Floats) -> Floats:
    return positions[np.argsort(np.sum(offsets**2, axis=1), kind="stable")[:_NEAREST]]
