"""The normal law of the quadratic coordinates given the rest, and the rest's marginal density.

The gradient is linear in those coordinates, so its change over any step is exactly the precision
times the step. The steps are so long that the subtraction loses nothing.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mcmc.arrays import Floats
from mcmc.exact.integrand import Function
from mcmc.exact.quadratic.arrow import Factors, arrow_for
from mcmc.exact.quadratic.split import Split
from mcmc.exact.region import Unreliable
from mcmc.formulas.arrays import joined
from mcmc.formulas.condensing import condensed
from mcmc.formulas.cost import nanoseconds
from mcmc.formulas.gradient import gradient
from mcmc.formulas.graph import Node, broadcast, literal, take
from mcmc.formulas.sharing import rebuilt
from mcmc.formulas.tabulate import graph_function

EPSILON = float(np.finfo(float).eps)
MOST_SECONDS = 60  # by the worked-out cost, so that what is refused is the same everywhere
BATCH = 2**20  # numbers in an array
TOO_COSTLY = f"Integrating it would take over {MOST_SECONDS} seconds."
_STEP = 2.0**100
_NEWTON_STEPS = 3
_PROBES = 4
_PATTERNS = 6  # positions at which the precision's zeros are sought
_MOST_ROUNDING = 0.5  # in the log density of a position that is of any use


class Marginal:
    def __init__(self, split: Split) -> None:
        assert split.model.graph is not None
        self.split, self.seconds = split, 0.0  # those spent
        self._width, rows = len(split.quadratic), np.flatnonzero(split.quadratic)
        graph, generator = _usual(condensed(split.model.graph)), np.random.default_rng(0)
        product = self.evaluation_cost([graph]) + 2 * nanoseconds([graph])
        self.spend(product * len(rows) * _PATTERNS)
        self._slopes = self.slopes_of(graph)
        positions = 2 * generator.standard_normal((_PATTERNS, split.dimension))
        linked = np.zeros((len(rows), len(rows)), bool)
        for point in split.place(positions[: _PATTERNS if split.dimension else 1])[0]:
            slopes = self._slopes(point + _STEP * np.eye(self._width + 1, self._width, -1))[:, rows]
            linked |= np.abs(slopes[1 + rows] - slopes[0]) > 0
        self.arrow = arrow_for(linked | linked.T, product)
        self._filled = self.arrow.order >= 0
        self._rows = np.where(self._filled, rows[self.arrow.order], -1)  # of each place
        self.places = len(self._rows)
        self.probes = generator.standard_normal((_PROBES, self.places)) * self._filled
        directions = np.vstack([np.zeros(self.places), self.arrow.directions()])
        self._steps = self.moved(np.zeros((1, self._width)), _STEP * directions[None])
        self.vector_cost = self.places * (30 + len(self.arrow.border))  # to whiten or colour one
        self.cost = self.arrow.nanoseconds(product) + 6 * (product + self.vector_cost)
        """Nanoseconds for one position."""

    def evaluation_cost(self, graphs: Sequence[Node]) -> float:
        """Nanoseconds, with the copying."""
        return 200 + 10 * self._width + 2 * nanoseconds(graphs)

    def affords(self, cost: float) -> bool:
        return self.seconds + 1e-9 * cost <= MOST_SECONDS

    def spend(self, cost: float) -> None:
        if not self.affords(cost):
            raise Unreliable(TOO_COSTLY)
        self.seconds += 1e-9 * cost

    def slopes_of(self, scalar: Node) -> Function:
        """Its gradient by row, and then a zero. Only the quadratic rows are to be used."""
        layout = self.split.model.layout
        nodes, width = layout.nodes(), layout.dimension
        names = [name for name, rows in layout.rows.items() if self.split.quadratic[rows].any()]
        parts = gradient(_usual(scalar), [nodes[name] for name in names])
        places = np.full(width + 1, len(rows := layout.rows_of(names)))
        places[rows] = np.arange(len(rows))
        return graph_function([take(joined([*parts, literal(0)], (len(rows) + 1,)), places)], width)

    def by_place(self, slopes: Function, points: Floats) -> Floats:
        """A function from `slopes_of`, at points (n, vector, row)."""
        return at_each(slopes, points).take(self._rows, axis=-1)

    def moved(self, points: Floats, steps: Floats) -> Floats:
        """(n, vector, row), from points (n, row) and steps (n, vector, place)."""
        places = np.zeros(self._width, np.int64)
        places[self._rows[self._filled]] = np.flatnonzero(self._filled)
        return np.asarray(points[:, None] + steps.take(places, axis=-1) * self.split.quadratic)

    def given(self, positions: Floats) -> Iterator["Normals"]:
        """In batches."""
        self.spend(self.cost * len(positions))
        size = max(1, BATCH // self._steps.size)
        for first in range(0, len(positions), size):
            points, log_jacobian = self.split.place(positions[first : first + size])
            slopes = self.by_place(self._slopes, points[:, None] + self._steps)
            factors = Factors(self.arrow, (slopes[:, :1] - slopes[:, 1:]) / _STEP)
            slopes = slopes[:, :1]
            for step in range(1, _NEWTON_STEPS + 1):  # the first is enough, but for rounding
                scores = factors.whiten(slopes)
                points = self.moved(points, factors.colour(scores))[:, 0]
                if step < _NEWTON_STEPS:
                    slopes = self.by_place(self._slopes, points[:, None])
            yield Normals(self, factors, points, np.linalg.norm(scores, axis=(1, 2)), log_jacobian)

    def heights(self, positions: Floats) -> Floats:
        """(2, n): the log density, which is −∞ where it cannot be computed, and its error."""
        found = [[own.log_density, own.rounding] for own in self.given(positions)]
        return np.hstack([np.empty((2, 0)), *found])

    def log_density(self, positions: Floats) -> Floats:
        """At positions (..., dimension)."""
        *shape, dimension = positions.shape
        return np.reshape(self.heights(positions.reshape(-1, dimension))[0], shape)


class Normals:
    """The laws at some positions."""

    def __init__(
        self,
        marginal: Marginal,
        factors: Factors,
        means: Floats,
        drift: Floats,
        log_jacobian: Floats,
    ) -> None:
        self.marginal, self.factors, self.means = marginal, factors, means
        evaluate, probe = marginal.split.model.evaluate, marginal.probes[:1]
        top, aside = evaluate(means), evaluate(self.draws(probe)[:, 0])
        self.blur = drift + 2 * EPSILON * factors.inflation
        """The error of the mean in standard deviations, and the relative error of those."""
        # The density itself must fall as the factors say. That checks them, and their zeros too.
        misfit = np.abs(top - aside - np.sum(probe**2) / 2)
        self.rounding = self.blur + drift**2 + 2 * misfit + 4 * EPSILON * np.abs(top)
        """The error of the log density."""
        count = np.count_nonzero(marginal.split.quadratic)
        log_density = top + log_jacobian + factors.log_volume + count * np.log(2 * np.pi) / 2
        usable = np.isfinite(log_density) & (self.rounding < _MOST_ROUNDING + 1e-9 * np.abs(top))
        self.log_density = np.where(usable, log_density, -np.inf)

    def draws(self, scores: Floats) -> Floats:
        """Points (n, vector, row), for standard normal `scores` (vector, place)."""
        scores = np.broadcast_to(scores, (len(self.means), *scores.shape))
        return self.marginal.moved(self.means, self.factors.colour(scores))

    def loadings(self, slopes: Function) -> Floats:
        """(n, place): how a linear function depends on the scores, given its `slopes_of`."""
        return self.factors.whiten(self.marginal.by_place(slopes, self.means[:, None]))[:, 0]


def at_each(function: Callable[[Floats], Floats], points: Floats) -> Floats:
    """For points with any leading axes."""
    values = function(points.reshape(-1, points.shape[-1]))
    return values.reshape(*points.shape[:-1], values.shape[-1])


def _usual(graph: Node) -> Node:
    """Without the careful branches, which would be differentiated at every point."""

    def unpatch(node: Node, copy: Node) -> Node:
        varies = node.operation == "patch" and not node.arguments[0].known
        return broadcast(copy.arguments[2], node.shape) if varies else copy

    return rebuilt([graph], unpatch)[0]
