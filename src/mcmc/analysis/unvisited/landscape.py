"""The surface that is climbed: a log density over positions (n, coordinate), which counts its use.

Real variables are on the unconstrained scale. An integer k is spread over k ± 1/2, so that a sum
over the integers is an integral too.
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.engine.kernels import Step
from mcmc.engine.memory import Rows, view
from mcmc.engine.vectors import LANES, Vector
from mcmc.exact.integrand import Function
from mcmc.formulas.compiler import compile_graph
from mcmc.formulas.tabulate import tabulator
from mcmc.targets.free import FreeScale
from mcmc.targets.model import Model
from mcmc.targets.python_gradient import DifferentiableDensity
from mcmc.targets.transforms import is_logarithmic

_NUDGE = 1e-6  # of a forward difference, in units of a coordinate's scale
# A gradient is not worth compiling for so few reals, if differences give it at this cost.
_FEW, _CHEAP_NANOSECONDS = 12, 50_000.0
# Along a line. A narrow mode has its valley close by, so they crowd at both ends.
_FRACTIONS = np.array([0, 1 / 512, 1 / 64, 1 / 8, 0.3, 0.5, 0.7, 7 / 8, 63 / 64, 511 / 512, 1])
_DIP = 0.05  # in log density: the least that counts as a valley


class Surface:
    def __init__(self, function: Function, integer: Booleans) -> None:
        self._function, self.integer, self.dimension = function, integer, len(integer)
        self.reals = np.flatnonzero(~integer)
        self.slope_cost = len(self.reals)  # in evaluations
        self.spent = 0

    def rounded(self, positions: Floats) -> Floats:
        if not self.integer.any():
            return positions
        return np.where(self.integer, np.round(positions), positions)

    def heights(self, positions: Floats) -> Floats:
        """For any leading axes. What is not finite is -inf."""
        flat = self.rounded(positions.reshape(-1, self.dimension))
        self.spent += len(flat)
        values = self._function(flat).reshape(positions.shape[:-1])
        return np.where(values < np.inf, values, -np.inf)

    def slopes(self, positions: Floats, heights: Floats, scale: Floats) -> Floats:
        """The gradient at positions with these heights. It is 0 in an integer, or if unknown."""
        slopes = np.zeros_like(positions)
        slopes[:, self.reals] = self._real_slopes(positions, heights, scale)
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def _real_slopes(self, positions: Floats, heights: Floats, scale: Floats) -> Floats:
        reals = self.reals
        nudges = _NUDGE * (scale[reals] + 1e-3 * np.abs(positions[:, reals]))
        moved = np.repeat(positions[:, None], len(reals), axis=1)
        moved[:, np.arange(len(reals)), reals] += nudges
        return np.asarray((self.heights(moved) - heights[:, None]) / nudges)

    def parted(self, positions: Floats, peak: Floats) -> Booleans:
        """Whether a valley lies on the straight way from each position to the peak."""
        ways = (self.rounded(peak) - positions)[:, None]
        # Integers change one after another, or binary ones would all leap the valley together.
        stagger = np.zeros(self.dimension)
        stagger[self.integer] = np.linspace(-0.45, 0.45, self.integer.sum() + 2)[1:-1]
        parted = np.zeros(len(positions), bool)
        for fractions in (np.array([0, 0.5, 1]), _FRACTIONS):  # the middle settles most
            asked = ~parted
            line = self.heights(positions[asked, None] + fractions[:, None] * ways[asked] + stagger)
            behind = np.maximum.accumulate(line, axis=1)
            ahead = np.maximum.accumulate(line[:, ::-1], axis=1)[:, ::-1]
            parted[asked] = (line < np.minimum(behind, ahead) - _DIP).any(axis=1)
        return parted


class _Scale(FreeScale):
    """With the Jacobian apart, so that the density need not be compiled a second time."""

    def bind_jacobian(
        self, out: Rows[Vector], position: Rows[Vector], point: Rows[Vector], width: int
    ) -> Step:
        return compile_graph([self._transformed[1]], out, position, point, width=width)


class Landscape(Surface):
    """A target's. A position has the free coordinates of the reals, and then the integers."""

    def __init__(self, model: Model) -> None:
        self.model, layout = model, model.layout
        slots = {n: slot for n, slot in sorted(layout.variables.items()) if not slot.integer}
        self._free, self._whole = _Scale(model, slots), np.flatnonzero(layout.integer)
        self._as_they_are = all(slot.is_unconstrained for slot in slots.values())
        count = self._free.dimension
        super().__init__(self._log_density, np.arange(count + len(self._whole)) >= count)

        logs = [is_logarithmic(slot).ravel() | slot.simplex for slot in slots.values()]
        logs += [np.zeros(s.size or 1, bool) for s in layout.variables.values() if s.integer]
        self.logarithmic: Booleans = np.concatenate(logs)
        ends = np.cumsum([len(own) for own in logs])
        self.variables = np.split(np.arange(count), ends)[: len(slots)]
        """The coordinates of each real variable."""
        cheap = count <= _FEW and count * model.nanoseconds < _CHEAP_NANOSECONDS
        self._has_gradient = model.has_gradient and not cheap
        self.slope_cost = 1 if self._has_gradient else count

    def points(self, positions: Floats) -> Floats:
        """(n, row), on the user's scale."""
        if not self._as_they_are:
            return self._constrained(self.rounded(positions))
        return self._placed(self.rounded(positions))

    def positions(self, points: Floats) -> Floats:
        """They are not finite on a bound, or beyond it."""
        reals = points[:, self._free.rows] if self._as_they_are else self._unconstrained(points)
        return np.hstack([reals, points[:, self._whole]])

    def confined(self, positions: Floats) -> Floats:
        """With the integers brought within their bounds."""
        layout, inside = self.model.layout, positions.copy()
        low, high = np.ceil(layout.lower[self._whole]), np.floor(layout.upper[self._whole])
        inside[:, self.integer] = np.clip(np.round(positions[:, self.integer]), low, high)
        return inside

    def _placed(self, positions: Floats) -> Floats:
        """Points that have the integers, and the reals too if those need no transform."""
        if self._as_they_are and not len(self._whole):
            return positions
        points = np.zeros((len(positions), self.model.layout.dimension))
        points[:, self._whole] = positions[:, self.integer]
        if self._as_they_are:
            points[:, self._free.rows] = positions[:, self.reals]
        return points

    def _log_density(self, positions: Floats) -> Floats:
        # The search goes far beyond any chain. There, an exception only means undefined.
        heights = self.model.evaluate(self.points(positions), forgiving=True)
        return heights if self._as_they_are else heights + self._jacobian(positions)[:, 0]

    def _real_slopes(self, positions: Floats, heights: Floats, scale: Floats) -> Floats:
        if not self._has_gradient:
            return super()._real_slopes(positions, heights, scale)
        self.spent += len(positions)
        slopes = self._gradient(self.rounded(positions))[:, 2:]
        if self.model.function:
            self.model.function.reraise(positions[:0])  # such as Ctrl-C
        return slopes

    @cached_property
    def _jacobian(self) -> Function:
        return self._tabulated(self._free.bind_jacobian, 1)

    @cached_property
    def _gradient(self) -> Function:
        function = self.model.function

        def bind(out: Rows[Vector], at: Rows[Vector], point: Rows[Vector], width: int) -> Step:
            step = self._free.bind_gradient(out, at, point, 1.0, width)
            if isinstance(function, DifferentiableDensity):
                return function.gradient.forgiven(function.forgiven(step))
            return step

        return self._tabulated(bind, 2 + len(self.reals))

    @cached_property
    def _constrained(self) -> Function:
        return self._tabulated(self._free.bind_constrain, self.model.layout.dimension)

    @cached_property
    def _unconstrained(self) -> Function:
        bind = partial(self._free.bind_unconstrain, width=LANES)
        return tabulator(bind, self.model.layout.dimension, len(self.reals))

    def _tabulated(self, bind: Callable[..., Step], count: int) -> Function:
        """From `bind(out, position, point, width)`, as a `FreeScale` has them."""
        size = len(self.reals)

        def bound(out: Rows[Vector], both: Rows[Vector]) -> Step:
            return bind(out, both, Rows[Vector](view(both)[size:]), width=LANES)

        evaluate = tabulator(bound, size + self.model.layout.dimension, count)
        return lambda at: evaluate(np.hstack([at[:, :size], self._placed(at)]))


def scale_of(positions: Floats) -> Floats:
    """The sd of each coordinate, or 1 where they hardly differ."""
    sd = positions.std(axis=0)
    return np.where((sd > 1e-9 * np.abs(positions).max(axis=0)) & (sd < np.inf), sd, 1.0)
