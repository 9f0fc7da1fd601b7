"""A table of means with their Monte Carlo errors, as the summaries of most samplers have."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mcmc.arrays import Floats
from mcmc.errors import InputError
from mcmc.files.cells import is_text
from mcmc.files.table import Table, read_table

_NAMES = ("name", "variable", "parameter", "quantity")
_ERRORS = ("mcse", "mcse_mean", "mean_mcse", "se_mean")


@dataclass(frozen=True)
class Means:
    names: list[str]
    values: Floats
    errors: Floats
    notes: list[str]


def read_means(path: Path) -> Means | None:
    """None unless the file is such a table, and so may hold draws."""
    try:
        table = read_table(path, need_header=False, totals=True)
    except InputError:  # the reader of draws knows more formats, and says what is wrong
        return None
    mean, error, names = _column(table, ("mean",)), _column(table, _ERRORS), _names(table)
    if sum(map(bool, (mean, error, names))) < 2:
        return None
    if not (mean and error and names):
        missing = "mean" if not mean else "mcse" if not error else "name"
        raise InputError(
            f"{path} has no column '{missing}'; its columns are {', '.join(table.names)}. A table "
            "of means needs name, mean and mcse. An exact value may have an mcse of 0."
        )
    values, errors = table.parsed(mean, finite=False), table.parsed(error, finite=False)
    lines: dict[str, int] = {}
    for row, (name, line) in enumerate(zip(names, table.lines, strict=True)):
        if not name or lines.setdefault(name, line) != line:
            cause = f"'{name}' is also on line {lines[name]}" if name else "the row has no name"
            raise InputError(f"{path}, line {line}: {cause}. Give each quantity one row.")
        if errors[row] < 0:
            raise InputError(f"{table.locator(error)(row)}: an error cannot be negative.")
        if zeros := re.fullmatch(r"0?[.,](00+)", table.text(error)[row]):  # it was rounded away
            errors[row] = 0.5 * 10.0 ** -len(zeros[1])
    notes = [note for note in table.notes if "column 1 has no name" not in note]
    usable = np.isfinite(values + errors)
    notes += [
        f"{path}, line {table.lines[row]}: '{names[row]}' lacks a finite mean or mcse, and is not "
        "used."
        for row in np.flatnonzero(~usable)[:3]
    ]
    kept = [name for name, own in zip(names, usable, strict=True) if own]
    return Means(kept, values[usable], errors[usable], notes)


def _column(table: Table, spellings: tuple[str, ...]) -> str | None:
    found = {name.casefold(): name for name in table.names}
    return next((found[own] for own in spellings if own in found), None)


def _names(table: Table) -> list[str]:
    """From their column, or from a first one with no header, as R and pandas write it."""
    if column := _column(table, _NAMES):
        return table.text(column)
    first = table.cells[:: len(table.header)]
    return first if not table.header[0] and any(map(is_text, first)) else []
