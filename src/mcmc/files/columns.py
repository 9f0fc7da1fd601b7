"""Named values in memory, each read as numbers or as labels only when it is asked for."""

import datetime
import sys
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, Protocol

import numpy as np

from mcmc.arrays import Floats
from mcmc.errors import InputError
from mcmc.files.cells import is_number, is_text
from mcmc.files.labels import LabelCells, number_in, number_label
from mcmc.reals import real_array, refuse_masked

Position = tuple[int, ...]


class Columns(Protocol):
    """A source of data. A fault in a column matters only if that column is used."""

    @property
    def names(self) -> Sequence[str]: ...

    @property
    def notes(self) -> Sequence[str]: ...

    def numbers(self, name: str) -> Floats:
        """With at most two axes, and nothing missing."""

    def text_in(self, name: str) -> str | None:
        """A value that shows the column not to be numeric, if there is one."""

    def label_cells(self, name: str) -> LabelCells: ...

    def describe(self, name: str, position: Position) -> tuple[str, str]:
        """Where an element is, and what to call it."""


class GivenColumns:
    """A DataFrame, or a mapping of names to numbers, lists and arrays."""

    notes: Sequence[str] = ()

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = values

    @property
    def names(self) -> list[str]:
        return list(self.values.keys())

    def subject(self, name: str, position: Position = ()) -> str:
        """Opens a message about a column, or about one of its elements."""
        return f"the column '{name}'"

    def refer(self, name: str, row: int) -> str:
        return f"position {row}"

    def describe(self, name: str, position: Position) -> tuple[str, str]:
        if len(position) == 1:
            return f"In the row at position {position[0]}", f"column '{name}'"
        return "In the data", element_name(name, position)

    def numbers(self, name: str) -> Floats:
        shape, items = self.flat(name)
        if (index := _first_text(items)) is not None:
            found = f"the text {_label(items[index])[:60]!r}"
            categorical = hasattr(getattr(self.values[name], "dtype", None), "categories")
            remedy = "Number categories with .cat.codes" if categorical else "It is not numeric"
            raise self.fault(name, shape, index, found, remedy)
        numbers = self.convert(name, shape, items)
        if (missing := np.flatnonzero(np.isnan(numbers))).size:
            raise self.fault(
                name, shape, missing[0], "a missing value", "Fill it in or leave it out"
            )
        return numbers

    def convert(self, name: str, shape: Position, items: Any) -> Floats:
        return np.array(real_array(self.values[name], self.subject(name)), order="C")

    def fault(self, name: str, shape: Position, index: Any, found: str, remedy: str) -> InputError:
        position = position_of(index, shape)
        place = f" at position {', '.join(map(str, position))}" if position else ""
        return InputError(f"{self.subject(name, position)} has {found}{place}. {remedy}.")

    def text_in(self, name: str) -> str | None:
        try:
            items = self.flat(name)[1]
        except InputError:
            return None
        return None if (index := _first_text(items)) is None else _label(items[index])

    def label_cells(self, name: str) -> LabelCells:
        shape, items = self.flat(name)
        if len(shape) != 1:
            found = f"has shape {shape}" if shape else "is a single value"
            raise InputError(f"{self.subject(name)} {found}, but labels come one for each row.")
        kinds = list(map(type, items))
        for kind in dict.fromkeys(kinds):
            if issubclass(kind, Mapping | set | complex):
                row = kinds.index(kind)
                found = f"{items[row]!r:.40}"
                raise self.fault(name, shape, row, found, "A label is text or a number")
        return LabelCells(
            [_label(item) for item in items],
            lambda row: f"{self.subject(name, (row,))}, at position {row}",
            lambda row: self.refer(name, row),
        )

    def flat(self, name: str) -> tuple[Position, Any]:
        """The shape of a column, and its items row after row, in a list or an array."""
        if self.names.count(name) > 1:
            raise InputError(f"two columns are named '{name}'. Rename one of them.")
        value = self.values[name]
        if isinstance(value, Mapping):
            raise InputError(
                f"{self.subject(name)} holds names of its own. Give a number, a list, or a list of "
                "rows, and give each inner value a name at the top level."
            )
        if isinstance(value, list | tuple):
            shape, items = self._unnested(name, value)
        else:
            refuse_masked(value, self.subject(name))
            array = np.asarray(value)
            shape, items = array.shape, array.ravel()
        if len(shape) > 2:
            raise InputError(
                f"{self.subject(name)} has more than two axes. Give a number, a list or a list of "
                "rows: split it into matrices, or stack those into one."
            )
        if not len(items):
            raise InputError(f"{self.subject(name)} is empty. Give it at least one value.")
        return shape, items

    def _unnested(self, name: str, items: Sequence[Any]) -> tuple[Position, Any]:
        shape: Position = (len(items),)
        while len(shape) < 3 and any(
            issubclass(kind, list | tuple | np.ndarray) for kind in set(map(type, items))
        ):
            lengths = list(map(_length, items))
            if len(set(lengths)) > 1:
                other = next(index for index, own in enumerate(lengths) if own != lengths[0])
                first, second = (element_name(name, position_of(i, shape)) for i in (0, other))
                raise InputError(
                    f"{self.subject(name, position_of(other, shape))} is ragged: {second} "
                    f"{_size(lengths[other])}, but {first} {_size(lengths[0])}. Give every row the "
                    "same length, or put the values in one list and their groups in another."
                )
            if lengths[0] is None:
                break
            shape, items = (*shape, lengths[0]), list(chain.from_iterable(items))
        return shape, items


def element_name(name: str, position: Position) -> str:
    return f"{name}[{','.join(map(str, position))}]" if position else f"'{name}'"


def position_of(index: Any, shape: Position) -> Position:
    return tuple(map(int, np.unravel_index(index, shape))) if shape else ()


def _length(item: Any) -> int | None:
    return len(item) if isinstance(item, list | tuple) or np.ndim(item) else None


def _size(length: int | None) -> str:
    return "is a single value" if length is None else f"has {length} value{'s' * (length != 1)}"


def _first_text(items: Any) -> int | None:
    """The index of a string that is no number. One such as NA counts only if none is a number."""
    if isinstance(items, np.ndarray) and items.dtype.kind not in "OUST":
        return None
    if not any(issubclass(kind, str | bytes) for kind in set(map(type, items))):
        return None
    if isinstance(items[0], str) and is_text(own := items[0].strip()) and number_in(own) is None:
        return 0  # as in most columns of labels, which need no more reading
    texts = [_label(item).strip() for item in items]
    others = [text for text in dict.fromkeys(texts) if text and number_in(text) is None]
    if len(others) < len(set(texts) - {""}):
        others = [text for text in others if is_text(text) or is_number(text)]
    return texts.index(others[0]) if others else None


def _label(item: Any) -> str:
    """Empty for a missing value."""
    if isinstance(item, str):
        return str(item)
    if isinstance(item, bytes):
        return item.decode(errors="surrogateescape")
    pandas = sys.modules.get("pandas")  # its objects exist only if it is loaded
    if item is None or item is np.ma.masked or (pandas and item is pandas.NA) or item != item:
        return ""
    if isinstance(item, float | np.floating):
        return number_label(item)
    if isinstance(item, np.datetime64):
        item = item.astype("datetime64[us]").item()
    return str(item).removesuffix(" 00:00:00" * isinstance(item, datetime.datetime))
