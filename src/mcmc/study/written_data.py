"""Data that are written in place in a study file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mcmc.arrays import Floats
from mcmc.files.columns import GivenColumns, Position, element_name
from mcmc.files.labels import LabelCells, number_in
from mcmc.study.document import Bare, Document, Key


class WrittenColumns(GivenColumns):
    def __init__(self, values: Mapping[str, Any], document: Document) -> None:
        super().__init__(values)
        self._document = document

    def _key(self, name: str) -> Key:
        """Where a column is written: under `target`, unless it is one of a sweep's values."""
        column = self.values[name]
        pending: list[tuple[Key, Any]] = [(("sweep",), self._document.values.get("sweep"))]
        while pending and isinstance(column, list):
            key, value = pending.pop()
            if value is column:
                return key
            if isinstance(value, dict) or (isinstance(value, list) and len(key) == 2):
                items = value.items() if isinstance(value, dict) else enumerate(value)
                pending += (((*key, part), item) for part, item in items)
        return "target", "data", name

    def _place(self, name: str, position: Position) -> str:
        return self._document.place((*self._key(name), *position))

    def subject(self, name: str, position: Position = ()) -> str:
        return f"{self._place(name, position)}: {'.'.join(map(str, self._key(name)))}"

    def describe(self, name: str, position: Position) -> tuple[str, str]:
        return self._place(name, position), element_name(name, position)

    def flat(self, name: str) -> tuple[Position, Any]:
        """Beside a number such as 1.5, `true` is 1."""
        shape, items = super().flat(name)
        if any(isinstance(item, Bare) and number_in(item) is not None for item in items):
            items = [int(item) if isinstance(item, bool) else item for item in items]
        return shape, items

    def convert(self, name: str, shape: Position, items: Any) -> Floats:
        """The document keeps 1.5 as text, beside whole numbers that it has read."""
        items = items if shape else [self.values[name]]
        for index, item in enumerate(items):
            if isinstance(item, Mapping):
                raise self.fault(name, shape, index, "names of its own", "Give a number")
        return np.array(list(map(_number, items))).reshape(shape)

    def label_cells(self, name: str) -> LabelCells:
        """2.0 is 2, as in a CSV or JSON file."""
        cells = super().label_cells(name)
        pairs = zip(self.values[name], cells.texts, strict=True)
        texts = [_whole(text) if isinstance(item, Bare) else text for item, text in pairs]
        return replace(cells, texts=texts)


def _number(item: Any) -> float:
    missing = item is None or (isinstance(item, str) and number_in(item) is None)
    return np.nan if missing else float(item)


def _whole(text: str) -> str:
    return text[:-2] if re.fullmatch(r"-?\d+\.0", text) else text
