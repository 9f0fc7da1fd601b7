"""A column as labels: text that names groups, with the groups in sorted order."""

import hashlib
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mcmc.errors import InputError

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d{1,4})?|inf(inity)?)", re.ASCII | re.I)
_MISSING = re.compile(r"|nan|NaN|NAN|<NA>|#(N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)")
_MAYBE_MISSING = {"NA", "N/A", "n/a", "NULL", "null", ".", "?", "-", "–", "—"}
_CODE = re.compile(r"[A-Z]{2,5}")  # among which NA is Namibia or North America
_UNPRINTABLE = re.compile("[\x00\ud800-\udfff]")
_NO_BREAK = str.maketrans("\u00a0\u202f", "  ")
# What a word processor puts in: curly quotes, dashes, and characters of no width.
_TYPESET = str.maketrans("‘’“”–—", "''\"\"--", "\u00ad\u200b\u2060\ufeff")
_MOST_NOTES = 3  # of one kind, for a column

_Item = TypeVar("_Item")


class Labels(NamedTuple):
    rows: NDArray[np.str_]
    levels: tuple[str, ...]
    digest: str
    notes: list[str]

    def level(self, label: str) -> str | None:
        """The level that `label` names. '1.0' names 1 too, but '007' does not name 7."""
        (place,) = levels_named([label], self.levels)
        return None if place < 0 else self.levels[place]


def levels_named(labels: Sequence[str], levels: Sequence[str]) -> list[int]:
    """The place among `levels` of the one that each label names, or -1 if there is none."""
    exact = {level: place for place, level in enumerate(levels)}
    places = [exact.get(_normal(label), -1) for label in labels]
    if -1 not in places:
        return places
    groups = _grouped(levels, _meaning)
    alike = {_meaning(level): exact[level] for level, *others in groups if not others}
    pairs = zip(labels, places, strict=True)
    return [alike.get(_meaning(_normal(label)), -1) if at < 0 else at for label, at in pairs]


@dataclass(frozen=True)
class LabelCells:
    """The cells of a column, and what their source knows about them."""

    texts: Sequence[str]  # empty where the value is missing
    locate: Callable[[int], str]  # opens a message about a row
    refer: Callable[[int], str]  # names a second row, as in "line 7"
    written: Sequence[str] = ()  # the spellings in the file, where reading may merge some
    quoted: Sequence[bool] = ()  # in a table, whose NA may be text or stand for a missing value

    @cached_property
    def first_rows(self) -> dict[str, int]:
        return _first_rows(self.texts)


def number_in(label: str) -> Decimal | None:
    """Exact, so that long identifiers differ in their last digit."""
    return Decimal(label) if _NUMBER.fullmatch(label.strip()) else None


def number_label(value: float | np.floating) -> str:
    """The shortest text for a float, which for a whole number is that of the integer."""
    return str(int(value)) if float(value).is_integer() and abs(float(value)) < 1e16 else str(value)


def read_labels(cells: LabelCells) -> Labels:
    notes = list(_check_missing(cells))
    labels = {text: _normal(text) for text in cells.first_rows}
    # Outer spaces are dropped, unless they alone tell two labels apart.
    spellings = Counter(label.strip() for label in set(labels.values()))
    labels |= {text: own.strip() for text, own in labels.items() if spellings[own.strip()] == 1}
    rows = [labels[text] for text in cells.texts]
    levels = sorted(set(labels.values()))
    if all(number_in(level) is not None for level in levels):
        levels.sort(key=Decimal)
    notes += [*_split(cells, rows), *_merged(cells, rows)]
    digest = hashlib.sha256(json.dumps(rows).encode()).hexdigest()
    return Labels(np.array(rows), tuple(levels), digest, notes)


