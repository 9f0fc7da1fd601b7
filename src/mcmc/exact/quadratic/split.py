"""A model's coordinates, split into those in which its log density is quadratic and the rest."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.exact.quadratic.degrees import culprits, degree, leading_terms
from mcmc.exact.quadrature import MAX_DIMENSION
from mcmc.formulas.graph import Node, fold, take, variable
from mcmc.formulas.sharing import rebuilt
from mcmc.formulas.tabulate import graph_function
from mcmc.targets.model import Model
from mcmc.targets.transforms import constrained, free_shape, is_logarithmic, unconstrained
from mcmc.targets.variables import Layout


def quadratic_rows(model: Model) -> Booleans | None:
    """The most that there can be, if there are any and they leave few enough for quadrature."""
    layout, graph = model.layout, model.graph
    if graph is None or layout.integer.any():
        return None
    unbounded = np.isinf(layout.lower) & np.isinf(layout.upper)
    bounding = layout.read_by(end for slot in layout.variables.values() for end in slot.ends)
    for name, slot in layout.variables.items():
        unbounded[layout.rows[name]] &= slot.fills_box and name not in bounding
    bounded = sum(int(mask.sum()) for mask in _others(layout, unbounded).values())
    # Each failure names at most three rows, of which one must go. So there are at most 40 tries.
    tries: list[tuple[int, ...]] = [()]
    for _ in range(MAX_DIMENSION - bounded + 1):
        longer = set[tuple[int, ...]]()
        for held in tries:
            rows: Booleans = unbounded.copy()
            rows[list(held)] = False
            term = leading_terms([graph], rows)[graph]
            if degree(term) < 3 and rows.any():
                return rows
            if degree(term) == 3:
                longer |= {tuple(sorted({*held, row})) for row in culprits(int(term))}
        tries = sorted(longer)
    return None


def _others(layout: Layout, rows: Booleans) -> dict[str, Booleans]:
    """For each variable, which of its free coordinates are not among these rows."""
    return {
        name: np.ones(free_shape(slot), bool)
        if slot.simplex
        else ~rows[layout.rows[name]].reshape(slot.shape)
        for name, slot in sorted(layout.variables.items())
    }


class Split:
    """A *position* gives the rest on their unconstrained scale, and has `dimension` elements."""

    def __init__(self, model: Model, quadratic: Booleans) -> None:
        self.model, self.quadratic, layout = model, quadratic, model.layout
        self._rest = _others(layout, quadratic)
        self.logarithmic = np.concatenate(
            [is_logarithmic(layout.variables[name])[mask] for name, mask in self._rest.items()]
        )
        self.dimension = len(self.logarithmic)
        padded, free, first = variable(0, (1 + self.dimension,)), {}, 0  # a zero, then a position
        for name, mask in self._rest.items():
            free[name] = take(padded, mask * (first + np.cumsum(mask).reshape(mask.shape)))
            first += int(mask.sum())
        nodes, logs = dict[str, Node](), {}
        for name in layout.order:
            ends = layout.ends(name, nodes)
            nodes[name], logs[name] = constrained(layout.variables[name], free[name], ends)
        self._by_row = {rows.start: nodes[name] for name, rows in layout.rows.items()}
        log_jacobian = fold("add", (logs[name] for name in layout.rows))
        self._place = graph_function([*self._by_row.values(), log_jacobian], 1 + self.dimension)

    def padded(self, positions: Floats) -> Floats:
        """As the graphs of `at_position` read them."""
        return np.concatenate([np.zeros((*positions.shape[:-1], 1)), positions], axis=-1)

    def place(self, positions: Floats) -> tuple[Floats, Floats]:
        """Points (n, row) whose quadratic coordinates are zero, and the log Jacobians."""
        values = self._place(self.padded(positions))
        return values[:, :-1], values[:, -1]

    def at_position(self, graphs: Sequence[Node]) -> list[Node]:
        """Graphs of the rest alone, as graphs of a position."""
        return rebuilt(
            graphs,
            lambda node, copy: (
                self._by_row[node.value[1]] if node.operation == "variable" else copy
            ),
        )

    @cached_property
    def positions(self) -> Callable[[Floats], Floats]:
        """The inverse of `place`."""
        layout = self.model.layout
        nodes, slots = layout.nodes(), layout.variables
        free = [unconstrained(slots[name], nodes[name], slots[name].ends) for name in self._rest]
        wanted = np.concatenate([mask.ravel() for mask in self._rest.values()])
        function = graph_function(free, layout.dimension)
        return lambda points: function(points)[:, wanted]
