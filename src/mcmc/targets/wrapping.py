"""Indices that may not mean what they seem to: negative ones from data, and tests."""

import ast
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from mcmc.errors import InputError
from mcmc.formulas.graph import Node
from mcmc.formulas.indexing import is_test
from mcmc.formulas.labelling import axis_labels
from mcmc.formulas.origins import cells
from mcmc.formulas.syntax import parse, shown
from mcmc.targets.pieces import Pieces, as_choice, is_elementwise, likewise, operands
from mcmc.targets.statement import Recursion

_Part = tuple[ast.expr, Any]  # and which of its elements are used; the two broadcast together


def wrapped_indices(pieces: Pieces, formulas: Iterable[str]) -> list[str]:
    """A warning for each, unless the formula switches its rows off."""
    pending: list[_Part] = [(parse(text), np.True_) for text in formulas][::-1]
    seen, warnings = set[object](), list[str]()
    while pending:
        tree, used = pending.pop()
        if (key := (tree, np.shape(used), used.tobytes())) not in seen:
            seen.add(key)
            if isinstance(tree, ast.Subscript):
                warnings += _doubts(pieces, tree, used)
            pending += _used_parts(pieces, tree, used)[::-1]
    return list(dict.fromkeys(warnings))


def _used_parts(pieces: Pieces, tree: ast.expr, used: Any) -> list[_Part]:
    if isinstance(tree, ast.Name):
        if isinstance(own := pieces.model.statement.define.get(tree.id), Recursion):
            inner, texts = {own.index, tree.id}, (*own.first, own.next)
            return [(p, np.True_) for text in texts for p in _free(pieces, parse(text), inner)]
        return [(part, used) for part in pieces.parts(tree)]
    if isinstance(tree, ast.Subscript):
        return [(tree.value, _picked(pieces, tree, used)), (tree.slice, np.True_)]
    if (choice := as_choice(tree)) and pieces.is_fixed(choice[0]):
        chosen = pieces.node(choice[0]).value != 0
        return list(zip(choice, (used, used & chosen, used & ~chosen), strict=True))
    if isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Mult):
        return [(part, used & _is_on(pieces, tree, part)) for part in operands(tree)]
    return [(part, used if is_elementwise(tree) else np.True_) for part in operands(tree)]


def _free(pieces: Pieces, tree: ast.expr, names: set[str]) -> Iterator[ast.expr]:
    """The largest parts that do not mention these names."""
    if names.isdisjoint(pieces.names(tree)):
        yield tree
    else:
        for part in operands(tree):
            yield from _free(pieces, part, names)


def _is_on(pieces: Pieces, factor: ast.expr, apart_from: ast.expr) -> Any:
    """The rows in which no fixed factor of a product is zero."""
    if factor is apart_from:
        return np.True_
    if pieces.is_fixed(factor):
        return pieces.node(factor).value != 0
    if isinstance(factor, ast.BinOp) and isinstance(factor.op, ast.Mult):
        return _is_on(pieces, factor.left, apart_from) & _is_on(pieces, factor.right, apart_from)
    return np.True_


def _picked(pieces: Pieces, tree: ast.Subscript, used: Any) -> Any:
    with suppress(InputError):  # a part of a column of labels has no numbers
        positions, used = np.broadcast_arrays(np.asarray(pieces.arrangement(tree)), used)
        picked = np.zeros(pieces.node(tree.value).shape, bool)
        picked.flat[positions[used]] = True
        return picked
    return np.True_


def _could_be_mask(array: Node, index: Node) -> bool:
    return array.operation == "variable" and array.shape == index.shape and is_test(index)


def _doubts(pieces: Pieces, tree: ast.Subscript, used: Any) -> Iterator[str]:
    keys = tree.slice.elts if isinstance(tree.slice, ast.Tuple) else [tree.slice]
    keys = [key for key in keys if not (isinstance(key, ast.Constant) and key.value is None)]
    try:
        axes, shape = axis_labels(pieces.node(tree.value)), pieces.node(tree).shape
    except InputError:  # as in `_picked`
        axes, shape, used = (None,), (), np.True_
    for axis, (key, labels) in enumerate(zip(keys, axes, strict=False)):
        if labels or isinstance(key, ast.Slice | ast.UnaryOp):  # in z[-lag] the sign is meant
            continue
        index = pieces.node(key)
        if len(shape) == 1 and shape[0] > 2 and _could_be_mask(pieces.node(tree.value), index):
            name, test = ast.unparse(tree.value), ast.unparse(key)
            yield (
                f"On a variable a test is an index, so {shown(ast.unparse(tree))} picks element 0 "
                f"or 1 for each row. To keep the elements that pass the test, write "
                f"{name}[arange(len({name}))[{test}]]."
            )
        if not (negative := index.value < 0).any():
            continue
        own: Any = np.broadcast_to(used, np.broadcast_shapes(np.shape(used), shape))
        if own.ndim == len(shape) == 2 and negative.ndim == 1:
            own = own.any(axis=1 - axis)
        if own.shape != negative.shape:
            own = own.any(axis=0) if own.shape[1:] == negative.shape else own.any()
        rows = np.flatnonzero(negative & own)
        if len(rows) and (place := cells([(index, int(rows[0]))])):
            yield (
                f"{place}, so the index in {shown(ast.unparse(tree))} is negative and counts from "
                f"the end{likewise(len(rows))}. pandas codes a missing category as -1: leave out "
                "such rows, or give them an index of their own. Indices start at 0."
            )
