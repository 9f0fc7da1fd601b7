"""Coordinates that nothing confines: the density never reads them, and they have no bound."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mcmc.arrays import Booleans
from mcmc.formulas.graph import Node, walk
from mcmc.formulas.operators import OPERATORS
from mcmc.targets.variables import Layout, Slot

_LISTED = 4


def unused(graph: Node, layout: Layout, flat: Sequence[str]) -> Iterator[tuple[str, str]]:
    """A warning for each of the `flat` variables, which have no prior, that has such elements."""
    loose = {name: _loose(layout.variables[name]) for name in flat}
    if not any(own.any() for own in loose.values()):
        return
    read = np.zeros(layout.dimension, bool)
    ends = (end for slot in layout.variables.values() for end in slot.ends)
    for node, needed in _needed([graph, *ends]).items():
        if node.operation == "variable":
            read[node.value[1] :][: needed.size] |= needed
    for name, own in loose.items():
        rows, slot = np.array(layout.rows[name]), layout.variables[name]
        if not len(idle := rows[own & ~read[rows]]):
            continue
        if read[rows].any():
            names = ", ".join(layout.row_names[row] for row in idle[:_LISTED])
            what = names + f" and {len(idle) - _LISTED:,} more" * (len(idle) > _LISTED)
            remedy = f"Give '{name}' a `prior`, or only the elements that it needs"
            if idle.tolist() == [rows[0]] and not slot.labels:
                remedy += ". Indices start at 0, so subtract 1 from any that start at 1"
        else:
            what, remedy = f"'{name}'", "Use it, give it a `prior` or two bounds, or remove it"
        yield (
            name,
            f"the density never uses {what}, which is unbounded. So the target is no "
            f"distribution, and a chain will drift for ever. {remedy}",
        )


def _loose(slot: Slot) -> Booleans:
    """For each element, whether it can go to infinity whatever the others are."""
    below, above = (
        np.array(np.broadcast_to(end.known and np.isinf(end.value), slot.shape))
        for end in slot.ends
    )
    if slot.ordered:
        below[..., 1:] = above[..., :-1] = False
    return np.ravel(below | above)


def _needed(roots: Sequence[Node]) -> dict[Node, Booleans]:
    """For each node, the elements on which the roots may depend."""
    nodes = list(walk(roots))
    needed = {node: np.full(node.size or 1, node in roots) for node in nodes}
    for node in reversed(nodes):
        for part, positions in _passed(node, needed[node]) if needed[node].any() else ():
            needed[part][positions] = True
    return needed


def _passed(node: Node, own: Booleans) -> Iterator[tuple[Node, Any]]:
    """Each argument, and an index of those of its elements that these of the node's may need."""
    parts, every = node.arguments, slice(None)
    match node.operation:
        case "take" | "pick":
            yield parts[0], np.reshape(node.value, (-1, len(own)))[:, own]
        case "join":
            edges = np.cumsum([part.size or 1 for part in parts])
            yield from zip(parts, np.split(own, edges[:-1]), strict=True)
        case "matrix_vector" if parts[0].known:
            yield parts[1], (parts[0].value[own] != 0).any(axis=0)
        case "recursion":
            yield parts[0], every
            for inner, needed in _needed([node.value.update]).items():
                if inner.operation == "input":
                    yield parts[inner.value], needed
        case "where" if parts[0].known and node.shape:
            test = np.ravel(parts[0].value != 0)
            for part, chosen in (parts[1], own & test), (parts[2], own & ~test):
                yield part, chosen if part.shape else chosen.any(keepdims=True)
        case operation:
            yield from ((p, own if operation in OPERATORS and p.shape else every) for p in parts)
