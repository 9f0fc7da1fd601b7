"""What can be asked of a model whose quadratic coordinates are normal, given the rest.

A *question* first gathers a table from the law at each node, and then answers from that table.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import ndtr

from mcmc.arrays import Floats, Integers
from mcmc.exact.quadratic import segments
from mcmc.exact.quadratic.degrees import Terms as LeadingTerms
from mcmc.exact.quadratic.degrees import degree
from mcmc.exact.quadratic.lattice import Lattice, Sum, Terms
from mcmc.exact.quadratic.normal import BATCH, EPSILON, Marginal, Normals, at_each
from mcmc.exact.region import Unreliable
from mcmc.exact.rounding import rounding_error
from mcmc.formulas.graph import Node, apply, element, fixed, fold, literal, variable
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.tabulate import graph_function

_MOST_PARTS = 32  # linear parts of a quantity, or terms of a sum in it
_EDGES = np.array([-38, -16, -8, -3.5, 0, 3.5, 8, 16, 38])  # in standard deviations
_TOLERANCE = 1e-11
_LINE_COST = 60_000  # nanoseconds
TANGLED = (
    "The quantity is neither linear nor quadratic in the coordinates that are integrated in closed "
    "form, nor a function of one linear combination of them."
)


class Question(ABC):
    cost: float  # nanoseconds for each node

    @abstractmethod
    def gather(self, normals: Normals) -> Floats:
        """(node, column)."""

    @abstractmethod
    def answer(self, lattice: Lattice, table: Floats) -> Sum: ...


class Polynomials(Question):
    """The means of a vector whose elements are linear, or are at most `quadratic`."""

    def __init__(self, marginal: Marginal, vector: Node, *, quadratic: bool) -> None:
        self._vector = vector
        self._function = graph_function([self._vector], len(marginal.split.quadratic))
        self._count, self._quadratic = self._vector.size or 1, quadratic
        each = marginal.evaluation_cost([self._vector]) + marginal.vector_cost + 30 * self._count
        self.cost = each * (8 + 2 * marginal.places * quadratic)

    def gather(self, normals: Normals) -> Floats:
        marginal, means = normals.marginal, self._function(normals.means)
        probed = normals.draws(marginal.probes)
        scatter = np.sqrt(np.mean((at_each(self._function, probed) - means[:, None]) ** 2, axis=1))
        heaviest = probed[normals.log_density.argmax()]
        errors = rounding_error(self._vector, heaviest).max(axis=0)
        if self._quadratic:  # half the trace of its Hessian in the scores, by differences
            axes, centre = np.eye(marginal.places), means[:, None].copy()
            size = max(1, BATCH // max(normals.means.size, means.size))
            for first in range(0, len(axes), size):
                for side in (1, -1):
                    moved = normals.draws(side * axes[first : first + size])
                    means += (at_each(self._function, moved) - centre).sum(axis=1) / 2
            errors = len(axes) * (errors + EPSILON * np.abs(means))
            scatter += np.abs(means - centre[:, 0])
        return np.hstack([means, scatter, errors + 4 * normals.blur[:, None] * scatter])

    def answer(self, lattice: Lattice, table: Floats) -> Sum:
        return lattice.total(Terms(*np.split(lattice.weights[:, None] * table, 3, axis=1)))


class Scalar(ABC):
    """One element of a quantity, of which any function can be averaged."""

    graph: Node
    gathering: float  # nanoseconds for each node
    averaging: float

    @abstractmethod
    def gather(self, normals: Normals) -> Floats: ...

    @abstractmethod
    def average(self, graph: Node, lattice: Lattice, table: Floats) -> Sum:
        """That of a function of this one's `graph`."""

    @abstractmethod
    def sample(self, lattice: Lattice, table: Floats) -> Floats:
        """A value at each node."""

    def mean(self, lattice: Lattice, table: Floats) -> Sum:
        return self.average(self.graph, lattice, table)

    def square(self, centre: float, lattice: Lattice, table: Floats) -> Sum:
        gap = apply("subtract", self.graph, fixed(centre))
        return self.average(apply("multiply", gap, gap), lattice, table)

    def chance_up_to(self, limit: float, lattice: Lattice, table: Floats) -> Sum:
        return self.average(apply("less_equal", self.graph, fixed(limit)), lattice, table)


