"""A target on the unconstrained scale, where some of its variables range over all the reals.

Its steps read a *position*, which holds the free coordinates of those variables, and a *point* on
the user's scale, from which they take the other variables.
"""

from collections.abc import Callable, Hashable, Iterable
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from mcmc.engine import memory
from mcmc.engine.kernels import Step
from mcmc.engine.memory import Rows
from mcmc.engine.sequence import in_turn
from mcmc.engine.vectors import Vector
from mcmc.formulas.arrays import joined
from mcmc.formulas.compiler import Program, compile_graph
from mcmc.formulas.condensing import condensed
from mcmc.formulas.differentiated import Differentiated
from mcmc.formulas.graph import Node, apply, fixed, fold, take, total, variable
from mcmc.formulas.labelling import labelled
from mcmc.targets.definite import counting, rejected
from mcmc.targets.model import Model
from mcmc.targets.python_gradient import DifferentiableDensity
from mcmc.targets.transforms import constrained, free_shape, unconstrained

_Made = TypeVar("_Made")


class FreeScale:
    def __init__(self, model: Model, names: Iterable[str]) -> None:
        self.model, self.names, layout = model, tuple(sorted(names)), model.layout
        self.rows = layout.rows_of(self.names)
        """Those of the point that a position determines."""
        self.dimension = 0
        self._free: dict[str, Node] = {}
        for name in self.names:
            self._free[name] = variable(self.dimension, free_shape(layout.variables[name]))
            self.dimension += self._free[name].size or 1

    @cached_property
    def _transformed(self) -> tuple[dict[str, Node], Node]:
        """Each variable as a formula in the position and the point, and the log Jacobian."""
        layout = self.model.layout
        nodes, logs = layout.nodes(source=1), {}
        for name in filter(self._free.__contains__, layout.order):
            slot = layout.variables[name]
            x, logs[name] = constrained(slot, self._free[name], layout.ends(name, nodes))
            nodes[name] = labelled(x, slot.labels)
        return nodes, fold("add", (logs[name] for name in self.names))

    def _heights(self, log_density: Node, inverse_temperature: float) -> list[Node]:
        """The log density of the position, and that of the point. The Jacobian is not tempered."""
        tempered = log_density
        if inverse_temperature != 1:
            tempered = apply("multiply", fixed(inverse_temperature), log_density)
        return [apply("add", tempered, self._transformed[1]), log_density]

    def _log_density(self) -> tuple[Node, list[Node]]:
        """With any test of `rejected`. Other variables may be moved, or have a bound that moves."""
        layout, nodes = self.model.layout, self._transformed[0]
        others, graph = layout.variables.keys() - self._free.keys(), self.model.graph_at(nodes)
        bounded = partial(layout.within_bounds, nodes=nodes, names=others)
        return bounded(graph := condensed(graph)), rejected(graph, bounded)

    @property
    def _test_row(self) -> int | None:
        return 2 if self.model.indefinite else None

    def _once(self, key: Hashable, make: Callable[[], _Made]) -> _Made:
        return self.model.once((key, self.names), make)

    def _differentiated(self, inverse_temperature: float) -> Differentiated:
        log_density, test = self._log_density()
        objective = log_density
        if self.model.function:  # its value and then its gradient follow the point
            layout, nodes = self.model.layout, self._transformed[0]
            size = layout.dimension
            slopes = take(variable(size + 1, (size,), source=1), np.argsort(layout.written))
            point = joined([nodes[name] for name in layout.rows], (size,))
            objective = apply("add", log_density, total(apply("multiply", slopes, point)))
            log_density = apply("add", log_density, variable(size, (), source=1))
        heights = self._heights(log_density, inverse_temperature)
        objective = self._heights(objective, inverse_temperature)[0]
        return Differentiated([*heights, *test], objective, list(self._free.values()))

    def bind_gradient(
        self,
        out: Rows[Vector],
        position: Rows[Vector],
        point: Rows[Vector],
        inverse_temperature: float,
        width: int,
        tally: Vector | None = None,
    ) -> Step:
        """Fills `out` as `bind_density` does, and then with the gradient of its first row."""
        steps = self._once(
            ("gradient", inverse_temperature), lambda: self._differentiated(inverse_temperature)
        )

        def given(rest: Rows[Vector]) -> Step:
            def bind(to: Rows[Vector]) -> Step:
                return steps.bind(to, position, rest, width=width)

            return counting(bind, out, 2 + self.dimension, self._test_row, tally)

        if not isinstance(function := self.model.function, DifferentiableDensity):
            return given(point)
        size = self.model.layout.dimension
        whole = memory.rows(2 * size + 1)
        value, slopes = (Rows[Vector](memory.view(whole)[first:]) for first in (size, size + 1))
        return in_turn(
            [
                self.bind_constrain(whole, position, point, width),
                function.bind(value, whole, width),
                function.gradient.bind_where(memory.row(value, 0), slopes, whole, width),
                given(whole),
            ]
        )

    def bind_density(
        self,
        out: Rows[Vector],
        position: Rows[Vector],
        point: Rows[Vector],
        inverse_temperature: float,
        width: int,
        tally: Vector | None = None,
    ) -> Step:
        """Fills two rows: the tempered log density of the position, and that of its point.

        It adds to the `tally` where a matrix is not positive definite.
        """

        def make() -> Program:
            log_density, test = self._log_density()
            return Program([*self._heights(log_density, inverse_temperature), *test])

        def bind(to: Rows[Vector]) -> Step:
            program = self._once(("density", inverse_temperature), make)
            return program.bind(to, position, point, width=width)

        if not self.model.function:
            return counting(bind, out, 2, self._test_row, tally)
        size = self.model.layout.dimension
        whole = memory.rows(size + 1)  # the position's point, and then its log density
        heights = self._heights(variable(size, (), source=1), inverse_temperature)
        return in_turn(
            [
                self.bind_constrain(whole, position, point, width),
                self.model.bind(Rows(memory.view(whole)[size:]), whole, width, tally),
                compile_graph(heights, out, position, whole, width=width),
            ]
        )

    def bind_constrain(
        self, out: Rows[Vector], position: Rows[Vector], point: Rows[Vector], width: int
    ) -> Step:
        """Fills `out`, which cannot be `point`, with the whole point for the position."""

        def make() -> Program:
            layout, nodes = self.model.layout, dict(self._transformed[0])
            for name in filter(self._free.__contains__, layout.order):
                high = layout.ends(name, nodes)[1]
                if not high.known or (high.value < float("inf")).any():  # rounding may pass it
                    nodes[name] = apply("min", nodes[name], high)
            return Program([nodes[name] for name in layout.rows])

        return self._once("constrain", make).bind(out, position, point, width=width)

    def bind_unconstrain(self, out: Rows[Vector], point: Rows[Vector], width: int) -> Step:
        """Fills `out` with the point's position, which is infinite on a bound."""

        def make() -> Program:
            layout = self.model.layout
            nodes, slots = layout.nodes(), layout.variables
            return Program([unconstrained(slots[n], nodes[n], slots[n].ends) for n in self.names])

        return self._once("unconstrain", make).bind(out, point, width=width)
