"""Where the comparisons in formulas change their values, so that no rule need straddle a jump.

A comparison a < b changes where its *level* a − b is zero. A level with `abs`, `min`, `max` or
`where` in it is replaced by its smooth branches, so that the two sides of a narrow strip are two
levels, each of which changes sign between the nodes however narrow the strip is.

A cell is *regular* if every level that changes sign in it is monotone and steep along one axis.
Each line of nodes along that axis is then cut at its roots, and the pieces are integrated apart
(Saye 2015, SIAM J. Sci. Comput. 37, A993). Any other cell that may hold a jump is *irregular*: all
of its mass is in doubt until it has been cut into regular ones.

A comparison inside a recursion has levels for each step. If they are too many, or the recursion
jumps by a `floor`, its jumps are *buried*: one may set off others, and no value is trusted.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, product
from math import prod

import numpy as np

from mcmc.arrays import Booleans, Floats, Integers
from mcmc.exact.region import Chart, Region, evenly
from mcmc.formulas.enclosure import enclose
from mcmc.formulas.graph import Node, apply, element, literal, walk
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.tabulate import graph_function
from mcmc.formulas.unrolling import at_step

COMPARISONS = ("less", "less_equal", "equal", "not_equal")
_MOST_BRANCHES = 16
_MOST_LEVELS = 48  # for one formula; beyond that, its jumps are left to the adaptive rule
_STEEP = 0.25  # the least change along the lines, relative to the change across them
_PROBES = np.sinh(np.linspace(-4, 4, 2001) + 1e-4)  # where jumps across a whole axis are sought


@dataclass(frozen=True)
class Crossings:
    """What the levels do in some cells, judged from the nodes."""

    cut: Booleans  # (cell, level): it changes sign, and the lines can be cut there
    axes: Integers  # (cell, d): that of the lines, then the others, steepest first
    irregular: Booleans  # (cell, level)
    blame: Integers  # (cell, level): the axis along which to divide an irregular cell
    edge: Floats  # (cell, level): the largest weight of a node next to the jump


class Jumps:
    """The levels of some formulas, one for each column of a tally. A column may have None."""

    def __init__(self, formulas: Sequence[Node | None], region: Region) -> None:
        self._tests: list[Node] = []  # for each level, its comparison
        self._formulas: list[Node] = []  # and the formula that holds that
        levels, columns = [], []
        self.untraced = np.zeros(len(formulas), dtype=bool)  # columns with jumps that have no level
        self.buried = np.zeros(len(formulas), dtype=bool)
        present = {k: formula for k, formula in enumerate(formulas) if formula is not None}
        causes = {column: _causes(formula) for column, formula in present.items()}
        jumping = _jumping([*present.values(), *chain(*causes.values())], region)
        inner = {n: _causes_within(n) for n in jumping if n.operation == "recursion"}
        jumping |= _jumping([*chain(*inner.values())], region)
        for column, formula in present.items():
            within = [n for own in causes[column] for n in inner.get(own, ()) if n in jumping]
            found = list(islice(_levels([*causes[column], *within], jumping), _MOST_LEVELS + 1))
            found = found if len(found) <= _MOST_LEVELS else []
            self.untraced[column] = formula in jumping and not found
            self.buried[column] = formula in jumping and any(
                not found or node.operation not in COMPARISONS for node in within
            )
            for test, level in found:
                self._tests.append(test)
                self._formulas.append(formula)
                levels.append(level)
                columns.append(column)
        self.owners = np.equal.outer(columns, np.arange(len(formulas)))  # (level, column)
        self._evaluate = graph_function(levels, region.dimension) if levels else None

    def __len__(self) -> int:
        return len(self._tests)

    def possible(self, low: Floats, high: Floats) -> Booleans:
        """(box, level): whether interval bounds allow that the level makes its formula jump."""
        bounds = enclose(self._tests + self._formulas, low, high)
        jumps = np.array([interval.jumps[0] for interval in bounds])
        return np.asarray(jumps.reshape(2, len(self), -1).all(axis=0).T)

    def at(self, points: Floats) -> Floats:
        """The levels (..., level) at points (..., d). Always finite, and never zero."""
        assert self._evaluate is not None
        values = self._evaluate(points.reshape(-1, points.shape[-1]))
        np.fmin(np.fmax(values, -1e300, out=values), 1e300, out=values)
        values[values == 0] = -1e-300
        return values.reshape(*points.shape[:-1], len(self))

    def survey(
        self, points: Floats, weights: Floats, possible: Booleans, side: Floats
    ) -> Crossings:
        """Of cells with `points` (cell, node, d), on a grid with the positions `side`."""
        dimension, pairs = points.shape[-1], np.nonzero(possible)
        levels = self.at(points)[pairs[0], :, pairs[1]]  # (pair, node)
        changes, steepness = np.zeros((2, *possible.shape, dimension))
        (crosses, grazes), edge = np.zeros((2, *possible.shape), bool), np.zeros(possible.shape)
        changes[pairs], monotone, bends, steps = _course(levels, side, dimension)
        crosses[pairs] = (levels.min(axis=1) < 0) & (levels.max(axis=1) > 0)
        grazes[pairs] = (np.abs(levels) < bends).any(axis=1)  # it may dip to zero between nodes
        edge[pairs] = ((np.abs(levels) <= steps) * weights[pairs[0]]).max(axis=1)
        steepness[pairs] = monotone * changes[pairs] / changes[pairs].max(axis=1, keepdims=True)
        steepness[~crosses] = 0
        merits = (steepness + len(self) * (steepness >= _STEEP)).sum(axis=1)
        axes = np.argsort(-merits, kind="stable")
        cut = steepness[np.arange(len(points)), :, axes[:, 0]] >= _STEEP
        return Crossings(cut, axes, (crosses | grazes) & ~cut, changes.argmax(axis=2), edge)

    def roots(self, chart: Chart, start: Floats, end: Floats, which: Integers) -> Floats:
        """How far (n,) from the coordinates `start` to `end`, both (n, d), each level is zero.

        A level that keeps its sign gets 0 or 1, whichever is nearer to a root.
        """
        from scipy.optimize.elementwise import find_root

        def level(fraction: Floats, rows: Integers) -> Floats:
            coordinates = start[rows] + fraction[:, None] * (end[rows] - start[rows])
            return np.arcsinh(self.at(chart(coordinates)[0])[np.arange(len(rows)), which[rows]])

        first, last = (level(np.full(1, f), np.arange(len(start))) for f in (0.0, 1.0))
        fractions = np.where(np.abs(last) < np.abs(first), 1.0, 0.0)
        if len(rows := np.flatnonzero((first > 0) != (last > 0))):
            tolerances = {"xatol": 2 * np.finfo(float).eps, "fatol": 0}
            fractions[rows] = find_root(level, (0.0, 1.0), args=(rows,), tolerances=tolerances).x
        return fractions

    def tangled(self, roots: Floats, which: Integers) -> Booleans:
        """(cell, k): whether three of a formula's levels may enclose a space between the lines.

        `roots` is (cell, k, line), for the levels `which` (cell, k).
        """
        owners = self.owners[which].argmax(axis=-1)
        related = owners[:, :, None] == owners[:, None]
        gaps = roots[:, :, None] - roots[:, None]
        swaps = related & (gaps > 1e-12).any(axis=-1) & (gaps < -1e-12).any(axis=-1)
        return np.asarray(swaps.sum(axis=2) > 1)

    def planes(self, chart: Chart, dimension: int, axis: int) -> Floats:
        """The coordinates on `axis` of jumps that depend on no other, nearest to zero first."""
        lines = np.tile(np.array([[0.31], [-0.83], [1.7]])[:, None], (1, len(_PROBES), dimension))
        lines[..., axis] = _PROBES
        levels = self.at(chart(lines)[0])
        aligned = (levels == levels[0]).all(axis=(0, 1))
        before, which = np.nonzero(np.diff(levels[0] > 0, axis=0) & aligned)
        found = self.roots(chart, lines[0, before], lines[0, before + 1], which)
        found = np.unique(evenly(_PROBES[before], _PROBES[before + 1], found))
        return found[np.argsort(np.abs(found))]


def as_written(formula: Node) -> list[Node]:
    """The nodes, arguments first, without those that only keep a `patch` accurate."""
    nodes, wanted = list(walk([formula])), {formula}
    for node in reversed(nodes):
        if node in wanted:
            wanted.update(node.arguments[-1:] if node.operation == "patch" else node.arguments)
    return [node for node in nodes if node in wanted]


def _course(
    levels: Floats, side: Floats, dimension: int
) -> tuple[Floats, Booleans, Floats, Floats]:
    """How each row of `levels` (row, node) runs across its cell.

    For each axis (row, d): its change, and whether it is monotone. For each node (row, node): how
    far it may dip on the way to a neighbour, and its largest step to one.
    """
    changes, monotone = np.zeros((len(levels), dimension)), np.ones((len(levels), dimension), bool)
    bends, steps = np.zeros((2, *levels.shape))
    for axis in range(dimension):
        shape = (len(levels), len(side) ** axis, len(side), -1)
        differences = np.diff(levels.reshape(shape), axis=2)
        if not differences.any():
            continue
        sizes = np.abs(differences)
        lengths = sizes.sum(axis=2)
        changes[:, axis] = lengths.max(axis=(1, 2))
        rise, fall = ((lengths + s * differences.sum(axis=2)).max(axis=(1, 2)) for s in (1, -1))
        monotone[:, axis] = np.minimum(rise, fall) <= 1e-12 * changes[:, axis]
        for nodes in (steps.reshape(shape)[:, :, 1:], steps.reshape(shape)[:, :, :-1]):
            np.maximum(nodes, sizes, out=nodes)

        slopes = differences / np.diff(side)[:, None]
        outer, inner = slopes[:, :, [0, -1]], slopes[:, :, [1, -2]]
        turns = ~monotone[:, axis] | (np.abs(outer) < np.abs(inner - outer)).any(axis=(1, 2, 3))
        bend = np.abs(np.diff(slopes[turns], axis=2)) * (side[2:] - side[:-2])[:, None]
        bends.reshape(shape)[turns] += bend.take(np.arange(-1, len(side) - 1), axis=2, mode="clip")
    return changes, monotone, bends, steps


def _causes(formula: Node) -> list[Node]:
    """The nodes that can make a formula jump. A test for NaN, x != x, has no level."""
    return [
        node
        for node in as_written(formula)
        if node.operation in (*COMPARISONS, "floor", "recursion")
        and not (node.operation == "not_equal" and node.arguments[0] is node.arguments[1])
    ]


def _causes_within(recursion: Node) -> list[Node]:
    """Those of every step. A step reads only finished elements, so it may read the whole result."""
    body, inputs = recursion.value, [recursion, *recursion.arguments[1:]]
    steps = Node("", tuple(at_step(body, step, inputs) for step in range(body.steps)))
    outside = set(walk([recursion]))
    return [n for n in _causes(steps) if n not in outside and n.operation != "recursion"]


def _jumping(nodes: Sequence[Node], region: Region) -> dict[Node, Integers]:
    """Those that may jump in the region, each with the positions that may."""
    bounds = enclose(nodes, region.low[None], region.high[None], thorough=True)
    pairs = zip(nodes, bounds, strict=True)
    return {node: np.flatnonzero(own.jumps) for node, own in pairs if own.jumps.any()}


def _levels(causes: list[Node], jumping: dict[Node, Integers]) -> Iterator[tuple[Node, Node]]:
    """Each comparison that can change its value in the region, with each of its levels."""
    return (
        (element(test, position), element(level, position))
        for test in causes
        if test.operation in COMPARISONS and test in jumping
        for difference in _differences(*test.arguments)
        for level in _branches(difference)
        if not level.known
        for position in jumping[test]
    )


def _differences(left: Node, right: Node) -> list[Node]:
    """Formulas that change sign wherever the two sides may change their order."""
    if left.known:
        left, right = right, left
    if right.known and left.operation == "floor":
        whole = apply("floor", right)
        ends = whole, apply("add", whole, literal(1))
        return [apply("subtract", left.arguments[0], end) for end in ends]
    if right.known and left.operation == "power":
        base, exponent = left.arguments
        if exponent.known and np.all(exponent.value == 2):
            return [apply(sign, base, apply("sqrt", right)) for sign in ("add", "subtract")]
    return [apply("subtract", left, right)]


def _branches(formula: Node) -> list[Node]:
    """Smooth formulas, one of which equals this one at every point; or itself, if too many."""
    found: dict[Node, list[Node]] = {}
    for node in walk([formula]):
        choices = [found[argument] for argument in node.arguments]
        if node.operation in (*COMPARISONS, "and", "or"):
            found[node] = [literal(0), literal(1)]
        elif node.operation == "abs":
            found[node] = choices[0] + [apply("negative", choice) for choice in choices[0]]
        elif node.operation in ("min", "max", "where"):
            found[node] = choices[-2] + choices[-1]
        elif node.operation == "patch":
            found[node] = choices[-1]
        elif node.operation not in OPERATORS or not 1 < prod(map(len, choices)) <= _MOST_BRANCHES:
            found[node] = [node]
        else:
            found[node] = [apply(node.operation, *arguments) for arguments in product(*choices)]
        if len(found[node]) > _MOST_BRANCHES:
            found[node] = [node]
    return found[formula]
