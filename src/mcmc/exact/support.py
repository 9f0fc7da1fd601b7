"""Coordinates that fill a box, for variables whose support does not.

Each element in turn is placed between its bounds, given those before it: it is a share of the room
between two bounds, or a distance from one. An ordered element is bounded by its predecessor, and
an element of a simplex takes a share of what the earlier ones have left. The map is a formula, so
interval bounds and the search for jumps see through it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from mcmc.arrays import Floats
from mcmc.exact.integrand import Function
from mcmc.exact.values import values_of
from mcmc.formulas.arrays import joined
from mcmc.formulas.enclosure import enclose
from mcmc.formulas.graph import Node, apply, broadcast, element, fixed, fold, literal, variable
from mcmc.formulas.patterns import ONE, ZERO, same
from mcmc.formulas.sharing import rebuilt
from mcmc.targets.variables import Layout

_EPSILON, _LEAST = np.finfo(float).eps, literal(np.finfo(float).tiny)
_NEAREST = 2  # ulps from a bound; a point that is nearer could round on to it


def free_dimension(layout: Layout) -> int:
    """The last element of each simplex follows from the others."""
    slots = layout.variables.values()
    return layout.dimension - sum((s.size or 1) // s.shape[-1] for s in slots if s.simplex)


def _blur(bound: Node) -> Node:
    """The size that sets the rounding of a gap to it: for 1 − a that is 1, however near 1 a is."""
    if bound.operation in ("add", "subtract"):
        return fold("max", [apply("abs", bound), *map(_blur, bound.arguments)])
    return apply("abs", bound)


class Support:
    """For a few real variables: each element is a node of its own."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._nodes = layout, dict[str, Node]()
        self._names = {rows.start: name for name, rows in layout.rows.items()}
        self._sides: list[tuple[int, float, float]] = []  # each coordinate's row, and its ends
        self._rooms: list[Node] = []  # the factors of the Jacobian
        self._may_close: list[Node] = []  # those between bounds that could cross
        self._gaps: list[tuple[Node, Node]] = []  # to a bound, and the size that blurs the gap
        for name in layout.order:
            slot = layout.variables[name]
            elements = list(self._shares(name) if slot.simplex else self._elements(name))
            self._nodes[name] = joined(elements, slot.shape) if slot.shape else elements[0]
        _, self.lower, self.upper = np.array(self._sides, dtype=float).T
        self._jacobian = fold("multiply", self._rooms or [ONE])
        self._point = joined([self._nodes[name] for name in layout.rows], (layout.dimension,))
        gaps = [gap for gap, _ in self._gaps] or [literal(np.inf)]
        ulps = [
            apply("divide", gap, apply("max", apply("multiply", literal(_EPSILON), size), _LEAST))
            for gap, size in self._gaps
        ]
        self._gap, self._ulps = fold("min", gaps), fold("min", ulps or gaps)

    def _coordinate(self, row: int, lower: float, upper: float) -> Node:
        self._sides.append((row, lower, upper))
        return variable(len(self._sides) - 1, ())

    def _shares(self, name: str) -> Iterator[Node]:
        rows, length = self._layout.rows[name], self._layout.variables[name].shape[-1]
        for first in rows[::length]:
            left = ONE
            for row in range(first, first + length - 1):
                share = self._coordinate(row, 0, 1)
                taken = apply("multiply", left, share)
                self._rooms.append(left)
                left = apply("multiply", left, apply("subtract", ONE, share))
                self._gaps += [(taken, ZERO), (left, ZERO)]
                yield taken
            yield left

    def _elements(self, name: str) -> Iterator[Node]:
        slot, x = self._layout.variables[name], ZERO
        differ = any(end.shape for end in slot.ends)
        for k, (row, low, high) in enumerate(
            zip(self._layout.rows[name], *self._ends(name), strict=True)
        ):
            follows = slot.ordered and k % slot.shape[-1] > 0
            if follows:
                low = apply("max", low, x) if differ else x
            yield (x := self._between(row, low, high, may_close=differ or not follows))

    def _ends(self, name: str) -> Iterator[list[Node]]:
        """Each element's lower bound, and then each one's upper. One that cannot move is known."""
        layout, slot = self._layout, self._layout.variables[name]
        ranges = enclose(slot.ends, layout.lower[None], layout.upper[None])
        for end, bounds in zip(layout.ends(name, self._nodes), ranges, strict=True):
            least, most = (
                np.broadcast_to(own.reshape(end.shape), slot.shape).ravel()
                for own in (bounds.low, bounds.high)
            )
            whole = broadcast(end, slot.shape) if end.shape else end
            yield [fixed(x) if x == most[k] else element(whole, k) for k, x in enumerate(least)]

    def _between(self, row: int, low: Node, high: Node, *, may_close: bool) -> Node:
        if low.known and high.known:
            return self._coordinate(row, float(low.value), float(high.value))
        sizes = _blur(low), _blur(high)
        for absent, end, size, sign in (
            (high, low, sizes[0], "add"),
            (low, high, sizes[1], "subtract"),
        ):
            if absent.known and np.isinf(absent.value):
                gap = self._coordinate(row, 0, np.inf)
                self._gaps.append((gap, size))
                return apply(sign, end, gap)
        room, share = apply("subtract", high, low), self._coordinate(row, 0, 1)
        below, above = (apply("multiply", room, s) for s in (share, apply("subtract", ONE, share)))
        self._rooms.append(room)
        self._may_close += [room] * may_close
        self._gaps += [(below, sizes[0]), (above, apply("max", *sizes))]
        return apply("add", low, below)

    def points(self, coordinates: Floats) -> Floats:
        return values_of([self._point], coordinates)[0]

    def clearance(self, coordinates: Floats) -> Floats:
        return values_of([self._ulps], coordinates)[0][:, 0]

    def coordinates(self, points: Floats) -> Floats:
        """The inverse. Each element is linear in its own coordinate, given the earlier ones."""
        found = np.zeros((len(points), len(self._sides)))
        for axis, (row, *_) in enumerate(self._sides):
            start = self.points(found)[:, row]
            found[:, axis] = 1
            with np.errstate(all="ignore"):
                found[:, axis] = (points[:, row] - start) / (self.points(found)[:, row] - start)
        return found

    def box(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """One that holds the image of a box of coordinates."""
        (bounds,) = enclose([self._point], low[None], high[None])
        limits = self._layout.lower, self._layout.upper
        return np.clip(bounds.low[:, 0], *limits), np.clip(bounds.high[:, 0], *limits)

    def log_density(self, of_points: Function, coordinates: Floats) -> Floats:
        """That of the coordinates, given that of the points."""
        points, ulps, jacobian = values_of([self._point, self._ulps, self._jacobian], coordinates)
        values, clear = np.full(len(points), -np.inf), ~(ulps[:, 0] < _NEAREST)
        values[clear] = of_points(points[clear]) + np.log(jacobian[clear, 0])
        # The density may spell a gap its own way, as 1 − b − a, and that may round to zero or less.
        if len(odd := np.flatnonzero(~(values < np.inf))):
            gap = values_of([self._gap], coordinates[odd])[0][:, 0]
            values[odd[gap < 4 * _EPSILON * np.abs(points[odd]).max(axis=1)]] = -np.inf
        return values

    def density_graph(self, of_points: Node) -> Node:
        """The formula of `log_density`."""
        graph = fold("add", [*self.graphs([of_points]), *(apply("log", r) for r in self._rooms)])
        for room in self._may_close:
            graph = apply("where", apply("less", ZERO, room), graph, literal(-np.inf))
        return graph

    def graphs(self, of_points: Sequence[Node]) -> list[Node]:
        """The same formulas in the coordinates."""

        def put(node: Node, copy: Node) -> Node:
            if node.operation == "variable":
                return self._nodes[self._names[node.value[1]]]
            if node.operation == "less" and self._is_breach(node):
                return fixed(np.zeros(node.shape))
            return node if node.known else copy

        return rebuilt(of_points, put)

    def _is_breach(self, test: Node) -> bool:
        """Whether it asks if a variable has passed its own bound, as a prior does.

        That never happens, but intervals cannot show it, and would see a jump all along the bound.
        """
        for side, (x, other) in enumerate((test.arguments, test.arguments[::-1])):
            if x.operation != "variable":
                continue
            slot = self._layout.variables[self._names[x.value[1]]]
            end, beyond = slot.ends[side], (np.less_equal, np.greater_equal)[side]
            if other.known:
                return bool(np.all(beyond(other.value, slot.box[side])))
            parts = end.arguments if end.operation == ("max", "min")[side] else ()
            if any(same(other, own) for own in (end, *parts)):
                return True
        return False
