"""The integrals of a formula along many lines at once, each cut where the formula switches."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mcmc.arrays import Floats, Integers
from mcmc.exact.quadratic.normal import at_each
from mcmc.exact.rules import product_rule
from mcmc.formulas.graph import Node, apply, literal, usual_arguments, walk
from mcmc.formulas.tabulate import graph_function

SWITCHES = ("less", "less_equal", "abs", "min", "max", "floor")
_ROUNDS, _PARTS = 16, 4
_GROWTH = 12  # of the number of segments, at most
_CHUNK = 2**13  # segments
_UNRESOLVED = 100  # times the tolerance, above which what will not converge is taken for a pole
_UNDEFINED = 1e-14  # of the mass, where the formula may have no value

OnLines = Callable[[Integers, Floats], Floats]  # of lines and of places along them


class Segments(NamedTuple):
    lines: Integers
    low: Floats
    high: Floats


class Integrals(NamedTuple):
    """For each line, those of the density times 1, f, |f| and f², and the error for f."""

    masses: Floats
    values: Floats
    sizes: Floats
    squares: Floats
    errors: Floats


def gaps(graph: Node) -> Iterator[Node]:
    """Formulas whose signs change at its jumps, kinks and poles, and at the tops of its bumps."""
    for node in walk([graph], arguments=usual_arguments):
        if node.shape or not node.arguments:
            continue
        if node.operation in ("less", "less_equal", "min", "max"):
            yield apply("subtract", *node.arguments)
        elif node.operation in ("abs", "power", "divide"):
            yield node.arguments[node.operation == "divide"]
        elif node.operation == "floor":
            yield apply("sin", apply("multiply", literal(np.pi), *node.arguments))


def integrate(
    graph: Node, inputs: OnLines, density: OnLines, segments: Segments, nodes: int, tolerance: float
) -> Integrals:
    """`inputs` gives what the graph reads. The `tolerance` is for a segment's share of them all."""
    width, count = inputs(segments.lines[:1], segments.low[:1]).shape[-1], segments.lines.max() + 1

    def on_lines(node: Node) -> OnLines:
        function = graph_function([node], width)
        return lambda lines, places: at_each(function, inputs(lines, places))[..., 0]

    for gap in gaps(graph):
        segments = segments if gap.known else _cut(segments, on_lines(gap))
    function, totals = on_lines(graph), np.zeros((6, count))
    allowance = _GROWTH * len(segments.lines) + 5000
    for rounds_left in range(_ROUNDS, -1, -1):
        found = np.hstack(
            [
                _rule(function, density, Segments._make(a[k : k + _CHUNK] for a in segments), nodes)
                for k in range(0, len(segments.lines), _CHUNK)
            ]
        )
        allowed = tolerance * (totals[2].sum() + found[2].sum())
        rough = found[4] > allowed
        allowance -= _PARTS * int(rough.sum())
        if not rounds_left or allowance < 0:
            found[4, rough] *= np.inf if found[4, rough].sum() > _UNRESOLVED * allowed else 1
            rough[:] = False
        totals += [np.bincount(segments.lines[~rough], own[~rough], count) for own in found]
        if not rough.any():
            break
        lines, low, high = (own[rough] for own in segments)
        edges = np.linspace(low, high, _PARTS + 1, axis=1)
        segments = Segments(lines.repeat(_PARTS), edges[:, :-1].ravel(), edges[:, 1:].ravel())
    if totals[5].sum() > _UNDEFINED:
        totals[1] = np.nan
    return Integrals(*totals[:5])


def _rule(function: OnLines, density: OnLines, segments: Segments, nodes: int) -> Floats:
    """(6, segment): the `Integrals`, and then the mass at which the function is undefined."""
    rule = product_rule(nodes, 1, 0)
    lines, low, high = Segments._make(own[:, None] for own in segments)
    places = low + (high - low) * rule.sides[0]
    weights, values = density(lines, places) * (high - low), function(lines, places)
    undefined = ~np.isfinite(values)
    values[undefined] = 0
    terms = weights * values
    parts = (weights, terms, np.abs(terms), terms * values, weights * undefined)
    *sums, missing = (part @ rule.weights[:, 0] for part in parts)
    return np.array([*sums, np.abs(terms @ rule.weights[:, 1:]).sum(axis=1), missing])


def _cut(segments: Segments, gap: OnLines) -> Segments:
    """At a root of the gap, wherever its sign differs between the ends."""
    lines, low, high = segments
    crossed = np.flatnonzero(np.sign(gap(lines, low)) * np.sign(gap(lines, high)) < 0)
    if not len(crossed):
        return segments
    from scipy.optimize.elementwise import find_root  # late, since it is slow to import

    roots = find_root(
        lambda places, own: np.arcsinh(np.nan_to_num(gap(own.astype(np.int64), places))),
        (low[crossed], high[crossed]),
        args=(lines[crossed],),
        tolerances={"xatol": 1e-15},
        maxiter=100,
    ).x
    crossed, roots = crossed[np.isfinite(roots)], roots[np.isfinite(roots)]
    shortened = high.copy()
    shortened[crossed] = roots
    return Segments(
        np.r_[lines, lines[crossed]], np.r_[low, roots], np.r_[shortened, high[crossed]]
    )
