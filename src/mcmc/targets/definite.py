"""A matrix that is not positive definite has no Cholesky factor, and its point has no density."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine import memory
from mcmc.engine.kernels import Step, call, kernel
from mcmc.engine.memory import Rows, Struct
from mcmc.engine.vectors import Mask, Vector, where
from mcmc.formulas.arrays import cholesky
from mcmc.formulas.graph import Node, apply, fixed, fold, literal, take, total, walk
from mcmc.formulas.tabulate import graph_function

_SINGULAR = 1e-11  # an eigenvalue of a matrix of correlations that rounding can make negative


def _results(graph: Node) -> Iterator[Node]:
    """Numbers that are NaN if a factorisation has failed."""
    for node in walk([graph]):
        if node.operation == "cholesky":
            yield take(node, (node.size or 1) - 1)
        elif node.operation == "recursion" and any(_results(node.value.update)):
            yield total(node)


def indefinite(graph: Node) -> Node | None:
    """The test that a factorisation in the graph has failed, or None if it has none."""
    tests = [apply("not_equal", result, result) for result in _results(graph)]
    return fold("or", tests) if tests else None


def rejecting_indefinite(log_density: Node) -> Node:
    if not (failed := indefinite(log_density)):
        return log_density
    undefined = apply("not_equal", log_density, log_density)
    return apply("where", apply("and", failed, undefined), literal(-math.inf), log_density)


def rejected(log_density: Node, within_bounds: Callable[[Node], Node]) -> list[Node]:
    """An output for `counting`, which is positive where a matrix costs a point its density.

    There is none if the density has no factorisation. `within_bounds` gives -inf beyond them.
    """
    if not (failed := indefinite(log_density)):
        return []
    return [within_bounds(apply("and", failed, apply("equal", log_density, literal(-math.inf))))]


@dataclass(eq=False)
class _Counting(Struct):
    compute: Step  # fills `outputs`
    outputs: Rows[Vector]
    test: int  # the row that `rejected` gives
    out: Rows[Vector]  # the others
    count: int
    tally: Vector


@kernel
def _count(counting: _Counting, active: Mask) -> None:
    call(counting.compute, active)
    for j in range(counting.count):
        counting.out[j] = counting.outputs[j + (j >= counting.test)]
    counting.tally += where(active & (counting.outputs[counting.test] > 0.0), 1.0, 0.0)


def counting(
    bind: Callable[[Rows[Vector]], Step],
    out: Rows[Vector],
    count: int,
    test: int | None,
    tally: Vector | None,
) -> Step:
    """A step that fills `count` rows of `out` with the outputs that `bind` gives a step for.

    The one at `test`, if any, is that of `rejected`, and goes to the `tally` instead.
    """
    if test is None:
        return bind(out)
    outputs, tally = memory.rows(count + 1), memory.vector() if tally is None else tally
    return _count.bind(_Counting(bind(outputs), outputs, test, out, count, tally))


def singular_warning(graph: Node | None, points: Floats) -> str:
    """For a run that met indefinite matrices, if its `points` (n, row) show rounding as a cause."""
    lowered = [
        cholesky(apply("multiply", *node.arguments, fixed(1 - _SINGULAR * np.eye(node.shape[0]))))
        for node in walk([graph] if graph else [])
        if node.operation == "cholesky"
    ]
    tests = [test for test in map(indefinite, lowered) if test]
    if not (tests and graph_function(tests, points.shape[1])(points).any()):
        return ""
    return (
        "A matrix is so nearly singular that rounding decides whether it is positive definite, "
        "and the points at which it was not are lost to the target. Add a little to its "
        "diagonal, such as 1e-9 * eye(n)."
    )
