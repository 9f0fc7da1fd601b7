"""Tables with a header, whose columns become numbers only when they are asked for."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from mcmc.arrays import Floats
from mcmc.errors import InputError, McmcWarning, suggestion
from mcmc.files.cells import Convention, convention, is_number, is_text, parse_numbers
from mcmc.files.header import commented_header, counts_rows, find_header
from mcmc.files.sheet import Row, Sheet, read_sheet

_TOTAL = re.compile(r"((grand |sub-?)?totals?|sum|summe|gesamt|totaal):?", re.IGNORECASE)
_AVERAGE = re.compile(r"(mean|average|median|overall):?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """The cells under a header. A fault in a column matters only if that column is used."""

    path: str | Path
    header: list[str]  # one name per column; empty over row names
    lines: list[int]  # where each row is in the file
    cells: list[str]  # row after row: a list per row would triple the memory
    usual_mark: str | None
    comments: dict[int, str]  # by line number
    notes: list[str]  # what was skipped or assumed, for the caller to show
    content: str = ""  # of the file, for the quotes and spaces that the cells have lost
    delimiter: str = ","

    @property
    def names(self) -> list[str]:
        """The names of the columns, from left to right."""
        return [name for name in self.header if name]

    @cached_property
    def _columns(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for index, name in enumerate(self.header):
            columns.setdefault(name, []).append(index)
        return columns

    @cached_property
    def _convention(self) -> Convention:
        return convention(self.cells)

    def locator(self, name: str) -> Callable[[int], str]:
        """Names the place of a column's cell, given its row, for messages."""
        return lambda row: f"{self.path}, line {self.lines[row]}, column '{name}'"

    def text(self, name: str) -> list[str]:
        """The cells of a column, without their quotes and outer spaces."""
        return self.cells[self._index(name) :: len(self.header)]

    def written(self, name: str) -> list[str]:
        """The cells of a column as they stand between the delimiters."""
        if not self.content:
            return self.text(name)
        mark = re.escape(self.delimiter)
        cell = rf'(?: *"(?:[^"]|"")*+"|[^{mark}\n]*+)'
        start, between = (" *+", " ++") if self.delimiter == " " else ("", f" *+{mark}")
        pattern = re.compile(rf"{start}(?:{cell}{between}){{{self._index(name)}}}({cell})")
        starts = [0, *accumulate(len(line) + 1 for line in self.content.split("\n"))]
        found = (pattern.match(self.content, starts[line - 1]) for line in self.lines)
        return [own[1] if own else text for own, text in zip(found, self.text(name), strict=True)]

    def _index(self, name: str) -> int:
        columns = self._columns.get(name)
        if not columns:
            raise InputError(f"{self.path} has no column '{name}'. {suggestion(name, self.names)}")
        if len(columns) > 1:
            raise InputError(
                f"{self.path}: columns {columns[0] + 1} and {columns[1] + 1} of the header are "
                f"both named '{name}'. Rename one of them."
            )
        return columns[0]

    def numbers(self, name: str, *, finite: bool = True) -> Floats:
        """A column with a number in every row. Unless `finite`, it may be missing or inf."""
        values = self.parsed(name, finite=finite)
        if _ends_in_its_sum(values):
            place = self.locator(name)(-1)
            message = f"{place}: this is the sum of the values above. Delete it if a total."
            warnings.warn(message, McmcWarning, stacklevel=2)
        return values

    def parsed(self, name: str, *, finite: bool = True) -> Floats:
        """As `numbers`, for a column that need not hold amounts, and so has no total."""
        return parse_numbers(
            self.text(name), self.locator(name), self.usual_mark, finite, lambda: self._convention
        )


def read_table(
    path: str | Path, *, need_header: bool = True, text: str | None = None, totals: bool = False
) -> Table:
    """Read a delimited text file. Unless `need_header`, one that is all numbers gets names.

    Without `need_header` the table is one of draws, where a label such as `total` that recurs
    names a variable. `text` is that of the file, if it has been read. With `totals`, any row may
    have such a label.
    """
    sheet = read_sheet(path, text)
    notes: list[str] = []
    header_line, header = find_header(sheet) or _default_header(sheet, need_header, notes)
    notes += [
        f"{path}, line {line}: skipped as a title."
        for line, _ in sheet.sample
        if line < header_line
    ]
    if len(header) == 1 and _splits_decimal_commas(sheet, header_line):
        sheet = replace(sheet, delimiter="\t")
        notes.append(f"{path} has one column, so its commas were read as part of the numbers.")

    lines, cells = _read_body(sheet, header_line, len(header), notes)
    if not lines:
        raise InputError(f"{path} has no rows under its header. Add the values, one row a line.")
    table = Table(path, header, lines, cells, sheet.usual_mark, sheet.comments, notes)
    if need_header:  # draws have no labels, and can be large
        table = replace(table, content="\n".join(sheet.lines), delimiter=sheet.delimiter)
    if not totals:
        _refuse_totals(table, recurring=need_header)
    notes += [
        f"{path}: column {index + 1} has no name and was left out."
        for index, name in enumerate(header)
        if not name and any(cells[index :: len(header)])
    ]
    return table


