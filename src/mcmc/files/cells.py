"""What a cell holds: a number with a decimal point or comma, a missing value, or text."""

import contextlib
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mcmc.arrays import Floats
from mcmc.errors import InputError

_MISSING = {"", ".", "-", "–", "—", "?", "na", "n/a", "<na>", "nan", "null", "none", "missing"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)")
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.IGNORECASE)
_SPACERS = " \u00a0\u2009\u202f'’"  # between groups of three digits, whatever the decimal mark
_NUMBER = {
    mark: re.compile(
        rf"[+−-]?(?:(?:[1-9]\d{{0,2}}(?:[{other}{_SPACERS}]\d{{3}})+|\d+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][+−-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {
    mark: str.maketrans(mark + "−", ".-", other + _SPACERS) for mark, other in (".,", ",.")
}
_EITHER_WAY = re.compile(r"[+−-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 or 1.234


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def is_quantity(cell: str) -> bool:
    """Whether a cell is a number or a fraction such as 1/3."""
    return all(is_number(part.strip()) for part in cell.split("/", 1))


def is_text(cell: str) -> bool:
    """Whether a cell is neither a number nor a stand-in for one."""
    return not (is_number(cell) or _is_missing(cell) or _NOT_FINITE.fullmatch(cell))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves, by being a number under that mark alone."""
    return {mark for cell in cells if (mark := _proven_mark(cell))}


class Convention(NamedTuple):
    """How some cells write numbers."""

    mark: str | None  # the decimal mark, if they prove one and only one
    grouped: bool  # whether they separate thousands with the other


def convention(cells: Iterable[str]) -> Convention:
    marked = {cell for cell in cells if "." in cell or "," in cell}
    marks = decimal_marks(marked)
    return Convention(marks.pop() if len(marks) == 1 else None, any(map(_proves_grouping, marked)))


def parse_numbers(
    cells: Sequence[str],
    locate: Callable[[int], str],
    usual_mark: str | None,
    finite: bool = True,
    elsewhere: Callable[[], Convention] | None = None,
) -> Floats:
    """Cells that share one decimal mark, as numbers.

    `locate` names the place of a cell for messages. `usual_mark` is what the rest of the file
    suggests, and counts only if the cells prove nothing. `elsewhere` gives the whole file's
    convention, and is asked only about a cell such as 1,234. Unless `finite`, nan and inf pass,
    and a missing value is NaN.
    """
    joined = "".join(cells)
    present = {mark for mark in ".," if mark in joined}
    # Most columns are plain. Python's float is ten times faster than the patterns above.
    if present <= {usual_mark} and "_" not in joined:
        plain = (cell.replace(",", ".") for cell in cells) if "," in present else cells
        with contextlib.suppress(ValueError):
            values = np.fromiter(map(float, plain), np.float64, len(cells))
            if not finite or np.isfinite(values).all():
                return values

    mark = next(filter(None, map(_proven_mark, cells)), usual_mark)
    grouped = any(_proves_grouping(cell) for cell in cells)
    if elsewhere and not grouped and any(_is_open(cell, mark) for cell in cells):
        whole = elsewhere()
        if whole.mark:
            mark, grouped = whole
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        try:
            values[index] = _parse(cell, mark, grouped, finite)
        except ValueError as error:
            raise InputError(f"{locate(index)}: {error}") from None
    return values


def _parse(cell: str, mark: str | None, grouped: bool, finite: bool) -> float:
    if not finite and _NOT_FINITE.fullmatch(cell):
        return float(cell)
    if _is_missing(cell):
        if not finite:
            return np.nan
        found = f"'{cell}'" if cell else "an empty cell"
        raise ValueError(f"the value is missing ({found}). Fill it in or delete the row.")
    if not is_number(cell):
        if cell.lower() in ("true", "false", "yes", "no"):
            raise ValueError(f"'{cell}' is not a number. Write 1 for true and 0 for false.")
        raise ValueError(f"'{cell[:60]}' is not a number. Write only a finite number, like -12.5.")
    if _is_open(cell, mark) and not grouped:
        whole, fraction = cell[:-4], cell[-3:]
        raise ValueError(
            f"'{cell}' could be {whole}{fraction} or a number with three decimals. "
            f"Write {whole}{fraction} or {cell}0."
        )
    mark = mark or "."
    if not _NUMBER[mark].fullmatch(cell):
        raise ValueError(f"'{cell}' is among numbers whose decimal mark is '{mark}'. Use one mark.")
    value = float(cell.translate(_TO_PYTHON[mark]))
    if np.isinf(value):
        raise ValueError(f"'{cell}' is too large for double precision. Rescale the values.")
    return value


def _is_open(cell: str, mark: str | None) -> bool:
    """Whether a cell's one mark could be decimal, though it is not the decimal mark in use."""
    return bool(_EITHER_WAY.fullmatch(cell)) and cell[-4] != mark


def _is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or bool(_SPREADSHEET_ERROR.fullmatch(cell))


def _proven_mark(cell: str) -> str | None:
    marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
    return marks[0] if len(marks) == 1 else None


def _proves_grouping(cell: str) -> bool:
    """True of 1,234.5 and 1.234.567, where one mark can only separate thousands."""
    return cell.count(".") + cell.count(",") > 1 and is_number(cell)
