"""Interval arithmetic over a formula's graph: bounds on its values throughout a box.

Each operator has its own rule. The bounds are loose where a variable appears more than once, and
tighten as the box shrinks. They hold only up to rounding; their users ask whether a density is
within some percent of its samples.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from mcmc.arrays import Floats
from mcmc.formulas.graph import Node, usual_arguments, walk
from mcmc.formulas.interval import NEVER, Interval, truth, widened
from mcmc.formulas.operators import OPERATORS


def enclose(roots: Sequence[Node], low: Floats, high: Floats) -> list[Interval]:
    """For each root, its bounds over the boxes with corners `low` and `high`, both (box, d)."""
    found: dict[Node, Interval] = {}

    def visit(nodes: Sequence[Node]) -> None:
        for node in walk(nodes, lambda n: n not in found, usual_arguments):
            if node in found:
                continue
            if node.operation == "patch":
                test, careful, usual = node.arguments
                if not truth(found[test])[1].any():
                    found[node] = found[usual]
                    continue
                visit([careful])
            if node.known:
                value = np.reshape(node.value, (-1, 1))
                # NaN becomes the empty interval, from +∞ down to −∞.
                ends = np.fmin(value, np.inf), np.fmax(value, -np.inf)
                found[node] = Interval(*ends, np.isnan(value), NEVER)
            elif node.operation == "variable":
                rows = slice(node.value[1], node.value[1] + (node.size or 1))
                found[node] = Interval(low.T[rows], high.T[rows], NEVER, NEVER)
            else:
                found[node] = _apply(node, [found[argument] for argument in node.arguments])

    with np.errstate(all="ignore"):
        visit(roots)
    return [_spread(found[root], (root.size or 1, len(low))) for root in roots]


def _apply(node: Node, arguments: list[Interval]) -> Interval:
    if node.operation in OPERATORS:
        return OPERATORS[node.operation].bound(*arguments)
    parts = [_spread(x, (a.size or 1, 1)) for x, a in zip(arguments, node.arguments, strict=True)]
    x = parts[0]
    if node.operation == "take":
        rows = np.ravel(node.value)
        return Interval(x.low[rows], x.high[rows], x.undefined[rows], x.jumps[rows])
    undefined, jumps = (
        reduce(np.logical_or, (getattr(part, flag).any(0, keepdims=True) for part in parts))
        for flag in ("undefined", "jumps")
    )
    if node.operation == "sum" or (node.operation == "pool" and not node.shape and len(parts) == 1):
        add = node.value.function if node.value else np.add
        ends = widened(add.reduce(x.low, keepdims=True), add.reduce(x.high, keepdims=True))
        return Interval(*ends, undefined, jumps)
    return Interval(np.full((1, 1), -np.inf), np.full((1, 1), np.inf), undefined, jumps)


def _spread(x: Interval, shape: tuple[int, int]) -> Interval:
    parts: list[Any] = [x.low, x.high, x.undefined, x.jumps]
    return Interval(*(np.broadcast_to(p, np.broadcast_shapes(p.shape, shape)) for p in parts))
