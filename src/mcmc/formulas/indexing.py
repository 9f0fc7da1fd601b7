"""Subscripts as NumPy reads them, on up to two axes. Each becomes a list of positions."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcmc.arrays import Floats, Integers
from mcmc.formulas.graph import Node, ShapeError, allowed, common_shape, fixed, in_words, take
from mcmc.formulas.labelling import distinct_labels
from mcmc.formulas.operators.logic import TESTS
from mcmc.formulas.origins import Column, cells, citing, lone, rows_behind
from mcmc.formulas.patterns import written
from mcmc.formulas.recursion import pick


class Span(NamedTuple):
    start: Node | None = None
    stop: Node | None = None
    step: Node | None = None


Key = Node | Span | None  # a node is known, or else is a recursion's table; None is a new axis


def indexed(array: Node, keys: Sequence[Key]) -> Node:
    if (spare := len(array.shape) - sum(key is not None for key in keys)) < 0:
        raise ShapeError(f"there are too many indices for {in_words(array.shape)}")
    match keys:
        case [Node(shape=(_, _) as shape) as test] if shape == array.shape and is_test(test):
            return take(array, _passing(test).value)
    positions = np.zeros(1, np.int64)  # here and below, the first axis is a recursion's step
    labels: list[tuple[str, ...] | None] = []
    axis, before, stepped = 0, None, False
    for key in (*keys, *[Span()] * spare):
        own = np.zeros((1, 1), np.int64)
        if key is not None:
            key = _unmasked(key, array, axis) if isinstance(key, Node) else key
            own = _positions(key, array.shape[axis])
            stepped |= _is_stepped(key)
            axis += 1
        names = array.labels[axis - 1] if array.labels and isinstance(key, Span) else None
        labels += [names and tuple(names[k] for k in own[0])] * (own.ndim - 1)
        own = own * math.prod(array.shape[axis:])
        if isinstance(key, Node) and isinstance(before, Node):  # A[i, j] takes them in pairs
            axes = len(common_shape(before.shape, key.shape))
            positions, labels = _widened(positions, max(axes, positions.ndim - 1)), []
        else:
            allowed(positions.shape[1:] + own.shape[1:])
            positions = positions.reshape(positions.shape + (1,) * (own.ndim - 1))
        positions, before = positions + _widened(own, positions.ndim - 1), key
    if stepped:
        return pick(array, positions)
    return replace(take(array, positions[0]), labels=tuple(labels) if any(labels) else ())


def _unmasked(key: Node, array: Node, axis: int) -> Node:
    """A test on each element keeps those that pass it, as in y[x > 0].

    On a variable, or on any pair of unknowns, a test is worth 0 or 1 and so chooses between two.
    """
    length = array.shape[axis]
    chooses = array.operation == "variable" or (length <= 2 and not array.known)
    if len(key.shape) != 1 or chooses or not is_test(key):
        return key
    if key.size == length:
        return _passing(key)
    if length > 2:
        raise ShapeError(f"the test has {key.size} elements, but it picks among {length}")
    return key


def _passing(test: Node) -> Node:
    if not test.known:
        raise ShapeError("a test that changes with the step cannot pick elements; use where(...)")
    if not test.value.any():
        raise ShapeError("no element passes the test")
    return fixed(np.flatnonzero(test.value))


def is_test(key: Node) -> bool:
    while not isinstance(key, Column) and written(key).operation in ("take", "pick"):
        key = written(key).arguments[0]
    if isinstance(key, Column) and len(key.shape) == 1 and np.isin(key.value, (0, 1)).all():
        return all(label.lower() in ("true", "false") for label in distinct_labels(key)[0])
    return written(key).operation in TESTS


def _widened(positions: Integers, axes: int) -> Integers:
    steps, *shape = positions.shape
    return positions.reshape(steps, *[1] * (axes - len(shape)), *shape)


def _is_stepped(key: Node | Span) -> bool:
    return any(node and not node.known for node in (key if isinstance(key, Span) else [key]))


def _by_step(node: Node) -> Floats:
    return np.asarray(node.value)[None] if node.known else np.asarray(node.value)


def _positions(key: Node | Span, length: int) -> Integers:
    wanted = _spanned(key, length) if isinstance(key, Span) else _by_step(key)
    if not wanted.size:
        raise ShapeError("the slice is empty")
    lowest = 0 if _is_stepped(key) else -length
    valid = (wanted == np.floor(wanted)) & (lowest <= wanted) & (wanted < length)
    if valid.all():
        return wanted.astype(np.int64) % length
    step, at = divmod(int(np.argmin(valid)), wanted[0].size)
    wrong = wanted[step].flat[at]
    place = cells([(key, at)], step) if isinstance(key, Node) else ""
    of_rows = isinstance(key, Node) and bool(rows_behind(key))
    cause = (
        f"the index {wrong:.15g}{citing(place)} is not one of 0 to {length - 1} "
        "(indices start at 0)"
    )
    if wrong < 0 == lowest and not of_rows:
        cause += ". To look further back, give `first` more elements"
    elif of_rows and wanted.min() >= 1 and wanted.max() == length == wrong:
        cause += (
            f". These run from {wanted.min():.15g} to {length}, so they look 1-based: subtract 1, "
            "or declare the variable with `by`"
        )
    raise ShapeError(cause)


def _spanned(span: Span, length: int) -> Floats:
    span = Span(*(node and lone(node) for node in span))
    for node in filter(None, span):
        if node.shape or (node.value != np.floor(node.value)).any() or np.isinf(node.value).any():
            raise ShapeError("the ends and the step of a slice must be whole numbers")
    if span.step and not (span.step.known and span.step.value):
        raise ShapeError(f"the step of a slice cannot {'be 0' if span.step.known else 'change'}")
    if not _is_stepped(span):
        ends = (None if node is None else int(node.value) for node in span)
        return np.arange(float(length))[None, slice(*ends)]
    step = float(span.step.value) if span.step else 1.0
    if not (span.start and span.stop) or np.ptp(span.stop.value - span.start.value):
        raise ShapeError("a slice in a recursion must keep its length, as y[t - 3:t] does")
    counts = np.ceil((span.stop.value - span.start.value) / step)
    return _by_step(span.start)[:, None] + step * np.arange(np.clip(counts[0], 0, length + 1))
