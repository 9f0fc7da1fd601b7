"""The columns of a table as a target's data: numbers, truth values or labels."""

import re
from collections.abc import Sequence

import numpy as np

from mcmc.arrays import Floats
from mcmc.errors import InputError
from mcmc.files.cells import is_number, is_text
from mcmc.files.columns import Position
from mcmc.files.labels import LabelCells, number_in, number_label
from mcmc.files.table import Table

_TRUTH = {"false": 0.0, "true": 1.0}
_SCIENTIFIC = re.compile(r"-?\d([.,]\d+)?[eE][+-]\d+")  # as np.savetxt writes all, and R 100000


class TableColumns:
    def __init__(self, table: Table) -> None:
        self.table = table

    @property
    def names(self) -> list[str]:
        return self.table.names

    @property
    def notes(self) -> list[str]:
        return self.table.notes

    def describe(self, name: str, position: Position) -> tuple[str, str]:
        return f"{self.table.path}, line {self.table.lines[position[0]]}", f"column '{name}'"

    def numbers(self, name: str) -> Floats:
        cells = self.table.text(name)
        if _are_truth_values(cells):
            return np.array([_TRUTH[cell.lower()] for cell in cells])
        return self.table.numbers(name)

    def text_in(self, name: str) -> str | None:
        cells = list(dict.fromkeys(self.table.text(name)))
        if _are_truth_values(cells):
            return None
        # A word such as None stands for a missing value only among numbers.
        return next(filter(is_text if any(map(is_number, cells)) else None, cells), None)

    def label_cells(self, name: str) -> LabelCells:
        """Spaces around a cell lay the file out. Inside quotes they are part of the label."""
        table = self.table
        cells, written = table.text(name), table.written(name)
        quoted = [own.lstrip(" ").startswith('"') for own in written]
        plain = self._plain_numbers(name)
        texts = [plain.get(cell, cell) for cell in cells]
        for row in np.flatnonzero(quoted):
            written[row] = written[row].lstrip(" ")[1:-1].replace('""', '"')
            if written[row] != cells[row]:
                texts[row] = written[row].replace(cells[row], texts[row])
        return LabelCells(
            texts, table.locator(name), lambda row: f"line {table.lines[row]}", written, quoted
        )

    def _plain_numbers(self, name: str) -> dict[str, str]:
        """The labels of a numeric column, free of how a program writes floats: 2.0 is 2.

        Nothing is changed if two cells, such as 1.1 and 1.10, are one number.
        """
        try:
            values = dict(zip(self.table.text(name), self.table.parsed(name).tolist(), strict=True))
        except InputError:
            return {}
        zeros = r"\.0+$" if all(value.is_integer() for value in values.values()) else r"\.0$"
        labels = {cell: _plain(cell, value, zeros) for cell, value in values.items()}
        distinct = {own if number_in(own) is None else number_in(own) for own in labels.values()}
        return labels if len(distinct) == len(labels) else {}


def _plain(cell: str, value: float, zeros: str) -> str:
    if _SCIENTIFIC.fullmatch(cell):
        return number_label(value)
    label = re.sub(zeros, "", cell.replace(",", ".").replace("−", "-"))
    return label if number_in(label) is not None and float(label) == value else cell


def _are_truth_values(cells: Sequence[str]) -> bool:
    return all(cell.lower() in _TRUTH for cell in cells)
