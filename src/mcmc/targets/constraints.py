"""Points that keep to the variables' constraints: how to make one, and what another breaks."""

from collections.abc import Callable, Collection, Iterable, Iterator

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.distributions.vector_densities import SIMPLEX_SLACK
from mcmc.formulas.graph import Node, apply, broadcast, fixed, literal, positions_in, take
from mcmc.formulas.tabulate import graph_function
from mcmc.targets.transforms import constrained, free_shape
from mcmc.targets.variables import Layout, Slot


def into_support(layout: Layout, names: Collection[str]) -> Callable[[Floats], Floats]:
    """A function of points (n, row) that takes the rows of these variables for free coordinates.

    A simplex leaves its last row unread.
    """
    nodes = layout.nodes()
    for name in filter(names.__contains__, layout.order):
        slot, ends = layout.variables[name], layout.ends(name, nodes)
        if slot.integer:
            nodes[name] = _whole(slot, nodes[name], *ends)
        else:
            y = nodes[name]
            y = take(y, positions_in(y.shape)[..., : free_shape(slot)[-1]]) if slot.simplex else y
            nodes[name] = constrained(slot, y, ends)[0]
    return graph_function([nodes[name] for name in layout.rows], layout.dimension)


def _whole(slot: Slot, y: Node, low: Node, high: Node) -> Node:
    """The integer k is spread over [k, k + 1), and an order needs a step of 1 between elements."""
    steps = np.arange(slot.shape[-1]) if slot.ordered else np.zeros(())
    low = apply("negative", apply("floor", apply("negative", low)))
    high = apply("add", apply("floor", high), fixed(1 - steps.max()))
    return apply("add", apply("floor", constrained(slot, y, (low, high))[0]), fixed(steps))


def in_support(layout: Layout, points: Floats) -> Booleans:
    """For each of the points (n, row)."""
    boxed = np.isfinite(points) & (layout.lower <= points) & (points <= layout.upper)
    inside: Booleans = np.asarray(boxed.all(axis=1))
    if not layout.fills_box:
        inside &= (
            graph_function([layout.within_bounds(literal(0))], layout.dimension)(points)[:, 0] == 0
        )
    return inside


def breach(layout: Layout, point: Floats, names: Iterable[str] | None = None) -> str:
    """The first constraint that these variables, or any, break at a point given by row; or ""."""
    chosen = set(layout.variables if names is None else names)
    found = (_breaches(layout, name, point) for name in layout.order if name in chosen)
    return next((words for own in found for words in own), "")


def _breaches(layout: Layout, name: str, point: Floats) -> Iterator[str]:
    slot, rows = layout.variables[name], layout.rows[name]
    values, names = point[rows], layout.row_names[rows.start : rows.stop]
    lower, upper, causes = layout.lower[rows], layout.upper[rows], layout.read_by(slot.ends)
    if causes:
        ends = graph_function([broadcast(end, slot.shape) for end in slot.ends], len(point))
        lower, upper = ends(point[None]).reshape(2, -1)
    given = f", the bounds that follow from {', '.join(sorted(causes))}" if causes else ""
    for k in np.flatnonzero((values < lower) | (upper < values) | ~np.isfinite(values)):
        yield f"{names[k]} = {values[k]:g} is outside [{lower[k]:g}, {upper[k]:g}]{given}"
    for k in np.flatnonzero(slot.integer & (values != np.floor(values))):
        yield f"{names[k]} = {values[k]:g} is not a whole number"
    places = positions_in(slot.shape)
    for k in places[..., 1:].ravel() if slot.ordered else ():
        if not values[k - 1] < values[k]:
            yield (
                f"'{name}' is ordered, but {names[k]} = {values[k]:g} is not above "
                f"{names[k - 1]} = {values[k - 1]:g}"
            )
    for own in places.reshape(-1, slot.shape[-1]) if slot.simplex else ():
        if abs((whole := values[own].sum()) - 1) > SIMPLEX_SLACK:
            yield (
                f"'{name}' is a simplex, but {names[own[0]]} to {names[own[-1]]} sum to "
                f"{whole:.10g} and not to 1"
            )
