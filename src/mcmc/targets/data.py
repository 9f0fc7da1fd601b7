"""Data columns, from a table or from arrays, each checked when a formula first uses it."""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from mcmc.arrays import Floats
from mcmc.errors import InputError
from mcmc.files.table import Table, read_table


def _spelling(header: str) -> str:
    """How a formula writes a column's name: `Sepal.Length` is `Sepal_Length`."""
    return re.sub(r"\W+", "_", unicodedata.normalize("NFKC", header))


@lru_cache(maxsize=8)
def _table(path: Path, version: object) -> Table:
    return read_table(path)  # once for all the cells of a sweep


class Data(Mapping[str, Floats]):
    def __init__(self, source: str | os.PathLike[str] | Mapping[str, Any] | None) -> None:
        self._columns: dict[str, Floats] = {}
        self._source: Table | Mapping[str, Any]
        if isinstance(source, str | os.PathLike):
            path = Path(source)
            status = path.stat() if os.path.isfile(path) else None  # noqa: PTH113 (never raises)
            self._source = _table(
                path, status and (status.st_ino, status.st_mtime_ns, status.st_size)
            )
            headers = list(self._source.names)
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
        """What the reader skipped or assumed."""
        return self._source.notes if isinstance(self._source, Table) else []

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
        try:
            column = np.array(self._source[header], dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(f"the column '{header}' is not numeric") from None
        if column.ndim != 1 or not column.size:
            raise InputError(f"the column '{header}' has shape {column.shape}; expected a vector")
        if (missing := np.flatnonzero(np.isnan(column))).size:
            raise InputError(f"the column '{header}' has a missing value at position {missing[0]}")
        return column
