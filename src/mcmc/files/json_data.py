"""Data in JSON: names with numbers and nested lists, as for Stan, or a table saved by pandas."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mcmc.arrays import Floats
from mcmc.errors import InputError
from mcmc.files.columns import GivenColumns, Position, element_name
from mcmc.files.json_text import EXAMPLE, Address, decode, line_of, reread
from mcmc.files.labels import LabelCells, number_in

_SUFFIXES = (".json", ".jsonl", ".ndjson")
_OPENING = re.compile(r"""\s*(\[\s*)?\{\s*["'}]""")
_EXACT = 2**53  # doubles hold every integer up to this


class _Field(NamedTuple):
    """The values under a name. Those of a row are at (*before, the row's key, *after)."""

    values: Any
    before: Address
    after: Address = ()
    keys: Sequence[str] = ()  # of the rows, unless they are in a list

    def address(self, position: Position) -> Address:
        if not position:
            return self.before
        row, *rest = position
        return (*self.before, self.keys[row] if self.keys else row, *self.after, *rest)


def is_json(path: Path, text: str) -> bool:
    return path.suffix.lower() in _SUFFIXES or bool(_OPENING.match(text))


class JsonColumns(GivenColumns):
    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        top, self.text = decode(path, text)
        self._fields = self._laid_out(top)

    def __getstate__(self) -> dict[str, Any]:
        """The text is far smaller than its values, and is parsed again only if need be."""
        return {"path": self.path, "text": self.text}

    @cached_property
    def _fields(self) -> dict[str, _Field]:
        return self._laid_out(reread(self.text, float))

    @cached_property
    def values(self) -> dict[str, Any]:  # type: ignore[override]
        return {name: field.values for name, field in self._fields.items()}

    def _laid_out(self, top: Any) -> dict[str, _Field]:
        match top:
            case [_, *_] if _all(dict, top):
                return _records(top, ())
            case {"schema": {"fields": _}, "data": [*rows]} if _all(dict, rows):
                return _records(rows, ("data",))
            case {"columns": [*names], "data": [*rows]} if (
                top.keys() <= {"columns", "index", "data"} and _all(str, names) and _all(list, rows)
            ):
                return self._split(names, rows)
            case dict():
                return _keyed(top) or {name: _Field(own, (name,)) for name, own in top.items()}
        found = "a list of values" if isinstance(top, list) else "a single value"
        raise InputError(
            f"{self.path}, line {line_of(self.text, ())}: the file holds {found}, with no names. "
            f"{EXAMPLE}."
        )

    def _split(self, names: list[str], rows: list[list[Any]]) -> dict[str, _Field]:
        for index, name in enumerate(names):
            if names.index(name) < index:
                raise InputError(
                    f"{self.path}, line {line_of(self.text, ('columns', index))}: two columns are "
                    f"named '{name}'. Rename one of them."
                )
        for index, row in enumerate(rows):
            if len(row) != len(names):
                raise InputError(
                    f"{self.path}, line {line_of(self.text, ('data', index))}: the key 'data' is "
                    f"ragged: data[{index}] has {len(row)} value(s), but 'columns' has "
                    f"{len(names)}. Give every row one value for each column."
                )
        return {
            name: _Field([row[index] for row in rows], ("data",), (index,))
            for index, name in enumerate(names)
        }

    def _line(self, name: str, position: Position) -> str:
        return f"line {line_of(self.text, self._fields[name].address(position))}"

    def subject(self, name: str, position: Position = ()) -> str:
        return f"{self.path}, {self._line(name, position)}: the key '{name}'"

    def refer(self, name: str, row: int) -> str:
        return f"{self._line(name, (row,))}, position {row}"

    def describe(self, name: str, position: Position) -> tuple[str, str]:
        return f"{self.path}, {self._line(name, position)}", element_name(name, position)

    def convert(self, name: str, shape: Position, items: Any) -> Floats:
        items = items if shape else [self.values[name]]
        if set(map(type, items)) <= {float, int, bool}:
            with suppress(OverflowError):
                numbers = np.array(items, np.float64).reshape(shape)
                if (np.abs(numbers) < _EXACT).all():
                    return numbers
        numbers = np.empty(len(items))
        for index, item in enumerate(items):
            try:
                numbers[index] = _number(item)
            except ValueError as error:
                raise self.fault(name, shape, index, *error.args) from None
        return numbers.reshape(shape)

    def text_in(self, name: str) -> str | None:
        """Identifiers too long for a double are of use only as labels."""
        items = self.values[name] if isinstance(self.values[name], list) else []
        return super().text_in(name) or next(map(str, filter(_loses_digits, items)), None)

    def label_cells(self, name: str) -> LabelCells:
        cells, items = super().label_cells(name), self.values[name]
        fractions = [isinstance(item, float) and not item.is_integer() for item in items]
        if not any(fractions):
            return cells
        # 1.1 and 1.10 are one number, but may have been meant as two labels.
        spelt = self._laid_out(reread(self.text, str))[name].values
        rows = zip(fractions, spelt, cells.texts, strict=True)
        return replace(cells, written=[own if fraction else text for fraction, own, text in rows])


def _number(item: Any) -> float:
    """NaN if it is missing. A ValueError has what was found and what would work."""
    if isinstance(item, dict):
        raise ValueError("names of its own", "Give each inner value a name at the top level")
    if isinstance(item, str):
        return math.nan if number_in(item) is None else float(item)
    if isinstance(item, float) and math.isinf(item):  # a written infinity is a string
        raise ValueError("a number too large for double precision", "Rescale the values")
    if _loses_digits(item):
        raise ValueError(
            f"an integer beyond 2**53, {item!s:.30}, which would lose digits",
            "Subtract an origin or rescale the values",
        )
    return math.nan if item is None else float(item)


def _loses_digits(item: Any) -> bool:
    return isinstance(item, int) and (item.bit_length() > 1023 or float(item) != item)


def _all(kind: type, items: Any) -> bool:
    return all(isinstance(item, kind) for item in items)


def _records(rows: list[Any], before: Address, keys: Sequence[str] = ()) -> dict[str, _Field]:
    """A mapping for each row. R leaves out the key of a missing value."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: _Field([row.get(name) for row in rows], before, (name,), keys) for name in names}


def _keyed(top: dict[str, Any]) -> dict[str, _Field]:
    """A table with a key for each row, inside the columns or outside them; or else nothing."""
    if not top or not _all(dict, top.values()):
        return {}
    if any(isinstance(cell, list | dict) for inner in top.values() for cell in inner.values()):
        return {}
    if all(map(str.isdecimal, top)):
        keys = _in_order(list(top))
        return _records([top[key] for key in keys], (), keys)
    first, *others = top.values()
    if any(other.keys() != first.keys() for other in others):
        return {}
    keys = _in_order(list(first))
    return {
        name: _Field([own[key] for key in keys], (name,), (), keys) for name, own in top.items()
    }


def _in_order(keys: list[str]) -> list[str]:
    """That of the file, unless row numbers were sorted as text, which puts 10 before 2."""
    for start in (0, 1):
        numbers = [str(row) for row in range(start, start + len(keys))]
        if keys == sorted(numbers):
            return numbers
    return keys
