"""The user's density and quantities, made safe to evaluate anywhere in the region."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.errors import SamplingError
from mcmc.exact.bumps import Bumps
from mcmc.exact.jumps import Jumps
from mcmc.exact.region import HORIZON, Region, Unreliable
from mcmc.exact.rounding import apparent_error, explodes, rounding_error, saturates
from mcmc.formulas.enclosure import enclose, has_bounds
from mcmc.formulas.graph import Node, element

Function = Callable[[Floats], Floats]

_MOST_EXCEPTIONS = 20_000
_FAR = 5  # widths of the box that holds the mass


class Integrand:
    """Where the density is undefined it counts as zero, until `judge_undefined` has its say."""

    def __init__(
        self,
        log_density: Function,
        quantities: Function,
        region: Region,
        graph: Node | None,
        quantity_graphs: Sequence[Node],
    ) -> None:
        self.region, self.graph = region, graph
        self.bounded = graph if graph and has_bounds(graph) else None
        """The density's formula, if intervals can bound it."""
        self.quantity_graphs = [element(g, k) for g in quantity_graphs for k in range(g.size or 1)]
        self.count = np.shape(quantities(region.nearest(np.zeros((1, region.dimension)))))[1]
        self._log_density, self._quantities = log_density, quantities
        self._undefined: list[Floats] = []
        self._exceptions = 0

    def alone(self) -> "Integrand":
        """The density, with no quantities."""
        return Integrand(self._log_density, lambda x: x[:, :0], self.region, self.graph, ())

    def within(self, region: Region) -> "Integrand":
        """With nearer horizons. Points where the density is undefined are recorded for both."""
        narrowed = copy.copy(self)
        narrowed.region = region
        return narrowed

    @cached_property
    def jumps(self) -> Jumps:
        unknown = [None] * (self.count - len(self.quantity_graphs))
        return Jumps([self.graph, *self.quantity_graphs, *unknown], self.region)

    @cached_property
    def bumps(self) -> Bumps:
        """Those of the quantities; the density's are modes, and have their own search."""
        return Bumps([None, *self.quantity_graphs], self.region.dimension)

    def ranges(self, low: Floats, high: Floats) -> Floats:
        """(box, column): bounds on how much each quantity varies, or NaN, as for the density."""
        ranges = np.full((len(low), 1 + self.count), np.nan)
        for column, bounds in enumerate(enclose(self.quantity_graphs, low, high), start=1):
            ranges[:, column] = bounds.high[0] - bounds.low[0]
        return ranges

    def rounding(self, samples: Floats) -> tuple[Floats, Floats]:
        """For each column, the rounding errors of log p and of f, at its points (column, n, d)."""
        flat = samples.reshape(-1, self.region.dimension)
        if self.graph is None:
            density = apparent_error(self.log_density(flat))
        else:
            density = rounding_error(self.graph, flat)[:, 0]
        own = np.zeros(len(samples))
        if count := len(self.quantity_graphs):
            together = Node("join", tuple(self.quantity_graphs), (count,))
            own[1 : 1 + count] = rounding_error(together, samples[0]).mean(axis=0)
        return density.reshape(len(samples), -1).mean(axis=1), own

    def log_density(self, points: Floats) -> Floats:
        """At points (..., d) of the region. Never NaN or +∞."""
        flat = points.reshape(-1, self.region.dimension)
        values = self._attempt(flat)
        if len(suspects := np.flatnonzero(~(values < np.inf))):
            values[suspects] = self._attempt(self._nudged(flat[suspects]))
            if len(undefined := suspects[~(values[suspects] < np.inf)]):
                self._record(flat[undefined[:: len(undefined) // 512 + 1]])
                values[undefined] = -np.inf
        return values.reshape(points.shape[:-1])

    def free_log_density(self, free: Floats) -> Floats:
        """That of the unconstrained coordinates (..., d)."""
        points, log_jacobian = self.region.constrain(free)
        return self.log_density(points) + log_jacobian

    def quantities(self, points: Floats) -> Floats:
        """At points (n, d), as (n, q)."""
        values = np.array(self._quantities(points), dtype=np.float64)
        if not (finite := np.isfinite(values)).all():
            rows = ~finite.all(axis=1)
            retried = self._quantities(self._nudged(points[rows]))
            values[rows] = np.where(finite[rows], values[rows], retried)
        return values

    def judge_undefined(self, low: Floats, high: Floats) -> bool:
        """Whether the density was undefined far outside this box; any nearer is refused.

        That far out the cause is overflow, as in exp(x) / (1 + exp(x))**2 at x = 710.
        """
        margin = _FAR * (high - low + self.region.integer)
        for points in self._undefined:
            near = ~((points < low - margin) | (points > high + margin)).any(axis=1)
            if near.any():
                raise self._undefined_at(points[near])
        return bool(self._undefined)

    def _nudged(self, points: Floats) -> Floats:
        """A few ulps away: a lone 0/0 or pole has no mass, unless it is on the integers."""
        region = self.region
        step = np.fmax(np.spacing(np.abs(points)), 1 / HORIZON) * (2 + np.arange(region.dimension))
        inwards = np.where(region.high - points > points - region.low, step, -step)
        return region.nearest(points + inwards)

    def _attempt(self, points: Floats) -> Floats:
        """A Python function may raise where a formula would give NaN: math.exp(1e9), say."""
        try:
            return np.array(self._log_density(points) if len(points) else [], dtype=np.float64)
        except (SamplingError, ArithmeticError, ValueError) as error:
            self._exceptions += 1
            if self.graph is not None or self._exceptions > _MOST_EXCEPTIONS:
                raise Unreliable(f"The log density could not be evaluated: {error}") from error
        if len(points) == 1:
            return np.full(1, np.nan)
        parts = np.array_split(points, min(len(points), 16))
        return np.concatenate([self._attempt(part) for part in parts])

    def _record(self, points: Floats) -> None:
        if self.graph is not None:
            if not len(points := points[~self._explodes(points)]):
                return
            (bounds,) = enclose([self.graph], points, points)
            # At a single point, only an overflow leaves the bounds apart.
            outside_domain = (bounds.undefined & (bounds.low >= bounds.high))[0]
            if outside_domain.any():  # a scale of exp(−1000) is zero, but only by underflow
                outside_domain = outside_domain & ~saturates(self.graph, points)
            if outside_domain.any():
                raise self._undefined_at(points[outside_domain])
        self._undefined.append(points)

    @cached_property
    def _explodes(self) -> Callable[[Floats], Booleans]:
        assert self.graph is not None
        return explodes(self.graph, self.region.dimension)

    def _undefined_at(self, points: Floats) -> Unreliable:
        points = self.region.image.points(points) if self.region.image else points
        plainest = points[np.abs(np.log(np.abs(points) + 1 / HORIZON)).sum(axis=1).argmin()]
        place = ", ".join(f"{x:.6g}" for x in plainest)
        return Unreliable(
            f"The density is undefined or infinite around ({place}); "
            "if that is outside its support, give the variables lower and upper bounds."
        )
