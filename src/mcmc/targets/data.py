"""Data columns, from a table or from arrays, each checked when a formula first uses it."""

import hashlib
import json
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcmc.arrays import Floats
from mcmc.errors import InputError
from mcmc.files.labels import Labels, read_labels
from mcmc.files.table import Table, read_table
from mcmc.files.text import read_text
from mcmc.reals import real_array


def _spelling(header: str) -> str:
    """How a formula writes a column's name: `Sepal.Length` is `Sepal_Length`."""
    return re.sub(r"\W+", "_", unicodedata.normalize("NFKC", header))


@lru_cache(maxsize=8)
def _table(path: Path, version: object) -> Table | Mapping[str, Any]:
    if path.suffix.lower() == ".json":
        return dict(json.loads(read_text(path)))
    return read_table(path)  # once for all the cells of a sweep


class Data(Mapping[str, Floats]):
    """Columns by their exact names. `column` also finds one in another letter case."""

    _warnings: tuple[str, ...] = ()

    def __init__(self, source: str | os.PathLike[str] | Mapping[str, Any] | None) -> None:
        self._columns: dict[str, Floats] = {}
        self._labels: dict[str, Labels] = {}
        self._source: Table | Mapping[str, Any]
        if isinstance(source, str | os.PathLike):
            path = Path(source)
            status = path.stat() if os.path.isfile(path) else None  # noqa: PTH113 (never raises)
            self._source = _table(
                path, status and (status.st_ino, status.st_mtime_ns, status.st_size)
            )
            headers = list(self._source.names if isinstance(self._source, Table) else self._source)
        elif source is None or hasattr(source, "keys"):
            self._source = {} if source is None else source
            headers = list(self._source.keys())
        else:
            raise InputError("expected a file's path, a DataFrame or a mapping of names to arrays")
        self._headers: dict[str, list[str]] = {}
        for header in dict.fromkeys(headers):
            self._headers.setdefault(_spelling(str(header)), []).append(header)

    @property
    def notes(self) -> list[str]:
        """What the reader skipped or assumed, and what looks wrong in the rows."""
        return [*(self._source.notes if isinstance(self._source, Table) else []), *self._warnings]

    def note(self, warnings: Sequence[str]) -> None:
        self._warnings = tuple(dict.fromkeys([*self._warnings, *warnings]))

    def fitting(self, name: str) -> list[str]:
        """The column of this name, or else those that differ from it in letter case alone."""
        if name in self._headers:
            return [name]
        return [own for own in self._headers if own.casefold() == name.casefold()]

    def _own(self, name: str) -> str:
        own, *others = self.fitting(name)
        if others:
            raise InputError(f"'{name}' could be the column '{own}' or '{others[0]}'")
        return own

    def column(self, name: str) -> Floats:
        """A number, a vector or a matrix."""
        return self[self._own(name)]

    def is_text(self, name: str) -> bool:
        """Whether a column can be read only as labels."""
        try:
            self.column(name)
        except InputError:
            return True
        return False

    def labels(self, name: str) -> NDArray[np.str_]:
        """The label of each row."""
        return self._labelled(name).rows

    def levels(self, name: str) -> tuple[str, ...]:
        """The distinct labels, sorted as numbers if all are numbers, and otherwise as text."""
        return self._labelled(name).levels

    def level(self, name: str, label: str) -> str | None:
        """The one of `levels` that a formula means by a quoted label, if there is one."""
        label = unicodedata.normalize("NFC", label)
        return label if label in self.levels(name) else None

    def _labelled(self, name: str) -> Labels:
        own = self._own(name)
        if own not in self._labels:
            header = self._headers[own][0]
            if isinstance(self._source, Table):
                texts = self._source.text(header)
            else:
                texts = [str(item).removesuffix(".0") for item in self._source[header]]
            self._labels[own] = read_labels(texts)
        return self._labels[own]

    def digest(self, name: str, *, labels: bool = False) -> str:
        """Tells apart the contents of columns: as numbers, unless text or read as `labels`."""
        if labels or self.is_text(name):
            content = json.dumps(self.labels(name).tolist()).encode()
        else:
            column = self.column(name)
            shape = "" if column.ndim == 1 else f"shape {column.shape}"
            content = shape.encode() + column.astype("<f8").tobytes()
        return hashlib.sha256(content).hexdigest()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_labels": {}} | state)

    def describe(self, cells: Sequence[tuple[str, int]]) -> str:
        """Some (name, row) pairs for a message: where they are, and what they hold."""
        by_row: dict[int, list[str]] = {}
        for name, row in cells[:6]:
            header = self._headers[self.fitting(name)[0]][0]
            by_row.setdefault(row, []).append(
                f"column '{header}' is {self.column(name).flat[row]:.15g}"
            )
        return "; ".join(f"{self._place(row)}, {' and '.join(own)}" for row, own in by_row.items())

    def _place(self, row: int) -> str:
        if isinstance(self._source, Table):
            return f"{self._source.path}, line {self._source.lines[row]}"
        return f"In the row at position {row}"

    def __iter__(self) -> Iterator[str]:
        return iter(self._headers)

    def __len__(self) -> int:
        return len(self._headers)

    def __contains__(self, name: object) -> bool:
        return name in self._headers

    def __getitem__(self, name: str) -> Floats:
        if name not in self._columns:
            header, *others = self._headers[name]
            if others:
                raise InputError(f"'{name}' could be the column '{header}' or '{others[0]}'")
            self._columns[name] = self._read(header)
        return self._columns[name]

    def _read(self, header: str) -> Floats:
        if isinstance(self._source, Table):
            return self._source.numbers(header)
        column = np.array(real_array(self._source[header], f"the column '{header}'"))
        if column.ndim > 2 or not column.size:
            raise InputError(
                f"the column '{header}' has shape {column.shape}; expected at most two axes"
            )
        if (missing := np.flatnonzero(np.isnan(column))).size:
            raise InputError(f"the column '{header}' has a missing value at position {missing[0]}")
        return column
