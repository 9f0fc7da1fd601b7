"""Evaluating a step at an array of points, a block of lanes at a time."""

from collections.abc import Callable, Sequence

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine.kernels import Step
from mcmc.engine.memory import Rows, rows, view
from mcmc.engine.vectors import LANES, Vector
from mcmc.formulas.compiler import compile_graph
from mcmc.formulas.graph import Node


def tabulator(
    bind: Callable[[Rows[Vector], Rows[Vector]], Step], dimension: int, count: int
) -> Callable[[Floats], Floats]:
    """A function from points (n, dimension) to values (n, count), given `bind(out, points)`."""
    inputs, outputs = rows(dimension), rows(count)
    step, lanes_in, lanes_out = bind(outputs, inputs), view(inputs).T, view(outputs).T

    def evaluate(points: Floats) -> Floats:
        values = np.empty((len(points), count))
        for first in range(0, len(points), LANES):
            block = points[first : first + LANES]
            width = len(block)
            lanes_in[:width] = block
            step.run(2**width - 1)
            values[first : first + width] = lanes_out[:width]
        return values

    return evaluate


def graph_function(outputs: Sequence[Node], dimension: int) -> Callable[[Floats], Floats]:
    count = sum(node.size or 1 for node in outputs)
    return tabulator(lambda out, points: compile_graph(outputs, out, points), dimension, count)
