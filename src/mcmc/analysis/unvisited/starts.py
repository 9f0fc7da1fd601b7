"""Where the climbs begin.

Dispersed points find a mode whose slopes reach far. A narrow mode in many dimensions has slopes
that no random point meets, so the rest look where such modes tend to be: along the axes and the
diagonals, at mirror images of the runs, and at the peaks of a formula's components.
"""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from mcmc.analysis.unvisited.climbing import climb_reals
from mcmc.analysis.unvisited.landscape import Landscape, Surface
from mcmc.arrays import Floats
from mcmc.digests import digest
from mcmc.distributions.variates import variates
from mcmc.engine import memory
from mcmc.engine.kernels import Step
from mcmc.engine.memory import Rows, view
from mcmc.engine.streams import open_streams, seed_sequence
from mcmc.engine.vectors import LANES, Vector
from mcmc.exact.modes import components
from mcmc.formulas.compiler import compile_graph
from mcmc.formulas.graph import Node
from mcmc.formulas.tabulate import graph_function
from mcmc.samplers.cut import cut_variates, is_cut
from mcmc.samplers.laws import read_law
from mcmc.targets.model import Model

_RADII = 2 * np.sqrt(2) ** np.arange(22)  # along a ray, in sds of the runs
_MOST_RAYS, _MOST_NUMBERS = 256, 1_000_000
_FURTHEST_LOG = 12.0  # that a logarithm is moved: much further, and densities overflow
_COMPONENT_TURNS = 20