class Combination(Scalar):
    """A function of linear parts that all move with one standard normal score, given the rest."""

    def __init__(
        self, marginal: Marginal, graph: Node, parts: list[Node], moving: list[bool]
    ) -> None:
        self.graph, self._count = graph, len(parts)
        self._means = graph_function(parts, len(marginal.split.quadratic))
        self._slopes = {k: marginal.slopes_of(part) for k, part in enumerate(parts) if moving[k]}
        self.gathering = (1 + len(self._slopes)) * marginal.evaluation_cost(parts)
        self.gathering += len(self._slopes) * marginal.vector_cost
        self.averaging = _LINE_COST

    def gather(self, normals: Normals) -> Floats:
        """The parts' means, their slopes in the score, and the error of the score."""
        means = self._means(normals.means)
        slopes, blur = np.zeros_like(means), normals.blur
        if self._slopes:
            loadings = np.stack([normals.loadings(own) for own in self._slopes.values()], axis=1)
            sds, nodes = np.linalg.norm(loadings, axis=2), np.arange(len(means))
            widest = sds.argmax(axis=1)
            unit = np.nan_to_num(loadings[nodes, widest] / sds[nodes, widest, None])[:, None]
            slopes[:, list(self._slopes)] = along = np.sum(loadings * unit, axis=2)
            aside = np.linalg.norm(loadings - along[..., None] * unit, axis=2)
            if np.any(aside > (1e-10 + blur[:, None]) * sds):
                raise Unreliable(TANGLED)
            offsets = np.where(slopes == 0, 0, np.abs(means / slopes)).max(axis=1)
            blur = blur + np.fmin(4 * EPSILON * offsets, 1)
        return np.column_stack([means, slopes, blur])

    def _inputs(self, table: Floats) -> segments.OnLines:
        means, slopes = table[:, : self._count], table[:, self._count : -1]
        return lambda lines, z: (
            means[lines % len(table)] + slopes[lines % len(table)] * z[..., None]
        )

    def sample(self, lattice: Lattice, table: Floats) -> Floats:
        scores = np.random.default_rng(0).standard_normal(len(table))
        points = self._inputs(table)(np.arange(len(table)), scores)
        return graph_function([self.graph], self._count)(points)[:, 0]

    def average(self, graph: Node, lattice: Lattice, table: Floats) -> Sum:
        count, weights, blur = len(table), lattice.weights, table[:, -1]
        # The outermost segments count as lines of their own, which must hold next to nothing.
        is_outer = np.isin(np.arange(len(_EDGES) - 1), [0, len(_EDGES) - 2])
        lines = (np.arange(count)[:, None] + count * is_outer).ravel()
        found = segments.integrate(
            graph,
            self._inputs(table),
            lambda own, z: weights[own % count] * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi),
            segments.Segments(lines, np.tile(_EDGES[:-1], count), np.tile(_EDGES[1:], count)),
            24,
            _TOLERANCE + float(weights @ blur),
        )
        _, values, sizes, squares, errors = (own[:count] + own[count:] for own in found)
        sds = np.sqrt(np.fmax(squares * weights - values**2, 0))
        scatter = np.fmin(sds, 2 * sizes)
        errors += 2 * blur * np.fmin(sds, 40 * sizes)
        total = lattice.total(Terms(*(own[:, None] for own in (values, scatter, errors))))
        tame = found.squares[count:].sum() < 1e-6 * squares.sum() < np.inf
        beyond = total.beyond + found.sizes[count:].sum()
        return replace(total, beyond=beyond, has_variance=total.has_variance & tame)


