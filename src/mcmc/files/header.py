"""Which row of a sheet names its columns."""

import re
from statistics import mode

from mcmc.files.cells import is_number, is_text
from mcmc.files.sheet import Row, Sheet, trimmed

_SUBSCRIPT = re.compile(r"\[[^\]]*\]")  # as in z[1,2], whose comma separates no names


def find_header(sheet: Sheet) -> Row | None:
    """The header, with one name per column of the data; row names get an empty name.

    Of the rows above the first clean row of data, it is the one that puts most text over the
    columns of numbers. That tells it from a title above and from a faulty row below.
    """
    numeric_rows = [cells for _, cells in sheet.sample if any(map(is_number, cells))]
    if not numeric_rows:
        line, cells = sheet.sample[0]
        return line, trimmed(cells)
    padded_width = mode(len(cells) for cells in reversed(numeric_rows))
    data = [cells for cells in numeric_rows if len(cells) == padded_width]
    width = max(len(trimmed(cells)) for cells in data)
    numeric = {index for index in range(width) if any(is_number(row[index]) for row in data)}
    filled_lines = {line for line, _ in sheet.sample} | sheet.comments.keys()

    best, best_merit = None, (0, False, False, False, 0)
    for line, cells in sheet.sample:
        one_short = len(cells) == width - 1
        aligned = ["", *cells] if one_short else cells
        labels = [cell for index, cell in enumerate(aligned) if index in numeric and is_text(cell)]
        if labels:
            fits = width <= len(trimmed(cells)) <= padded_width
            words = not any(" " in label for label in labels)
            # Between equals, a row of words is followed by a fault; a row of prose is a title.
            merit = (len(labels), fits, line + 1 in filled_lines, words, -line if words else line)
            if merit > best_merit:
                named_rows = one_short and _has_row_names(sheet, line, width)
                best, best_merit = (line, trimmed(aligned if named_rows else cells)), merit
        elif any(map(is_number, cells)) and len(cells) >= width:
            break
    return best


def commented_header(sheet: Sheet) -> Row | None:
    """The nearest comment above the data that has a name for each column, as np.savetxt writes."""
    first_line, cells = sheet.sample[0]
    width = max(len(trimmed(row)) for _, row in sheet.sample)
    for line in sorted((line for line in sheet.comments if line < first_line), reverse=True):
        text = sheet.comments[line].strip().lstrip('"#').strip()
        # The header is written as given, so its separator need not be the delimiter.
        separator = next((each for each in "\t;|," if each in _SUBSCRIPT.sub("", text)), " ")
        parts = re.findall(rf"(?:{_SUBSCRIPT.pattern}|[^{separator}])+", text)
        names = [part.strip().strip('"') for part in parts]
        if width <= len(names) <= len(cells) and all(map(_is_name, names)):
            return line, names
    return None


def _is_name(cell: str) -> bool:
    return (
        is_text(cell) and "=" not in cell and not cell.endswith(":") and any(map(str.isalpha, cell))
    )


def _has_row_names(sheet: Sheet, header_line: int, width: int) -> bool:
    """Whether a header one cell short is R's, and not one that lacks its last name."""
    first_cells = {line: cells[0] for line, cells in sheet.sample if line > header_line}
    labels = list(first_cells.values())
    if len(set(labels)) < len(labels):
        return False
    quoted = all(sheet.lines[line - 1].lstrip().startswith('"') for line in first_cells)
    # With one name above them, 1,5 and 2,25 may as well be numbers with decimal commas.
    return quoted or all(map(is_text, labels)) or (width > 2 and counts_rows(labels))


def counts_rows(labels: list[str]) -> bool:
    """Whether labels are 0, 1, 2, … or 1, 2, 3, …"""
    return any(
        all(label == str(number) for number, label in enumerate(labels, start)) for start in (0, 1)
    )
