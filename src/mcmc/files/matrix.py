"""Square matrices in delimited text, with state names above, beside, both or neither."""

from pathlib import Path

import numpy as np

from mcmc.arrays import Floats
from mcmc.errors import InputError
from mcmc.files.cells import is_quantity, is_text, parse_numbers
from mcmc.files.header import counts_rows
from mcmc.files.sheet import Row, Sheet, read_sheet, trimmed


def read_matrix(path: str | Path) -> tuple[Floats, list[str] | None]:
    """A square matrix of numbers or fractions, and the names of its states if it has any."""
    sheet = read_sheet(path)
    rows = _rows_under_title(sheet)
    header = rows.pop(0)[1] if _has_header(rows) else None
    size = len(rows)
    labelled = _has_labels(rows, header)
    for line, cells in rows:
        if len(cells) - labelled != size:
            raise InputError(
                f"{path}, line {line}: found {len(cells) - labelled} entries, but a square matrix "
                f"of {size} row(s) needs {size}. Write every entry, zeros included, and name the "
                "states with words if at all."
            )
    matrix = _parse_entries(sheet, rows, first_column=int(labelled))
    if header is not None and labelled and len(header) == size + 1:
        header = header[1:]  # the corner
    return matrix, _state_names(path, rows, header, labelled)


def _is_name(cell: str) -> bool:
    return is_text(cell) and not is_quantity(cell)


def _rows_under_title(sheet: Sheet) -> list[Row]:
    rows = [(line, trimmed(cells)) for line, cells in sheet.rows() if any(cells)]
    first = next((index for index, (_, row) in enumerate(rows) if any(map(is_quantity, row))), None)
    if first is None:
        raise InputError(
            f"{sheet.path} holds no numbers such as 0.9 or 1/3. Write a row of them on each line."
        )
    # Of the lines without numbers, only the last can be the header, unless it is a lone cell.
    if first and (len(rows[first - 1][1]) > 1 or len(rows) == first + 1):
        first -= 1
    rows = rows[first:]
    while all(not cells[0] for _, cells in rows):  # empty columns on the left
        rows = [(line, cells[1:]) for line, cells in rows]
    return rows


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


def _parse_entries(sheet: Sheet, rows: list[Row], first_column: int) -> Floats:
    size = len(rows)

    def locate(index: int) -> str:
        row, column = divmod(index % size**2, size)
        return f"{sheet.path}, line {rows[row][0]}, column {first_column + column + 1}"

    entries = [cell for _, cells in rows for cell in cells[first_column:]]
    parts = [
        cell.split("/") if "/" in cell and is_quantity(cell) else (cell, "1") for cell in entries
    ]
    cells = [part[side].strip() for side in (0, 1) for part in parts]
    numerators, denominators = parse_numbers(cells, locate, sheet.usual_mark).reshape(2, size, size)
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
        for (line, _), label, name in zip(rows, labels, names, strict=True):
            if label != name:
                raise InputError(
                    f"{path}, line {line}: this row is '{label}', but the header has '{name}' in "
                    "its place. Give rows and columns the same names in the same order."
                )
    return names