class Starts:
    """Around the `visited` positions, whose sd in each coordinate is about `scale`."""

    def __init__(self, landscape: Landscape, visited: Floats, scale: Floats) -> None:
        self._landscape, self._visited, self._scale = landscape, visited, scale
        self._random = np.random.default_rng(0)
        middles = np.vstack([landscape.confined(np.median(visited, axis=0)[None]), visited[:LANES]])
        heights = landscape.heights(middles)
        self._centre, self._top = middles[heights.argmax()], heights.max()

    def choose(self, count: int, evaluations: float) -> Floats:
        """About `count` positions of positive density, for about so many `evaluations`."""
        aimed = [
            self._visited[:: -(-len(self._visited) // max(count // 8, 1))],
            self._rises(count // 4, evaluations * 0.6),
            self._mirror_images(count // 8),
            self._component_peaks(evaluations * 0.3),
        ]
        rest = max(count - sum(map(len, aimed)), count // 4)
        return np.vstack([self._possible(np.vstack(aimed)), self._dispersed(rest)])

    def _possible(self, positions: Floats) -> Floats:
        positions = self._landscape.confined(positions[np.isfinite(positions).all(axis=1)])
        return positions[self._landscape.heights(positions) > -np.inf]

    def _moved(self, origin: Floats, offsets: Floats) -> Floats:
        eased = _FURTHEST_LOG * np.tanh(offsets / _FURTHEST_LOG)
        return origin + np.where(self._landscape.logarithmic, eased, offsets)

    def _dispersed(self, count: int) -> Floats:
        """By turns around the origin, around the runs, and twice from the prior if there is one."""
        landscape, random = self._landscape, self._random
        noise = random.standard_normal((2, count, landscape.dimension))
        noise *= random.permutation(np.geomspace(1, 300, count))[:, None]
        runs = self._visited[random.integers(len(self._visited), size=count)]
        kinds = [self._moved(0 * runs, noise[0]), self._moved(runs, 3 * self._scale * noise[1])]
        if landscape.model.statement.prior:
            others = np.vstack(kinds)
            drawn = landscape.positions(_from_prior(landscape.model, landscape.points(others)))
            kinds += np.split(np.where(np.isfinite(drawn), drawn, others), 2)
        return self._possible(np.stack(kinds, axis=1).reshape(-1, landscape.dimension))[:count]

    def _rises(self, count: int, evaluations: float) -> Floats:
        """On rays from the runs, the places where the density's fall is most checked."""
        landscape, size = self._landscape, self._landscape.dimension
        rays = int(min(_MOST_RAYS, min(evaluations, _MOST_NUMBERS / size) / len(_RADII)))
        axes = self._random.permutation(size)[: rays // 3]
        groups = [np.arange(size), *(own for own in landscape.variables if 1 < len(own) < size)]
        lines = np.vstack([self._centre, self._marks([*groups, *axes[:, None]])]) / self._scale
        directions = np.stack([-lines, lines], axis=1).reshape(-1, size)[:rays]
        if size > 1:
            more = self._random.standard_normal((rays - len(directions), size))
            directions = np.vstack([directions, more])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True).clip(min=1e-300)
        places = self._moved(self._centre, directions[:, None] * _RADII[:, None] * self._scale)
        falls = np.maximum(self._top - landscape.heights(places), 1)
        # From one radius to the next a normal's fall doubles. Past a valley it shrinks.
        growth = np.where(falls[:, :-1] > 1, falls[:, 1:] / falls[:, :-1], np.inf)
        growth = np.where(np.isnan(growth), np.inf, growth)
        best = np.argsort(growth.min(axis=1), kind="stable")[:count]
        return np.asarray(places[best, 1 + growth[best].argmin(axis=1)])

    def _marks(self, groups: list[np.ndarray]) -> Floats:
        """(group, coordinate): 1 for its members."""
        marks = np.zeros((len(groups), self._landscape.dimension))
        for row, members in zip(marks, groups, strict=True):
            row[members] = 1
        return marks

    def _mirror_images(self, count: int) -> Floats:
        """The highest of the places that a change of signs, or of labels, takes the runs to."""
        landscape, centre = self._landscape, self._centre
        telling = np.argsort(-np.abs(centre) / self._scale, kind="stable")[:LANES]
        groups = [np.flatnonzero(~landscape.logarithmic), *landscape.variables, *telling[:, None]]
        flipped = centre * (1 - 2 * self._marks(groups))
        layout, point = landscape.model.layout, landscape.points(centre[None])[0]
        vectors = [rows for rows in layout.rows.values() if len(rows) > 1]
        swapped = [point]
        for size in sorted(set(map(len, vectors))):
            for shift in range(1, min(size, 4)):
                swapped.append(point.copy())
                for rows in (own for own in vectors if len(own) == size):
                    swapped[-1][rows] = np.roll(point[rows], shift)
        images = np.vstack([flipped, landscape.positions(np.array(swapped))])
        images = np.unique(images[(np.abs(images - centre) > 4 * self._scale).any(axis=1)], axis=0)
        return np.asarray(images[np.argsort(-landscape.heights(images), kind="stable")[:count]])

    def _component_peaks(self, evaluations: float) -> Floats:
        """On its own a component slopes up to its peak from afar, however narrow it is."""
        landscape, model = self._landscape, self._landscape.model
        affordable = int(evaluations / (landscape.dimension + 1) / 6)  # a normal takes few turns
        parts = components(model.graph)[:affordable] if model.graph else []
        if not parts or not len(landscape.reals):
            return self._visited[:0]
        values = graph_function(parts, model.layout.dimension)

        def own(at: Floats) -> Floats:  # a last coordinate, which stays put, says whose climb it is
            every = values(landscape.points(at[:, :-1]))
            return np.take_along_axis(every, at[:, -1:].astype(int), axis=1)[:, 0]

        surface = Surface(own, np.append(landscape.integer, True))
        starts = np.column_stack([np.tile(self._centre, (len(parts), 1)), np.arange(len(parts))])
        scale = np.append(self._scale, 1)
        ends = climb_reals(surface, starts, scale, _COMPONENT_TURNS, evaluations)
        landscape.spent += surface.spent
        return ends.positions[:, :-1]


def _from_prior(model: Model, points: Floats) -> Floats:
    """The points, with each variable that has a prior drawn from it, or NaN where that fails."""
    layout, prior = model.layout, model.statement.prior
    parents = {n: sorted(model.statement.mentions([prior[n]]) & {*prior}) for n in sorted(prior)}
    try:
        order = list(TopologicalSorter(parents).static_order())
    except CycleError:
        order = list(parents)
    block, steps = memory.rows(layout.dimension), []
    streams = open_streams([seed_sequence(0, digest("search"), lane) for lane in range(LANES)])

    def formula(nodes: Sequence[Node], to: Rows[Vector]) -> Step:
        return compile_graph(nodes, to, block)

    for name in order:
        law, slot = read_law(prior[name], name, model), layout.variables[name]
        out = Rows[Vector](view(block)[layout.rows[name].start :])
        if is_cut(model.statement.declared[name]):
            steps.append(cut_variates(law, slot, slot.ends, formula, streams, out, memory.mask()))
        else:
            steps.append(variates(law, slot.shape, formula, streams, out, memory.mask()))
    drawn = []
    for given in np.resize(points, (-(-len(points) // LANES), LANES, layout.dimension)):
        view(block)[:] = given.T
        for step in steps:
            step.run()
        drawn.append(view(block).T.copy())
    return np.concatenate(drawn)[: len(points)]
