"""Draws made by any sampler: delimited text, CmdStan's CSV, or a NumPy array."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mcmc.arrays import Floats, Integers
from mcmc.errors import InputError
from mcmc.files import stan
from mcmc.files.cells import is_number, is_text
from mcmc.files.table import Table, read_table
from mcmc.files.text import read_bytes

# Compared in lower case and without the dot that R's posterior package puts in front.
_CHAIN_COLUMNS = {"chain", "chains", "chain_id", "chain__", "walker"}
_INDEX_COLUMNS = {"draw", "draw__", "iteration", "iter", "iter__", "index", "sample", "step"}


class DrawsFile(NamedTuple):
    values: Floats  # (chain, draw, dimension)
    names: list[str]
    notes: list[str]  # what was left out or assumed


def read_draws(paths: str | Path | Iterable[str | Path]) -> DrawsFile:
    """The chains in one or more files, which must share their variables and their length."""
    files = [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]
    if not files:
        raise InputError("No file of draws was given. Name at least one CSV or .npy file.")
    if len({file.resolve() for file in files}) < len(files):
        raise InputError("A file of draws is named twice, which would double the ESS. Drop one.")
    parts = [
        _read_array(file) if file.suffix.lower() == ".npy" else _read_csv(file) for file in files
    ]

    names = parts[0].names
    for file, part in zip(files, parts, strict=True):
        if unshared := set(names) ^ set(part.names):
            raise InputError(
                f"Only one of {files[0]} and {file} has the variable '{min(unshared)}'. "
                "Give files that hold the same variables."
            )
    _require_equal(
        {str(file): part.values.shape[1] for file, part in zip(files, parts, strict=True)}
    )
    values = np.concatenate([_select(part, names) for part in parts])
    return DrawsFile(values, names, [note for part in parts for note in part.notes])


def _select(part: DrawsFile, names: list[str]) -> Floats:
    position = {name: index for index, name in enumerate(part.names)}
    return part.values[..., [position[name] for name in names]]


def _read_array(path: Path) -> DrawsFile:
    raw = read_bytes(path)
    try:
        array = np.lib.format.read_array(io.BytesIO(raw), allow_pickle=False)
    except (ValueError, EOFError):
        raise InputError(
            f"{path} is not a whole .npy array of numbers. Write it with numpy.save(path, draws)."
        ) from None
    if array.dtype.kind not in "biuf" or not 1 <= array.ndim <= 3 or array.size == 0:
        raise InputError(
            f"{path} holds {array.dtype} of shape {array.shape}. Save real numbers as (draw,), "
            "(chain, draw) or (chain, draw, dimension)."
        )
    values = np.atleast_3d(array).astype(np.float64)
    chains, length, dimension = values.shape
    notes = []
    if array.ndim > 1:
        doubt = " If the axes are in another order, transpose it." if chains > length else ""
        notes.append(f"{path}: read {array.shape} as {chains} chain(s) of {length} draws.{doubt}")
    names = [f"x[{index}]" for index in range(dimension)] if array.ndim == 3 else ["x"]
    return DrawsFile(values, names, notes)


def _read_csv(path: Path) -> DrawsFile:
    table = read_table(path, need_header=False)
    notes = list(table.notes)
    warm_up = stan.warm_up_rows(table)
    if warm_up:
        notes.append(f"{path}: dropped {warm_up} saved warm-up draws.")
    chain_column = _chain_column(table)
    chains = _rows_by_chain(table, chain_column, warm_up)

    names: list[str] = []
    left_out: dict[str, list[str]] = {}
    for name in table.names:
        if name == chain_column:
            continue
        if reason := _reason_to_leave_out(table, name, chains):
            left_out.setdefault(reason, []).append(name)
        else:
            names.append(name)
    notes += [f"{path}: left out {', '.join(each)} ({why})." for why, each in left_out.items()]
    if not names:
        raise InputError(f"{path} has no column of draws. Give each variable a column of numbers.")
    columns = np.column_stack([table.numbers(name, finite=False) for name in names])
    return DrawsFile(columns[chains], names, notes)


def _chain_column(table: Table) -> str | None:
    found = [name for name in table.names if name.lower().lstrip(".") in _CHAIN_COLUMNS]
    if len(found) > 1:
        raise InputError(
            f"{table.path}: both '{found[0]}' and '{found[1]}' could name the chain. Rename one."
        )
    return found[0] if found else None


def _rows_by_chain(table: Table, chain_column: str | None, first_row: int) -> Integers:
    """The table's row numbers as (chain, draw), with chains in order of appearance."""
    if chain_column is None:
        return np.arange(first_row, len(table.lines))[None]
    chains: dict[str, list[int]] = {}
    for row, label in enumerate(table.text(chain_column)[first_row:], first_row):
        chains.setdefault(label, []).append(row)
    for label, rows in chains.items():
        if not (is_number(label) or is_text(label)):
            raise InputError(
                f"{table.path}, line {table.lines[rows[0]]}, column '{chain_column}': "
                "the chain is missing. Give it in every row."
            )
    _require_equal({f"chain {label} of {table.path}": len(rows) for label, rows in chains.items()})
    return np.array(list(chains.values()))


def _reason_to_leave_out(table: Table, name: str, chains: Integers) -> str | None:
    cells = table.text(name)
    if not any(cells):
        return "empty"
    if not any(map(is_number, cells)) and any(map(is_text, cells)):
        return "text"
    if name.lower().lstrip(".") in _INDEX_COLUMNS and _is_index(table, name, chains):
        return "index"
    if name.endswith("__") and name != "lp__":
        return "sampler state"
    return None


def _is_index(table: Table, name: str, chains: Integers) -> bool:
    """Whether a column counts draws, and is not a variable that happens to have such a name."""
    index = table.numbers(name)[chains]
    if (index != np.round(index)).any():
        return False
    # Shuffled rows, or chains stacked without a label, would give a wrong ESS and R-hat.
    backward = chains[:, 1:][np.diff(index) <= 0]
    if len(backward):
        raise InputError(
            f"{table.path}, line {table.lines[backward.min()]}, column '{name}': the index does "
            "not increase. Sort the rows by it, label several chains in a column named chain, "
            "or rename it if it is a variable."
        )
    return True


def _require_equal(lengths: dict[str, int]) -> None:
    shortest, longest = min(lengths, key=lengths.__getitem__), max(lengths, key=lengths.__getitem__)
    if lengths[shortest] != lengths[longest]:
        raise InputError(
            f"The chains differ in length: {longest} has {lengths[longest]} draws and {shortest} "
            f"has {lengths[shortest]}. Cut them to one length, or diagnose them one at a time."
        )