class Linear(Combination):
    """One that is its only part, and so is a mixture of normals."""

    def __init__(self, marginal: Marginal, part: Node) -> None:
        super().__init__(marginal, variable(0, ()), [part], [True])
        self.averaging = 500

    def _total(self, values: Floats, scatter: Floats, lattice: Lattice, table: Floats) -> Sum:
        parts = (values, scatter, 4 * table[:, -1] * scatter)
        return lattice.total(Terms(*((lattice.weights * own)[:, None] for own in parts)))

    def mean(self, lattice: Lattice, table: Floats) -> Sum:
        return self._total(table[:, 0], table[:, 1], lattice, table)

    def square(self, centre: float, lattice: Lattice, table: Floats) -> Sum:
        gaps, sds = np.abs(table[:, 0] - centre), table[:, 1]
        return self._total(gaps**2 + sds**2, sds * (sds + 2 * gaps), lattice, table)

    def chance_up_to(self, limit: float, lattice: Lattice, table: Floats) -> Sum:
        gaps, sds = limit - table[:, 0], table[:, 1]
        chances = np.where(sds > 0, ndtr(gaps / sds), gaps >= 0)
        return self._total(chances, 2 * chances * (1 - chances), lattice, table)


class OfRest(Scalar):
    """A function of the rest alone. It is integrated across its jumps, between the nodes."""

    gathering, averaging = 0.0, _LINE_COST / 5

    def __init__(self, marginal: Marginal, graph: Node) -> None:
        self._split = marginal.split
        (self.graph,) = self._split.at_position([graph])

    def gather(self, normals: Normals) -> Floats:
        return normals.means[:, :0]

    def _inputs(self, lattice: Lattice, axis: int) -> segments.OnLines:
        step = np.eye(lattice.dimension)[axis]
        return lambda nodes, offsets: self._split.padded(
            lattice.chart.positions(lattice.indices[nodes] + offsets[..., None] * step)[0]
        )

    def sample(self, lattice: Lattice, table: Floats) -> Floats:
        function = graph_function([self.graph], 1 + lattice.dimension)
        return function(self._split.padded(lattice.positions))[:, 0]

    def _axis(self, graph: Node, lattice: Lattice) -> int:
        """The one that crosses its switches most squarely."""
        if not (gaps := list(segments.gaps(graph))):
            return 0
        function, nodes = (
            graph_function(gaps, 1 + lattice.dimension),
            np.arange(len(lattice.weights)),
        )
        crossings = []
        for axis, step in enumerate(lattice.chart.steps):
            ends = self._inputs(lattice, axis)(nodes[:, None], np.array([-0.5, 0.5]))
            crossed = np.sign(at_each(function, ends)).prod(axis=1) < 0
            crossings.append(lattice.weights @ crossed.sum(axis=1) / step)
        return int(np.argmax(crossings))

    def average(self, graph: Node, lattice: Lattice, table: Floats) -> Sum:
        axis, half = self._axis(graph, lattice), np.full(len(table), 0.5)
        log_weight = lattice.interpolant(axis)
        found = segments.integrate(
            graph,
            self._inputs(lattice, axis),
            lambda nodes, offsets: np.exp(log_weight(nodes, offsets)),
            segments.Segments(np.arange(len(table)), -half, half),
            12,
            _TOLERANCE,
        )
        sds = np.sqrt(np.fmax(found.squares * found.masses - found.values**2, 0))
        parts = (found.values, np.fmin(sds, 2 * found.sizes), found.errors)
        return lattice.total(Terms(*(own[:, None] for own in parts)), found.masses, axis)


def scalar_for(marginal: Marginal, node: Node, position: int, terms: LeadingTerms) -> Scalar:
    """For an element of a node. It is `Unreliable` if there is none."""

    def degree_of(own: Node, place: int) -> int:
        return int(degree(np.asarray(terms[own].flat[place])))

    if degree_of(node, position) == 1:
        return Linear(marginal, element(node, position))
    if degree_of(node, position) == 0 and marginal.split.dimension:
        whole = _narrowed(node, position, lambda own, _: not _opens(own), element)
        return OfRest(marginal, whole)
    parts, moving = list[Node](), list[bool]()

    def part(own: Node, place: int) -> Node:
        if degree_of(own, place) > 1 or len(parts) == _MOST_PARTS:
            raise Unreliable(TANGLED)
        parts.append(element(own, place))
        moving.append(degree_of(own, place) == 1)
        return variable(len(parts) - 1, ())

    graph = _narrowed(node, position, lambda *at: degree_of(*at) < 2 or not _opens(at[0]), part)
    return Combination(marginal, graph, parts or [literal(0)], moving or [False])