def _check_missing(cells: LabelCells) -> Iterator[str]:
    """Refuse a label that is surely missing, and give a note for one that may be."""
    others = {text: row for text, row in cells.first_rows.items() if text not in _MAYBE_MISSING}
    numbers = bool(others) and all(number_in(text) is not None for text in others)
    for text, row in cells.first_rows.items():
        if _UNPRINTABLE.search(text):
            raise InputError(f"{cells.locate(row)}: the label {text!r} is not text. Type it again.")
        if _MISSING.fullmatch(text.strip()) or (numbers and text in _MAYBE_MISSING):
            raise _missing(cells, row)
    if not cells.quoted:
        return
    bare = ["" if quoted else text for text, quoted in zip(cells.texts, cells.quoted, strict=True)]
    for text, row in _first_rows(bare).items():
        if text not in _MAYBE_MISSING or (text == "-" and "+" in others):
            continue
        if text == "NA" and others:
            if all(cells.quoted[other] for other in others.values()):  # as R writes
                raise _missing(cells, row)
            if all(map(_CODE.fullmatch, others)):
                continue
        yield (
            f"{cells.locate(row)}: '{text}' was read as a label, so its rows form a group. If it "
            "stands for a missing value, fill those rows in or delete them. If not, put it in "
            "quotes or rename it."
        )


def _missing(cells: LabelCells, row: int) -> InputError:
    text = cells.texts[row].strip()
    found, rename = (f" ('{text}')", " If it is a group, rename it.") if text else ("", "")
    return InputError(
        f"{cells.locate(row)}: the label is missing{found}. Fill it in or delete the row.{rename}"
    )


def _split(cells: LabelCells, rows: list[str]) -> Iterator[str]:
    """Notes on labels that are nearly the same, and name different groups."""
    first_rows = _first_rows(rows)
    pairs = [(one, other) for one, *rest in _grouped(first_rows, _likeness) for other in rest]
    for one, other in pairs[:_MOST_NOTES]:
        yield (
            f"{cells.locate(first_rows[other])}: the label {other!r} differs from {one!r} "
            f"({cells.refer(first_rows[one])}) only in {_difference(one, other)}, and they were "
            "kept as two groups. If they are one, write them alike."
        )
    if more := pairs[_MOST_NOTES:]:
        yield (
            f"{cells.locate(first_rows[more[0][1]])}: {more[0][1]!r} is the first of {len(more)} "
            "more label(s) nearly the same as another. Write each group's label in one way."
        )


def _merged(cells: LabelCells, rows: list[str]) -> Iterator[str]:
    """Notes on different spellings that name one group."""
    first_rows = _first_rows(cells.written).values()
    groups = [group for group in _grouped(first_rows, rows.__getitem__) if len(group) > 1]
    pairs = [
        (one, other)
        for one, *rest in groups
        for other in rest
        if _outline(cells.written[one]) != _outline(cells.written[other])
    ]
    for one, other in pairs[:_MOST_NOTES]:
        first, second = cells.written[one], cells.written[other]
        yield (
            f"{cells.locate(other)}: the label {second!r} differs from {first!r} "
            f"({cells.refer(one)}) only in {_difference(first, second)}, and they were read as "
            "one group. Write them alike, or put them in quotes if they are two."
        )


def _normal(text: str) -> str:
    """One spelling for texts that look the same in every font."""
    return unicodedata.normalize("NFC", text).translate(_NO_BREAK)


def _outline(text: str) -> tuple[bool, str, bool]:
    """Without the number of outer spaces, which varies where columns are lined up."""
    return text[:1].isspace(), _normal(text.strip()), text[-1:].isspace()


def _likeness(label: str) -> Hashable:
    number = number_in(label)
    plain = unicodedata.normalize("NFKC", label).translate(_TYPESET).casefold()
    return " ".join(plain.split()).rstrip(".,;") if number is None else number


def _meaning(label: str) -> Hashable:
    """What stays the same when a program writes a number or a word in its own way."""
    label = label.translate(_TYPESET).strip()
    if (number := number_in(label)) is not None and not re.match(r"[+-]?0\d", label):
        return number
    return label.lower() if label.lower() in ("true", "false") else label


def _difference(one: str, other: str) -> str:
    if one.strip() == other.strip():
        return "outer spaces"
    if one.casefold() == other.casefold():
        return "letter case"
    if number_in(one) is not None:
        return "how the number is written"
    return "letter case, spaces or punctuation"


def _first_rows(texts: Sequence[str]) -> dict[str, int]:
    first_rows: dict[str, int] = {}
    for row, text in enumerate(texts):
        first_rows.setdefault(text, row)
    return first_rows


def _grouped(items: Iterable[_Item], key: Callable[[_Item], Hashable]) -> Iterable[list[_Item]]:
    groups: dict[Hashable, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups.values()
