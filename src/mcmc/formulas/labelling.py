"""Labels: those of the rows of a column, and those of the elements along an array's axes."""

import ast
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from mcmc.arrays import Integers
from mcmc.errors import InputError, suggestion
from mcmc.files.labels import levels_named
from mcmc.formulas.graph import Labels, Node, Shape, ShapeError, fixed
from mcmc.formulas.origins import Column, cells, citing
from mcmc.formulas.patterns import remembered
from mcmc.formulas.syntax import parse, plain


class Shuffled(tuple[str, ...]):
    """The levels of a column that has a row for each, but in another order."""

    column: str


@remembered
def distinct_labels(node: Node) -> tuple[list[str], Integers]:
    """Of data or of what is made from them, and the place of each element among those."""
    if isinstance(node, Column) and len(node.shape) == 1:
        labels, places = np.unique(node.source.labels(node.name), return_inverse=True)
        return labels.tolist(), places
    numbers, places = np.unique(node.value, return_inverse=True)
    return [str(plain(number)) for number in numbers.tolist()], places.reshape(node.value.shape)


def position_of(label: str, levels: Sequence[str]) -> Node:
    (place,) = levels_named([label], levels)
    if place < 0:
        raise ShapeError(f"the label {label!r} is not known. {suggestion(label, levels)}")
    return fixed(place)


def positions_of(array: Node, rows: Node | None, levels: Sequence[str]) -> Node:
    """Where the labels of an array are among `levels`, for these of its elements or for all."""
    labels, codes = distinct_labels(array)
    picked = np.arange(codes.size).reshape(codes.shape) if rows is None else rows.value.astype(int)
    places = np.array(levels_named(labels, levels), np.float64)[np.take(codes, picked)]
    for at in np.ravel(picked)[np.ravel(places) < 0][:1]:
        label, (step, row) = labels[codes.flat[at]], divmod(at, array.size or 1)
        hint = suggestion(label, levels)
        if not isinstance(array, Column):
            hint += " These elements go by label, so a column needs no shift to count from 0"
        place = citing(cells([(array, row)], step))
        raise ShapeError(f"the label {label!r} is not known{place}. {hint}")
    like = rows or array
    return Node("table", (), like.shape, places) if like.operation == "table" else fixed(places)


def labelled(node: Node, labels: Labels) -> Node:
    labels = labels if any(labels) else ()
    return node if node.labels == labels else replace(node, labels=labels)


def axis_labels(node: Node) -> Labels:
    return node.labels or (None,) * len(node.shape)


def common_labels(arguments: Sequence[Node], shape: Shape) -> Labels:
    """Those of an elementwise result. Where they differ, as in z[1:] − z[:-1], it has none."""
    found: list[set[tuple[str, ...]]] = [set() for _ in shape]
    for argument in arguments:
        for axis, own in enumerate(argument.labels, start=-len(argument.shape)):
            if own and len(own) == shape[axis]:
                found[axis].add(own)
    return tuple(rivals.pop() if len(rivals) == 1 else None for rivals in found)


def element_named(text: str) -> str:
    """An element's name, from the formula that picks it: z['Ash', 0] is called z[Ash,0]."""
    with suppress(InputError):
        if isinstance(tree := parse(text), ast.Subscript) and isinstance(tree.value, ast.Name):
            keys = tree.slice.elts if isinstance(tree.slice, ast.Tuple) else [tree.slice]
            if all(isinstance(key, ast.Constant) for key in keys):
                return f"{tree.value.id}[{','.join(str(ast.literal_eval(k)) for k in keys)}]"
    return text


def element_names(name: str, shape: Shape, labels: Labels = ()) -> list[str]:
    axes = zip(shape, labels or (None,) * len(shape), strict=True)
    keys = product(*(own or map(str, range(length)) for length, own in axes))
    return [f"{name}[{','.join(key)}]" if key else name for key in keys]
