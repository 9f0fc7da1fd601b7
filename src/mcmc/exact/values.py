"""A graph's values node by node, in NumPy. Only the operations on whole arrays are compiled."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcmc.arrays import Floats
from mcmc.formulas.graph import Node, variable, walk
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.tabulate import graph_function


def values_of(formulas: list[Node], points: Floats) -> list[Floats]:
    """(n, element) for each, at points (n, d). For a small graph this beats going lane by lane."""
    with np.errstate(all="ignore"):
        found = {node: value for node, value, _ in node_values(formulas, points)}
    return [np.broadcast_to(found[node], (len(points), node.size or 1)) for node in formulas]


def node_values(
    formulas: list[Node], points: Floats
) -> Iterator[tuple[Node, Floats, list[Floats]]]:
    """Each node with its values and its arguments', which broadcast to (point, element)."""
    values: dict[Node, Floats] = {}
    for node in walk(formulas):
        arguments = [values[argument] for argument in node.arguments]
        if node.known:
            values[node] = np.reshape(node.value, (1, -1))
        elif node.operation == "variable":
            values[node] = points[:, node.value[1] : node.value[1] + (node.size or 1)]
        elif node.operation == "take":
            values[node] = arguments[0][:, np.ravel(node.value)]
        elif node.operation == "sum":
            values[node] = arguments[0].sum(axis=1, keepdims=True)
        elif node.operation == "join":
            values[node] = side_by_side(arguments)
        else:
            values[node] = operate(node, arguments)
        yield node, values[node], arguments


def operate(node: Node, arguments: list[Floats]) -> Floats:
    if node.operation in OPERATORS:
        return np.asarray(OPERATORS[node.operation].value(*arguments), dtype=np.float64)
    inputs, given = [], [np.empty((1, 0))]
    for argument, value in zip(node.arguments, arguments, strict=True):
        row = sum(own.shape[1] for own in given)
        inputs.append(argument if argument.known else variable(row, argument.shape))
        given += [] if argument.known else [value]
    table = side_by_side(given)
    return graph_function([replace(node, arguments=tuple(inputs))], table.shape[1])(table)


def side_by_side(tables: list[Floats]) -> Floats:
    (count,) = np.broadcast_shapes(*(own.shape[:1] for own in tables))
    return np.hstack([np.broadcast_to(own, (count, own.shape[1])) for own in tables])
