"""CODA, as JAGS and BUGS write it.

An index file has a line `name first last` for each variable. Those are line numbers in each
chain's file, where a line is `iteration value`.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mcmc.errors import InputError
from mcmc.files.cells import parse_numbers
from mcmc.files.draws_file import DrawsFile
from mcmc.files.text import read_text

_ENTRY = re.compile(r'\s*"?([^\W\d][^\s"]*)"?\s+(\d+)\s+(\d+)\s*')
_LARGEST_INDEX = 2**24  # bytes


class Index(NamedTuple):
    path: Path
    rows: dict[str, range]  # by variable, from 0


def with_indexes(files: list[Path]) -> dict[Path, Index | None]:
    """The files of draws, each with its index if it is CODA. Either kind finds the other."""
    indexes = {file: index for file in files if (index := _read_index(file))}
    chains = [file for file in files if file not in indexes]
    if not indexes:
        return {file: _index_beside(file) for file in chains}
    if not chains:
        return {file: index for index in indexes.values() for file in _chains_beside(index.path)}
    given = next(iter(indexes.values()))
    return {file: (len(indexes) > 1 and _index_beside(file)) or given for file in chains}


def read_chain(path: Path, index: Index) -> DrawsFile:
    lines = enumerate(read_text(path).split("\n"), 1)
    rows = [(line, cells) for line, text in lines if (cells := text.split())]
    for line, cells in rows:
        if len(cells) != 2:
            raise InputError(
                f"{path}, line {line}: found {len(cells)} cell(s), but a chain of the CODA index "
                f"{index.path} has an iteration and a value on each line."
            )
    if len(rows) != (expected := max(span.stop for span in index.rows.values())):
        raise InputError(
            f"{path} has {len(rows)} lines, but its CODA index {index.path} describes {expected}. "
            "Give the index and the chains of one finished run."
        )

    def locate(row: int) -> str:
        return f"{path}, line {rows[row][0]}"

    iterations = parse_numbers([cells[0] for _, cells in rows], locate, ".")
    values = parse_numbers([cells[1] for _, cells in rows], locate, ".", finite=False)
    # Each variable has a monitor of its own, which may start later or be thinned more.
    shared = sorted(set.intersection(*({*iterations[span]} for span in index.rows.values())))
    columns = [values[span][np.isin(iterations[span], shared)] for span in index.rows.values()]
    if not shared or any(len(column) != len(shared) for column in columns):
        raise InputError(
            f"{path}: the variables of {index.path} do not share their iterations. "
            "Monitor them together, or check that the files are of one run."
        )
    notes = [f"{path}: read as CODA, with the index {index.path}."]
    if len(shared) * len(columns) < len(rows):
        notes.append(f"{path}: kept the {len(shared)} iterations that every variable has.")
    return DrawsFile(np.column_stack(columns)[None], list(index.rows), notes, [str(path)])


def _read_index(path: Path) -> Index | None:
    if not path.is_file() or path.suffix.lower() == ".npy" or path.stat().st_size > _LARGEST_INDEX:
        return None
    rows, done = {}, 0
    for line in filter(str.strip, read_text(path).split("\n")):
        entry = _ENTRY.fullmatch(line)
        if not entry or int(entry[2]) != done + 1 or int(entry[3]) <= done:
            return None
        rows[entry[1]] = range(done, done := int(entry[3]))
    return Index(path, rows) if rows else None


def _index_beside(chain: Path) -> Index | None:
    for sibling in _siblings(chain):
        if _belongs(chain, sibling) and (index := _read_index(sibling)):
            return index
    return None


def _chains_beside(index: Path) -> list[Path]:
    if chains := [sibling for sibling in _siblings(index) if _belongs(sibling, index)]:
        return chains
    raise InputError(
        f"{index} is a CODA index, and no chain was found beside it. Name the chains' files too, "
        "as in: CODAindex.txt CODAchain1.txt CODAchain2.txt"
    )


def _siblings(path: Path) -> list[Path]:
    return sorted(path.parent.glob("*"), key=lambda each: (len(each.name), each.name))


def _belongs(chain: Path, index: Path) -> bool:
    """By name: CODAchain1.txt or coda1.txt with CODAindex.txt, and a1.out with a.ind."""
    if named := re.fullmatch(r"(.*)index(\.\w+)", index.name, re.IGNORECASE):
        pattern = rf"{re.escape(named[1])}(chain)?_?\d+{re.escape(named[2])}"
    elif index.suffix.lower() == ".ind":
        pattern = rf"{re.escape(index.stem)}\d*\.out"
    else:
        return False
    return bool(re.fullmatch(pattern, chain.name, re.IGNORECASE))
