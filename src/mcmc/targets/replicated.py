"""The data of a simulated replicate: some columns drawn, and the rest from the target's own."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from mcmc.arrays import Floats
from mcmc.files.columns import Columns, GivenColumns, Position, element_name
from mcmc.files.labels import LabelCells
from mcmc.formulas.graph import Node
from mcmc.targets.data import Data, spelling


class _Columns(GivenColumns):
    """A `given` column with `rows[0]` rows is cut, or repeated from its start, to `rows[1]`."""

    def __init__(
        self,
        drawn: Mapping[str, Floats],
        given: Columns,
        dropped: Collection[str],
        rows: tuple[int, int],
    ) -> None:
        super().__init__(drawn)
        self._given, self._rows, self.notes = given, rows, given.notes
        self._kept = [name for name in given.names if spelling(str(name)) not in dropped]

    @property
    def names(self) -> list[str]:
        return [*self._kept, *self.values]

    def _picked(self, length: int) -> list[int]:
        before, after = self._rows
        return [row % length for row in range(after if length == before else length)]

    def numbers(self, name: str) -> Floats:
        if name in self.values:
            return np.asarray(self.values[name])
        numbers = self._given.numbers(name)
        return numbers[self._picked(len(numbers))] if numbers.ndim else numbers

    def text_in(self, name: str) -> str | None:
        return None if name in self.values else self._given.text_in(name)

    def label_cells(self, name: str) -> LabelCells:
        if name in self.values:
            return super().label_cells(name)
        cells = self._given.label_cells(name)
        rows = self._picked(len(cells.texts))
        lists = {key: getattr(cells, key) for key in ("texts", "written", "quoted")}
        picked: dict[str, Any] = {
            key: [own[row] for row in rows] for key, own in lists.items() if len(own)
        }
        return replace(cells, **picked)  # a message names a label's first row, which has not moved

    def describe(self, name: str, position: Position) -> tuple[str, str]:
        if name in self.values:
            return "In a simulated data set", element_name(name, position)
        if position and self._rows[0] <= position[0] < self._rows[1]:
            position = (position[0] % self._rows[0], *position[1:])
        return self._given.describe(name, position)


class ReplicateData(Data):
    """`levels` gives every label that a drawn column can hold, whichever this data set has."""

    def __init__(
        self,
        given: Data,
        drawn: Mapping[str, Floats],
        levels: Mapping[str, Sequence[str]],
        dropped: Collection[str] = (),
        rows: tuple[int, int] = (0, 0),
    ) -> None:
        super().__init__(_Columns(drawn, given._source, {*drawn, *dropped}, rows))
        self._levels = levels

    def levels(self, name: str) -> tuple[str, ...]:
        return tuple(self._levels[name]) if name in self._levels else super().levels(name)

    def holding(self, drawn: Mapping[str, Floats], leaves: Mapping[str, Node] = {}) -> Self:
        """With other values in some drawn columns, or with `leaves` to stand for them."""
        other = type(self)(self, drawn, self._levels)
        other._headers, other.leaves, other.is_checked = self._headers, leaves, True
        for cache in ("_columns", "_labels", "_texts"):
            read = getattr(self, cache).items()
            setattr(other, cache, {name: own for name, own in read if name not in drawn})
        return other
