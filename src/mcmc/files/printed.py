"""A matrix as NumPy, pandas, R or MATLAB prints it, turned into rows of cells."""

import re
from pathlib import Path

from mcmc.errors import InputError
from mcmc.files.cells import is_quantity
from mcmc.files.sheet import Row

_KNITR = re.compile(r"(##|#>)( |$)")
_NOT_OUTPUT = re.compile(r"\s*(>>> |> .*[(<]|> [\w.]+$|>+\s*$|In \[\d+\]:|#( |$)|```)")
_OUTPUT_MARK = re.compile(r"^Out\[\d+\]:")
_R_COLUMN, _R_ROW = re.compile(r"\[,\d+\]"), re.compile(r"\[\d+,\]")
_ELISION = re.compile(r"(^|[\s\[])(\.\.\.|…|⋮)([\s,]|$)|\[ reached ")
_INNERMOST = re.compile(r"\[([^\[\]]*)\]")
_AROUND_BRACKETS = re.compile(r"\s*(\w+ *= *)?([\w.]+\()?[\s\[\],]*((dtype|shape)=.*)?\)?;?\s*")


def printed_rows(path: str | Path, text: str) -> list[Row] | None:
    """None unless the text has marks that only a console makes."""
    lines = text.split("\n")
    knitted = all(_KNITR.match(line) for line in lines if line.strip())
    lines = [_OUTPUT_MARK.sub("", line[2:] if knitted else line) for line in lines]
    lines = ["" if _NOT_OUTPUT.match(line) else line for line in lines]
    words = [(n, line.removesuffix("\\").split()) for n, line in enumerate(lines, start=1)]
    words = [row for row in words if row[1]]
    if any(_R_COLUMN.fullmatch(cells[0]) or _R_ROW.fullmatch(cells[0]) for _, cells in words):
        rows = _without_r_marks(_unwrapped(words) or words)
    else:
        rows = _bracketed(lines) or _unwrapped(words) or (words if knitted else [])
    for line, cells in words:
        numbers = (cell for cell in cells if is_quantity(cell.strip("[],")))
        if _ELISION.search(" ".join(cells)) and (rows or len(list(numbers)) > 1):
            raise InputError(
                f"{path}, line {line}: the printout leaves out some entries. Save the whole "
                "matrix with np.savetxt, DataFrame.to_csv or R's write.csv."
            )
    return rows or None


def _bracketed(lines: list[str]) -> list[Row]:
    """Each innermost pair of brackets is a row, unless it is the only pair."""
    title = next((index for index, line in enumerate(lines) if "[" in line), len(lines))
    text = "\n".join([""] * title + lines[title:])
    if not _AROUND_BRACKETS.fullmatch(_INNERMOST.sub("", text)):
        return []
    pairs = list(_INNERMOST.finditer(text))
    row = re.compile(r"[^\s;][^;\n]*" if len(pairs) == 1 else r"\S.*", re.DOTALL)
    rows, line, position = [], 1, 0
    for found in (found for pair in pairs for found in row.finditer(text, *pair.span(1))):
        line, position = line + text.count("\n", position, found.start()), found.start()
        cells = re.sub(r" */ *", "/", found[0]).replace(",", " ").split()
        rows += [(line, cells)] if cells else []
    return rows


def _unwrapped(rows: list[Row]) -> list[Row]:
    """Side by side, the blocks in which a wide matrix is printed, each under its own header."""
    for size in range(2, len(rows) // 2):
        labels = [cells[0] for _, cells in rows[-size:]]
        blocks: list[list[Row]] = []
        for end in range(len(rows), size, -size - 1):
            (_, header), *body = block = rows[end - size - 1 : end]
            if [(cells[0], len(cells) - 1) for _, cells in body] != [
                (label, len(header)) for label in labels
            ]:
                break
            blocks.insert(0, block)
        if len(blocks) > 1:
            return [
                (line, cells + [c for block in blocks[1:] for c in block[k][1][k > 0 :]])
                for k, (line, cells) in enumerate(blocks[0])
            ]
    return []


def _without_r_marks(rows: list[Row]) -> list[Row]:
    return [
        (line, cells[1:] if _R_ROW.fullmatch(cells[0]) else cells)
        for line, cells in rows
        if not all(map(_R_COLUMN.fullmatch, cells)) and not _R_ROW.fullmatch(" ".join(cells))
    ]
