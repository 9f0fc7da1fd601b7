"""A target's data, from a file or from memory. Each column is checked when it is first used."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcmc.arrays import Floats
from mcmc.errors import InputError, suggestion
from mcmc.files.columns import Columns, GivenColumns, position_of
from mcmc.files.json_data import JsonColumns, is_json
from mcmc.files.labels import Labels, read_labels
from mcmc.files.table import Table, read_table
from mcmc.files.table_columns import TableColumns
from mcmc.files.text import read_text
from mcmc.formulas.graph import Node

_R_DUMP = re.compile(r"""\s*["'`]?[\w.]+["'`]?\s*<-\s""")


def spelling(header: str) -> str:
    """How a formula writes a column's name: `Sepal.Length` is `Sepal_Length`."""
    return re.sub(r"\W+", "_", unicodedata.normalize("NFKC", header))


@lru_cache(maxsize=8)  # once for all the cells of a sweep
def _read(path: Path, version: object) -> Columns:
    text = read_text(path)
    if _R_DUMP.match(text):
        raise InputError(
            f"{path} is R code, as stan_rdump writes. Save the data as JSON, with "
            "cmdstanr::write_stan_json or jsonlite::write_json(digits = NA, auto_unbox = TRUE)."
        )
    if is_json(path, text):
        return JsonColumns(path, text)
    return TableColumns(read_table(path, text=text))


class Data(Mapping[str, Floats]):
    """Numbers, vectors and matrices, all called columns here, by their exact names.

    The methods also find a name in another letter case.
    """

    _warnings: tuple[str, ...] = ()
    leaves: Mapping[str, Node] = MappingProxyType({})  # what formulas read in place of columns
    is_checked = False  # whether a model need not look for mistakes in its rows

    def __init__(
        self, source: str | os.PathLike[str] | Mapping[str, Any] | GivenColumns | None
    ) -> None:
        self._columns: dict[str, Floats] = {}
        self._labels: dict[str, Labels] = {}
        self._texts: dict[str, str | None] = {}  # a value that is no number, if there is one
        self._source: Columns
        if isinstance(source, str | os.PathLike):
            path = Path(source)
            status = path.stat() if os.path.isfile(path) else None  # noqa: PTH113 (never raises)
            self._source = _read(
                path, status and (status.st_ino, status.st_mtime_ns, status.st_size)
            )
        elif isinstance(source, GivenColumns):
            self._source = source
        elif source is None or hasattr(source, "keys"):
            self._source = GivenColumns({} if source is None else source)
        else:
            raise InputError("expected a file's path, a DataFrame or a mapping of names to arrays")
        self._headers: dict[str, list[str]] = {}
        for header in dict.fromkeys(self._source.names):
            self._headers.setdefault(spelling(str(header)), []).append(header)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_labels" not in state:  # an older pickle holds the bare table or mapping
            source = state["_source"]
            source = TableColumns(source) if isinstance(source, Table) else GivenColumns(source)
            state = state | {"_labels": {}, "_texts": {}, "_source": source}
        vars(self).update(state)

    @property
    def notes(self) -> list[str]:
        """What the reader skipped or assumed, and what looks wrong in the rows."""
        return [*self._source.notes, *self._warnings]

    def note(self, warnings: Sequence[str]) -> None:
        self._warnings = tuple(dict.fromkeys([*self._warnings, *warnings]))

    def fitting(self, name: str) -> list[str]:
        """The column of this name, or else those that differ from it in letter case alone."""
        if name in self._headers:
            return [name]
        return [own for own in self._headers if own.casefold() == name.casefold()]

    def spelled(self, text: Any) -> Any:
        """As a formula has it, if the text is a header."""
        return spelling(text) if isinstance(text, str) and text in self._source.names else text

    def column(self, name: str) -> Floats:
        """A number, a vector or a matrix."""
        return self[self._own(name)]

    def is_text(self, name: str) -> bool:
        """Whether a column holds text, and so can be read only as labels."""
        own = self._own(name)
        if own not in self._texts:
            self._texts[own] = self._source.text_in(self._header(own))
        return self._texts[own] is not None

    def labels(self, name: str) -> NDArray[np.str_]:
        """The label of each row."""
        return self._labelled(name).rows

    def levels(self, name: str) -> tuple[str, ...]:
        """The distinct labels, sorted as numbers if all are numbers, and otherwise as text."""
        return self._labelled(name).levels

    def level(self, name: str, label: str) -> str | None:
        """The one of `levels` that a formula means by a quoted label, if there is one."""
        return self._labelled(name).level(label)

    def digest(self, name: str, *, labels: bool = False) -> str:
        """Tells apart the contents of columns: as numbers, unless text or read as `labels`."""
        if not labels and not self.is_text(name):
            with suppress(InputError):  # a cell such as 1,234 or inf may still be a label
                column = self.column(name)
                shape = "" if column.ndim == 1 else f"shape {column.shape}"
                return hashlib.sha256(shape.encode() + column.astype("<f8").tobytes()).hexdigest()
        return self._labelled(name).digest

    def digests(self) -> dict[str, str]:
        """Of every column that can be read."""
        found = {}
        for name in self:
            with suppress(InputError):
                found[name] = self.digest(name)
        return found

    def describe(self, cells: Sequence[tuple[str, int]]) -> str:
        """Some (name, flat position) pairs for a message: where they are, and what they hold."""
        by_place: dict[str, list[str]] = {}
        for name, index in cells[:6]:
            values = self.labels(name) if self.is_text(name) else self.column(name)
            position = position_of(index % values.size, values.shape)
            place, element = self._source.describe(self._header(name), position)
            value = values[position].item()
            shown = repr(value) if isinstance(value, str) else f"{value:.15g}"
            by_place.setdefault(place, []).append(f"{element} is {shown}")
        return "; ".join(f"{place}, {' and '.join(own)}" for place, own in by_place.items())

    def __iter__(self) -> Iterator[str]:
        return iter(self._headers)

    def __len__(self) -> int:
        return len(self._headers)

    def __contains__(self, name: object) -> bool:
        return name in self._headers

    def __getitem__(self, name: str) -> Floats:
        if name not in self._headers:
            raise KeyError(name)
        if name not in self._columns:
            header = self._header(name)
            try:
                self._columns[name] = self._source.numbers(header)
            except InputError as error:
                if not self.is_text(name):
                    raise
                raise InputError(
                    f"{error} If the column holds labels, give a variable an element for each "
                    f"with `by: {name}` and pick them with `z[{name}]`, or compare it with one, "
                    f"as in `{name} == {self._texts[name]!r:.60}`."
                ) from None
        return self._columns[name]

    def _own(self, name: str) -> str:
        if not (fitting := self.fitting(name)):
            raise InputError(f"the data have no column '{name}'. {suggestion(name, self)}")
        return _only(name, fitting)

    def _header(self, name: str) -> str:
        return _only(name, self._headers[self._own(name)])

    def _labelled(self, name: str) -> Labels:
        own = self._own(name)
        if own not in self._labels:
            self._labels[own] = read_labels(self._source.label_cells(self._header(own)))
            self.note(self._labels[own].notes)
        return self._labels[own]


class Readable(Mapping[str, NDArray[Any]]):
    """Data for the user's code: arrays that cannot be changed, of text where they hold labels."""

    def __init__(self, data: Data) -> None:
        self._data = data

    def __getitem__(self, name: str) -> NDArray[Any]:
        data, own = self._data, spelling(str(name))
        if not data.fitting(own):
            raise KeyError(f"the data have no column '{name}'. {suggestion(own, data)}")
        values: NDArray[Any] = (data.labels(own) if data.is_text(own) else data.column(own)).view()
        values.flags.writeable = False
        return values

    def __iter__(self) -> Iterator[str]:
        return iter(self._data)

    def __len__(self) -> int:
        return len(self._data)


def _only(name: str, columns: list[str]) -> str:
    if len(columns) > 1:
        raise InputError(f"'{name}' could be the column '{columns[0]}' or '{columns[1]}'")
    return columns[0]
