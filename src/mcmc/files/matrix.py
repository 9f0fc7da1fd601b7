"""Square matrices in delimited text, with state names above, beside, both or neither."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from mcmc.arrays import Floats
from mcmc.errors import InputError, McmcWarning
from mcmc.files.cells import is_quantity, is_text, parse_numbers
from mcmc.files.header import counts_rows
from mcmc.files.printed import printed_rows
from mcmc.files.sheet import Row, read_sheet, trimmed
from mcmc.files.text import read_text
from mcmc.labels import matched

_PERCENTAGE = re.compile(r"([+-]?[\d.,]*\d)\s?%")
_MARGIN = re.compile(r"((grand|row|col|column)[ ._]?)?(totals?|sums?|summe|gesamt|all|σ):?")


def read_matrix(path: str | Path) -> tuple[Floats, list[str] | None]:
    """A square matrix of numbers or fractions, and the names of its states if it has any."""
    rows, mark = _read_rows(path)
    rows = _without_margins(path, _rows_under_title(path, rows), mark)
    header = rows.pop(0)[1] if _has_header(rows) else None
    size = len(rows)
    labelled = _has_labels(rows, header)
    for line, cells in rows:
        if len(cells) - labelled != size:
            raise InputError(
                f"{path}, line {line}: found {len(cells) - labelled} entries, but a square matrix "
                f"of {size} row(s) needs {size}. Write every entry, zeros included, leave out "
                "any totals, and name the states with words if at all."
            )
    matrix = _parse_entries(path, rows, int(labelled), mark)
    if header is not None and labelled and len(header) == size + 1:
        header = header[1:]  # the corner
    return matrix, _state_names(path, rows, header, labelled)


def _read_rows(path: str | Path) -> tuple[list[Row], str | None]:
    """The rows that are not empty, and the file's usual decimal mark."""
    if rows := printed_rows(path, read_text(path)):
        return _with_fractions(rows), "."
    sheet = read_sheet(path)
    if _PERCENTAGE.search(last := sheet.lines[sheet.sample[-1][0] - 1]):
        # Percentages did not count as numbers when the delimiter was chosen.
        lines = [re.sub(r"(?<=\d)\s%", "%", line) for line in sheet.lines]
        delimiter = next((each for each in "\t;|," if each in last), " ")
        sheet = replace(sheet, lines=lines, delimiter=delimiter)
    rows = [(line, trimmed(cells)) for line, cells in sheet.rows() if any(cells)]
    rows = [(line, cells) for line, cells in rows if not cells[0].startswith("```")]
    return _with_fractions(rows), sheet.usual_mark


def _with_fractions(rows: list[Row]) -> list[Row]:
    """90% as 90/100, unless percentages are found only where they would name states."""
    # Names above make one row more than a square has; names beside, one column more.
    size = min(len(rows), len(rows[-1][1]))
    size -= size > 1 and [cells[0] for _, cells in rows[1 - size :]] == rows[-size][1][1 - size :]
    if not any(_PERCENTAGE.fullmatch(c) for _, cells in rows[-size:] for c in cells[-size:]):
        return rows
    return [
        (line, [f"{m[1]}/100" if (m := _PERCENTAGE.fullmatch(cell)) else cell for cell in cells])
        for line, cells in rows
    ]


def _is_name(cell: str) -> bool:
    return is_text(cell) and not is_quantity(cell)


def _rows_under_title(path: str | Path, rows: list[Row]) -> list[Row]:
    first = next((index for index, (_, row) in enumerate(rows) if any(map(is_quantity, row))), None)
    if first is None:
        raise InputError(
            f"{path} holds no numbers such as 0.9 or 1/3. Write a row of them on each line."
        )
    # pandas prints the name of its index on a line of its own, under the header.
    if first > 1 and len(rows[first - 1][1]) == 1:
        labels = {cells[0] for _, cells in rows[first:]}
        if labels <= set(rows[first - 2][1]):
            rows, first = [*rows[: first - 1], *rows[first:]], first - 1
    # Of the lines without numbers, only the last can be the header, unless it is a lone cell.
    if first and (len(rows[first - 1][1]) > 1 or len(rows) == first + 1):
        first -= 1
    rows = rows[first:]
    while all(not cells[0] for _, cells in rows):  # empty columns on the left
        rows = [(line, cells[1:]) for line, cells in rows]
    return rows