def _opens(node: Node) -> bool:
    """Whether each of its elements is a short formula in elements of its arguments."""
    if node.operation == "sum":
        return (node.arguments[0].size or 1) <= _MOST_PARTS
    return node.operation in OPERATORS or node.operation in ("take", "join")


def _narrowed(
    root: Node, position: int, stops: Callable[[Node, int], bool], leaf: Callable[[Node, int], Node]
) -> Node:
    """One element as a graph of single numbers, down to where it `stops`."""

    @cache
    def narrow(node: Node, place: int) -> Node:
        if node.known:
            return element(node, place)
        if stops(node, place):
            return leaf(node, place)
        first = node.arguments[0]
        match node.operation:
            case "take":
                return narrow(first, int(node.value.flat[place]))
            case "sum":
                return fold("add", (narrow(first, k) for k in range(first.size or 1)))
            case "join":
                starts: Integers = np.cumsum([0, *(own.size or 1 for own in node.arguments)])
                which = int(np.searchsorted(starts, place, side="right")) - 1
                return narrow(node.arguments[which], place - int(starts[which]))
        return apply(node.operation, *(narrow(a, place if a.shape else 0) for a in node.arguments))

    return narrow(root, position)


class Mean(Question):
    averages = 1

    def __init__(self, scalar: Scalar) -> None:
        self.scalar, self.cost = scalar, scalar.gathering + self.averages * scalar.averaging

    def gather(self, normals: Normals) -> Floats:
        return self.scalar.gather(normals)

    def answer(self, lattice: Lattice, table: Floats) -> Sum:
        return self.scalar.mean(lattice, table)


class Sd(Mean):
    averages = 2

    def answer(self, lattice: Lattice, table: Floats) -> Sum:
        mean = super().answer(lattice, table)
        if not np.isfinite(mean.errors[0] + mean.values[0]):
            return mean
        variance = self.scalar.square(mean.values[0], lattice, table)
        variance = replace(variance, rounding=variance.rounding + mean.errors**2)
        sd = np.sqrt(variance.values[0])
        return variance.turned_into(sd, 1 / sd if sd else 0.0)  # twice the slope, for its curve


class Quantile(Mean):
    averages = 16

    def __init__(self, scalar: Scalar, probability: float) -> None:
        super().__init__(scalar)
        self.probability = probability

    def answer(self, lattice: Lattice, table: Floats) -> Sum:
        from scipy.optimize import brentq  # late, since it is slow to import

        chance = cache(lambda limit: self.scalar.chance_up_to(limit, lattice, table))

        def excess(limit: float) -> float:
            return float(chance(limit).values[0]) - self.probability

        def reach(centre: float, width: float, margin: float) -> float:
            """A distance to either side at which the chance is clear of the probability."""
            for _ in range(40):
                if excess(centre - width) < -margin and excess(centre + width) > margin:
                    return width
                width *= 3
            raise Unreliable("The quantile lies too far out in a tail to be found.")

        sample = self.scalar.sample(lattice, table)
        if np.isnan(sample[~lattice.is_faint]).any():
            return super().answer(lattice, table)  # which says so
        low, guess, high = np.quantile(
            np.nan_to_num(sample),
            [0.25, self.probability, 0.75],
            weights=lattice.weights,
            method="inverted_cdf",
        )
        scale = (high - low) or abs(guess) or 1.0
        width = reach(guess, scale / 2, 0)
        value = brentq(excess, guess - width, guess + width, xtol=1e-13 * scale, disp=False)
        found = replace(chance(value), rounding=chance(value).rounding + EPSILON)
        if not np.isfinite(error := float(found.errors[0])):
            return found
        width = reach(value, max(3 * error * scale, 1e-12 * scale, 8 * EPSILON * abs(value)), error)
        found = replace(found, spreads=np.array([scale * error / width]))
        return found.turned_into(value, width / error)
