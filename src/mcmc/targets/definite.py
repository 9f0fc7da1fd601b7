"""A matrix that is not positive definite has no Cholesky factor, and its point has no density."""

import math
from collections.abc import Iterator

from mcmc.formulas.graph import Node, apply, fold, literal, take, total, walk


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
