"""Smooth features of a quantity that lie between a cell's nodes, as in exp(−(x − 1)² / 1e-8).

Interval bounds on a whole formula are too loose to prove one. So each function of a single argument
is watched on its own: it hides a bump if its bound is far above its values at the nodes. A sigmoid
has no bump, but two steep ones make a box.
"""

from collections.abc import Sequence

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.exact.jumps import COMPARISONS, as_written
from mcmc.exact.region import grid
from mcmc.formulas.enclosure import enclose
from mcmc.formulas.graph import Node, element
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.tabulate import graph_function

_LINEAR = ("add", "subtract", "multiply", "times", "negative")
_PLAIN = (*COMPARISONS, *_LINEAR, "and", "or", "where", "patch", "abs", "sqrt", "floor")
_SIGMOIDS = ("tanh", "erfc")
_EXCESS = 10  # of the bound over the largest value seen
_STEEP = 200  # the range of a sigmoid's argument within a cell
_MOST_WATCHED = 32  # in one formula


class Bumps:
    """The watched functions of some formulas, one for each column of a tally, or None."""

    def __init__(self, formulas: Sequence[Node | None], dimension: int) -> None:
        watched = [(c, *pair) for c, formula in enumerate(formulas) for pair in _watched(formula)]
        self.owners = np.equal.outer([c for c, *_ in watched], np.arange(len(formulas)))
        self._sigmoid = np.array([sigmoid for *_, sigmoid in watched], dtype=bool)
        self._nodes = [entry[1] for entry in watched] + [entry[2] for entry in watched]
        self._evaluate = graph_function(self._nodes, dimension) if watched else None

    def __len__(self) -> int:
        return len(self.owners)

    def hidden(self, points: Floats, low: Floats, high: Floats, faint: Booleans) -> Booleans:
        """(cell, column, d): the axes to cut, in cells with `points` (cell, node, d) in a box.

        `faint` (cell, column) says where a quantity is far smaller at the nodes than its bound.
        """
        cells, count, dimension = points.shape
        bounds = np.array([[b.low[0], b.high[0]] for b in enclose(self._nodes, low, high)]).T
        (least, most), (first, last) = (b.swapaxes(0, 1) for b in np.split(bounds, 2, axis=2))
        ceilings = np.maximum(-least, most) / _EXCESS
        steep = self._sigmoid & (first < 0) & (last > 0) & (last - first > _STEEP)
        steep &= faint @ self.owners.T

        # The box is larger than an oblique cell, and what its corners show is no surprise.
        upper = grid([np.array([0.0, 1.0])] * dimension) > 0
        seen = self._at(np.where(upper, high[:, None], low[:, None]))[0]
        suspect = np.isfinite(ceilings) & ~(np.abs(seen) >= ceilings[:, None]).any(axis=1)
        rows = np.flatnonzero((suspect | steep).any(axis=1))
        axes = np.zeros((cells, self.owners.shape[1], dimension), dtype=bool)
        if len(rows):
            seen, arguments = self._at(points[rows])
            suspect = suspect[rows] & ~(np.abs(seen) >= ceilings[rows, None]).any(axis=1)
            side = round(count ** (1 / dimension))
            arguments = arguments.reshape(len(rows), *[side] * dimension, -1)
            changes = [
                np.ptp(arguments, axis=axis).reshape(len(rows), -1, len(self)).max(axis=1)
                for axis in range(1, dimension + 1)
            ]
            blamed = np.argmax(changes, axis=0)[..., None] == np.arange(dimension)
            axes[rows] = self.owners.T @ (blamed & (suspect | steep[rows])[..., None])
        return axes

    def _at(self, points: Floats) -> list[Floats]:
        """The functions and their arguments, each (cell, node, watched)."""
        assert self._evaluate is not None
        values = self._evaluate(points.reshape(-1, points.shape[-1]))
        return np.split(values.reshape(*points.shape[:-1], -1), 2, axis=-1)


def _watched(formula: Node | None) -> list[tuple[Node, Node, bool]]:
    """Each function that could hide a bump, its argument, and whether it is a sigmoid."""
    if formula is None:
        return []
    nodes, found = as_written(formula), []
    logistic = any(node.operation == "divide" and node.arguments[0].known for node in nodes)
    sigmoids = (*_SIGMOIDS, "exp") if logistic else _SIGMOIDS
    for node in nodes:
        varying = [argument for argument in node.arguments if not argument.known]
        if (
            len(varying) != 1
            or node.operation not in OPERATORS
            or node.operation in _PLAIN
            or _is_polynomial(node)
        ):
            continue
        for position in range(min(node.size or 1, _MOST_WATCHED)):
            pair = element(node, position), element(varying[0], position)
            found.append((*pair, node.operation in sigmoids))
    return found[:_MOST_WATCHED]


def _is_polynomial(node: Node) -> bool:
    last = node.arguments[-1]
    if node.operation == "power":
        return last.known and bool(np.all((last.value > 0) & (last.value < 20)))
    return node.operation == "divide" and last.known
