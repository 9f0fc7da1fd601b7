"""A target on the unconstrained scale, where some of its variables range over all the reals.

Its steps read a *position*, which holds the free coordinates of those variables, and a *point* on
the user's scale, from which they take the other variables. An integer keeps its own scale.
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
from mcmc.formulas.compiler import Program
from mcmc.formulas.condensing import condensed
from mcmc.formulas.differentiated import Differentiated
from mcmc.formulas.graph import Node, apply, fixed, fold, literal, take, total, variable
from mcmc.formulas.labelling import labelled
from mcmc.targets.bridge import Rung
from mcmc.targets.definite import counting, rejected
from mcmc.targets.model import Model
from mcmc.targets.python_gradient import DifferentiableDensity
from mcmc.targets.transforms import constrained, free_shape, unconstrained

_Made = TypeVar("_Made")
Heat = float | Rung  # a power of the density, or a law on the way to it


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

    @property
    def integer(self) -> list[bool]:
        """For each coordinate of a position."""
        slots, free = self.model.layout.variables, self._free.items()
        return [slots[name].integer for name, node in free for _ in range(node.size or 1)]

    @cached_property
    def _transformed(self) -> tuple[dict[str, Node], Node]:
        """Each variable as a formula in the position and the point, and the log Jacobian."""
        layout = self.model.layout
        nodes, logs = layout.nodes(source=1), {}
        for name in filter(self._free.__contains__, layout.order):
            slot = layout.variables[name]
            x, logs[name] = self._free[name], literal(0)
            if not slot.integer:
                x, logs[name] = constrained(slot, x, layout.ends(name, nodes))
            nodes[name] = labelled(x, slot.labels)
        return nodes, fold("add", (logs[name] for name in self.names))

    def _heights(self, log_density: Node, heat: Heat) -> list[Node]:
        """The log density of the position, and that of the point. The Jacobian is not tempered.

        A chain under a power keeps the target's own, and one on a rung keeps the rung's.
        """
        tempered = log_density
        if isinstance(heat, Rung):
            tempered = log_density = heat.log_density(self.model, self._transformed[0], log_density)
        elif heat != 1:
            tempered = apply("multiply", fixed(heat), log_density)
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

    def _differentiated(self, heat: Heat) -> Differentiated:
        log_density, test = self._log_density()
        objective = log_density
        if self.model.function:  # its value and then its gradient follow the point
            layout, nodes = self.model.layout, self._transformed[0]
            size = layout.dimension
            slopes = take(variable(size + 1, (size,), source=1), np.argsort(layout.written))
            point = joined([nodes[name] for name in layout.rows], (size,))
            objective = apply("add", log_density, total(apply("multiply", slopes, point)))
            log_density = apply("add", log_density, variable(size, (), source=1))
        heights = self._heights(log_density, heat)
        objective = self._heights(objective, heat)[0]
        return Differentiated([*heights, *test], objective, list(self._free.values()))

    def bind_gradient(
        self,
        out: Rows[Vector],
        position: Rows[Vector],
        point: Rows[Vector],
        heat: Heat,
        width: int,
        tally: Vector | None = None,
    ) -> Step:
        """Fills `out` as `bind_density` does, and then with the gradient of its first row."""
        steps = self._once(("gradient", _kind(heat)), lambda: self._differentiated(heat))

        def given(rest: Rows[Vector]) -> Step:
            def bind(to: Rows[Vector]) -> Step:
                return steps.bind(to, position, rest, *_inputs(heat), width=width)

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
        heat: Heat,
        width: int,
        tally: Vector | None = None,
    ) -> Step:
        """Fills two rows: the tempered log density of the position, and that of its point.

        It adds to the `tally` where a matrix is not positive definite.
        """

        def make() -> Program:
            log_density, test = self._log_density()
            return Program([*self._heights(log_density, heat), *test])

        def bind(to: Rows[Vector]) -> Step:
            program = self._once(("density", _kind(heat)), make)
            return program.bind(to, position, point, *_inputs(heat), width=width)

        if not self.model.function:
            return counting(bind, out, 2, self._test_row, tally)
        size = self.model.layout.dimension
        whole = memory.rows(size + 1)  # the position's point, and then its log density
        value = variable(size, (), source=1)
        heights = self._once(("heights", _kind(heat)), lambda: Program(self._heights(value, heat)))
        return in_turn(
            [
                self.bind_constrain(whole, position, point, width),
                self.model.bind(Rows(memory.view(whole)[size:]), whole, width, tally),
                heights.bind(out, position, whole, *_inputs(heat), width=width),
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
                bounded = not high.known or (high.value < float("inf")).any()
                if bounded and not layout.variables[name].integer:  # rounding may pass it
                    nodes[name] = apply("min", nodes[name], high)
            return Program([nodes[name] for name in layout.rows])

        return self._once("constrain", make).bind(out, position, point, width=width)

    def bind_jacobian(
        self, out: Rows[Vector], position: Rows[Vector], point: Rows[Vector], width: int
    ) -> Step:
        """Fills a row with its logarithm."""
        program = self._once("jacobian", lambda: Program([self._transformed[1]]))
        return program.bind(out, position, point, width=width)

    def bind_unconstrain(self, out: Rows[Vector], point: Rows[Vector], width: int) -> Step:
        """Fills `out` with the point's position, which is infinite on a bound."""

        def make() -> Program:
            layout = self.model.layout
            nodes, slots = layout.nodes(), layout.variables
            for name in (name for name in self.names if not slots[name].integer):
                nodes[name] = unconstrained(slots[name], nodes[name], slots[name].ends)
            return Program([nodes[name] for name in self.names])

        return self._once("unconstrain", make).bind(out, point, width=width)


def _kind(heat: Heat) -> Hashable:
    """What the code depends on."""
    return heat.reference if isinstance(heat, Rung) else heat


def _inputs(heat: Heat) -> list[Rows[Vector]]:
    return [heat.beta] if isinstance(heat, Rung) else []
