"""Labels: those of the rows of a column, and those of the elements along an array's axes."""

import ast
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from mcmc.errors import InputError, suggestion
from mcmc.formulas.graph import Labels, Node, Shape, ShapeError, fixed
from mcmc.formulas.syntax import parse, plain

Strings = NDArray[np.str_]


@dataclass(frozen=True, eq=False)
class Column(Node):
    """Data that may serve as labels. If they are `text`, the `value` is why they are no numbers."""

    spelled: Callable[[], Strings] = field(kw_only=True, repr=False)


def row_labels(node: Node) -> Strings | None:
    """If the node is a vector made from data."""
    if len(node.shape) == 1 and isinstance(node, Column):
        return node.spelled()
    if len(node.shape) == 1 and node.known:
        return np.array([str(plain(number)) for number in node.value.tolist()])
    return None


def positions_of(labels: Strings, levels: Sequence[str]) -> Node:
    distinct, rows = np.unique(labels, return_inverse=True)
    places = {level: place for place, level in enumerate(levels)}
    wanted = [unicodedata.normalize("NFC", label) for label in distinct.tolist()]
    for label in wanted:
        if label not in places:
            raise ShapeError(f"the label {label!r} is not known. {suggestion(label, levels)}")
    return fixed(np.array([places[label] for label in wanted])[rows].reshape(labels.shape))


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