def _default_header(sheet: Sheet, need_header: bool, notes: list[str]) -> Row:
    if commented := commented_header(sheet):
        notes.append(f"{sheet.path}, line {commented[0]}: this comment was read as the header.")
        return commented
    line, cells = sheet.sample[0]
    # pandas heads unnamed columns 0, 1, 2, …, which must not pass for data.
    if need_header or not all(cells) or any(map(is_text, cells)) or counts_rows(cells):
        raise InputError(
            f"{sheet.path}, line {line}: found numbers where the header should be. "
            "Start with a line that gives each column a name, such as x or y1."
        )
    notes.append(f"{sheet.path} has no header, so its columns are named by position.")
    return line - 1, [f"x[{index}]" for index in range(len(cells))]


def _splits_decimal_commas(sheet: Sheet, header_line: int) -> bool:
    """Whether the commas under a single name lie within numbers, and follow no row counter."""
    rows = [cells for line, cells in sheet.sample if line > header_line]
    split = [",".join(cells) for cells in rows if len(cells) > 1]
    return (
        sheet.delimiter == ","
        and bool(split)
        and all(is_number(number) and not number.endswith(",") for number in split)
        and not (len(split) == len(rows) and counts_rows([cells[0] for cells in rows]))
    )


def _read_body(
    sheet: Sheet, header_line: int, width: int, notes: list[str]
) -> tuple[list[int], list[str]]:
    lines: list[int] = []
    cells: list[str] = []
    gap: list[int] = []  # empty rows since the last filled one
    skipped = 0
    for line, row in sheet.rows():
        if line <= header_line:
            continue
        if not any(row):
            gap.append(line)
            continue
        if len(row) < width or any(row[width:]):
            raise InputError(
                f"{sheet.path}, line {line}: the header has {width} cell(s) and this row has "
                f"{len(row)}. Give every row one cell per column, quote cells that contain "
                f"{sheet.delimiter!r}, and start any remark with '# '."
            )
        if gap:
            if width == 1:  # in one column, an empty row is how a missing value looks
                lines += gap
                cells += [""] * len(gap)
            else:
                skipped += len(gap)
            gap = []
        lines.append(line)
        cells += row[:width]
    notes += [
        f"{sheet.path}, line {line}: skipped as a comment, though it looks like a row."
        for line, comment in sheet.comments.items()
        if line > header_line
        and _looks_like_row(comment.lstrip("# ").split(sheet.delimiter), width)
    ]
    if skipped:
        notes.append(f"{sheet.path}: skipped {skipped} empty row(s).")
    return lines, cells


def _looks_like_row(cells: list[str], width: int) -> bool:
    return len(cells) == width and any(is_number(cell.strip()) for cell in cells)


def _refuse_totals(table: Table, recurring: bool) -> None:
    """Refuse a row labelled as a total in the first column, or as any summary in the last row."""
    width = len(table.header)
    first = table.cells[::width]
    labels = zip(table.lines, first, strict=True)
    found = [(line, label) for line, label in labels if _TOTAL.fullmatch(label)]
    if not recurring and len(found) > 1:
        found = []
    elif found:
        # A total never follows itself, except at the end. A label that does names a group.
        groups = {label for label, following in pairwise(first[:-1]) if label == following}
        found = [(line, label) for line, label in found if label not in groups]
    found += [
        (table.lines[-1], label)
        for label in table.cells[-width:]
        if (_TOTAL.fullmatch(label) or _AVERAGE.fullmatch(label)) and table.cells.count(label) == 1
    ]
    if found:
        line, label = found[0]
        raise InputError(
            f"{table.path}, line {line}: '{label}' marks a summary of other rows. "
            "Delete the row, or change the label if it is an observation."
        )


def _ends_in_its_sum(values: Floats) -> bool:
    # Fewer than three terms add up to the next value too often by chance.
    if np.count_nonzero(values[:-1]) < 3 or values[-1] == 0:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        return bool(abs(values[:-1].sum() / values[-1] - 1) < 1e-9)