def _without_margins(path: str | Path, rows: list[Row], mark: str | None) -> list[Row]:
    """The rows without a last row or column of totals."""
    (_, top), (line, bottom) = rows[0], rows[-1]
    column, row = (bool(_MARGIN.fullmatch(cell.casefold())) for cell in (top[-1], bottom[0]))
    if len(rows) < 3 or not (row or column):
        return rows
    if row and column:
        if not _ends_in_sums(path, rows[1:-1], mark):
            return rows
    elif _names_a_state(rows, row):
        return rows
    if row:
        rows = rows[:-1]
        message = f"{path}, line {line}: the row '{bottom[0]}' was left out as a total."
        warnings.warn(message, McmcWarning, stacklevel=3)
    if column:
        rows = [(line, cells[:-1]) for line, cells in rows]
        message = f"{path}: the column '{top[-1]}' was left out as a total."
        warnings.warn(message, McmcWarning, stacklevel=3)
    return rows


def _names_a_state(rows: list[Row], beside: bool) -> bool:
    """Whether the matrix is square as it is, with names only beside it or else only above."""
    if beside:
        return len(rows[-1][1]) == len(rows) + 1
    return len(rows[0][1]) == len(rows[-1][1]) == len(rows) - 1


def _ends_in_sums(path: str | Path, rows: list[Row], mark: str | None) -> bool:
    """Whether each labelled row ends in the sum of its entries, and not in half of a sum of 1."""
    if any(len(cells) != len(rows) + 2 for _, cells in rows):
        return False
    entries = _parse_entries(path, rows, 1, mark)
    totals = entries[:, -1]
    return np.allclose(entries[:, :-1].sum(axis=1), totals, rtol=0.03) and totals.max() > 0.6


def _could_name_states(cells: list[str]) -> bool:
    """Words or distinct integers, but not 0 and 1 alone, which may as well be probabilities."""
    return (
        all(_is_name(cell) or cell.isdecimal() for cell in cells)
        and len(set(cells)) == len(cells)
        and not set(cells) <= {"0", "1"}
    )


def _has_header(rows: list[Row]) -> bool:
    top, first_column = rows[0][1], [cells[0] for _, cells in rows[1:]]
    if not first_column:
        return False
    if not any(map(is_quantity, top)):
        return True
    if len(top) == len(first_column):
        return _could_name_states(top)
    return not is_quantity(top[0]) and sorted(top[1:]) == sorted(first_column)


def _has_labels(rows: list[Row], header: list[str] | None) -> bool:
    first_column = [cells[0] for _, cells in rows]
    if all(map(_is_name, first_column)):
        return True
    if len(rows[0][1]) != len(rows) + 1:
        return False
    confirmed = header is not None and (len(header) > len(rows) or header == first_column)
    return confirmed or _could_name_states(first_column)


def _parse_entries(
    path: str | Path, rows: list[Row], first_column: int, mark: str | None
) -> Floats:
    height, width = len(rows), len(rows[0][1]) - first_column

    def locate(index: int) -> str:
        row, column = divmod(index % (height * width), width)
        return f"{path}, line {rows[row][0]}, column {first_column + column + 1}"

    entries = [cell for _, cells in rows for cell in cells[first_column:]]
    parts = [
        cell.split("/") if "/" in cell and is_quantity(cell) else (cell, "1") for cell in entries
    ]
    cells = [part[side].strip() for side in (0, 1) for part in parts]
    numerators, denominators = parse_numbers(cells, locate, mark).reshape(2, height, width)
    if len(zeros := np.flatnonzero(denominators == 0)):
        index = int(zeros[0])
        raise InputError(f"{locate(index)}: '{entries[index]}' divides by zero. Correct it.")
    return np.asarray(numerators / denominators)


def _state_names(
    path: str | Path, rows: list[Row], header: list[str] | None, labelled: bool
) -> list[str] | None:
    labels = [cells[0] for _, cells in rows] if labelled else None
    names = header or labels
    if names is None:
        return None
    if len(names) != len(rows) or len(set(names) - {""}) != len(rows):
        raise InputError(
            f"{path}: the {len(rows)} states are named {', '.join(map(repr, names[:30]))}. Give "
            "each state one name of its own, and start any title with '# '."
        )
    # R and pandas number the rows of a matrix that has only column names.
    if labels and not (counts_rows(labels) and set(labels).isdisjoint(names)):
        for k, position in enumerate(matched(labels, names)):
            if position != k:
                raise InputError(
                    f"{path}, line {rows[k][0]}: this row is '{labels[k]}', but the header has "
                    f"'{names[k]}' in its place. Give rows and columns the same names in the "
                    "same order."
                )
        return labels
    return names
