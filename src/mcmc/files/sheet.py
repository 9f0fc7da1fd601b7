"""A delimited text file as rows of cells, before any row is taken for a header."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

from mcmc.errors import InputError
from mcmc.files.cells import Convention, convention, decimal_marks, is_quantity
from mcmc.files.text import read_text

Row = tuple[int, list[str]]  # the line where it starts, counted from 1, and its trimmed cells

_SAMPLE_ROWS = 100
_DELIMITERS = "\t;|,"  # a comma loses ties, as it may be a decimal mark
_DECLARATION = re.compile(r'"?sep=(.)"?[\s,;]*', re.IGNORECASE)
# A row can start with # too (#N/A, a column named #), so a comment needs a space after it.
_COMMENT = re.compile(r' *"?#+(?: |$)')


@dataclass(frozen=True)
class Sheet:
    """The lines of a file and the delimiter that splits them."""

    path: str | Path
    lines: list[str]
    comments: dict[int, str]  # by line number
    delimiter: str

    def rows(self) -> Iterator[Row]:
        """Every row but the comments, empty ones included."""
        space_after_quote = re.compile(rf'" +(?={re.escape(self.delimiter)}|$)')
        lines = (
            "" if number in self.comments else space_after_quote.sub('"', line.strip(" ")) + "\n"
            for number, line in enumerate(self.lines, start=1)
        )
        # Strict, or an unclosed quote would swallow the rows after it.
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        start = 1
        try:
            for cells in reader:
                if start not in self.comments:
                    yield start, [cell.strip() for cell in cells]
                start = reader.line_num + 1
        except csv.Error:
            raise InputError(
                f"{self.path}, line {start}: a quoted cell is not closed where it should be. "
                'Quote whole cells, and write a quote inside one as "".'
            ) from None

    @cached_property
    def sample(self) -> list[Row]:
        """The first rows that are not empty, from which the layout is inferred."""
        return list(islice((row for row in self.rows() if any(row[1])), _SAMPLE_ROWS))

    @cached_property
    def usual_mark(self) -> str | None:
        """The decimal mark that the file suggests, or None if it leaves both open."""
        cells = [cell for _, row in self.sample for cell in row]
        if self.delimiter == ",":
            return "," if convention(cells) == Convention(",", grouped=True) else "."
        marks = decimal_marks(cells)
        if len(marks) == 1:
            return marks.pop()
        # Spreadsheets use semicolons where the point separates thousands.
        return None if marks or self.delimiter == ";" else "."


def read_sheet(path: str | Path, text: str | None = None) -> Sheet:
    """Read a file and find its delimiter: the declared one, or the one that frees most numbers."""
    lines = (read_text(path) if text is None else text).split("\n")
    comments = {number: line for number, line in enumerate(lines, 1) if _COMMENT.match(line)}
    if declared := _DECLARATION.fullmatch(lines[0]):
        sheet = Sheet(path, ["", *lines[1:]], comments, declared[1])
    else:
        sheet = max((Sheet(path, lines, comments, each) for each in _DELIMITERS), key=_merit)
        if not _merit(sheet)[0] and _merit(spaced := replace(sheet, delimiter=" "))[0]:
            sheet = spaced
    if not sheet.sample:
        raise InputError(f"{path} is empty. It should hold rows of numbers.")
    return sheet


def trimmed(cells: list[str]) -> list[str]:
    """A row without the empty cells that pad its end."""
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _merit(sheet: Sheet) -> tuple[int, bool]:
    """How many numbers a delimiter frees near the top, and whether it splits the data at all."""
    try:
        rows = [cells for _, cells in sheet.sample]
    except InputError:
        # Quotes that do not fit this delimiter, or any: score the right one high enough to report.
        rows = [line.split(sheet.delimiter) for line in sheet.lines[:_SAMPLE_ROWS] if line]
    numbers = sum(is_quantity(cell) for cells in rows for cell in cells)
    return numbers, bool(rows) and len(rows[-1]) > 1
