"""Matching the names in another program's file to the elements of a study's arrays.

Stan, JAGS and R count from 1, and may write beta.1 for beta[1]. A name is read that way only if it
cannot be read in ours. Elements that go by label are matched by label alone, since another program
may have numbered the groups in any order.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mcmc.arrays import Integers
from mcmc.errors import InputError
from mcmc.formulas.graph import Labels, Shape, in_words
from mcmc.formulas.labelling import element_names

Arrays = Mapping[str, tuple[Shape, Labels]]


class _Entry(NamedTuple):
    column: int
    keys: tuple[str, ...]
    dotted: bool


def match(names: Sequence[str], arrays: Arrays) -> tuple[dict[str, Integers], list[str]]:
    """For each array, the place among `names` of each element, or −1. And what was assumed."""
    entries = _entries(names, arrays)
    found = {name: np.full(int(np.prod(shape)), -1) for name, (shape, _) in arrays.items()}
    readings, notes = {}, []
    for name, own in entries.items():
        shape, labels = arrays[name]
        counted = bool(shape) and not (labels and all(labels))
        starts = (0,) if not counted else (1,) if any(entry.dotted for entry in own) else (0, 1)
        tried = {start: _read(own, shape, labels, start) for start in starts}
        if possible := {start: places for start, places in tried.items() if places is not None}:
            readings[name] = possible if counted else {-1: possible[0]}
            continue
        shown = ", ".join(names[entry.column] for entry in own[:2] + own[2:][-1:])
        ours = element_names(name, shape, labels)
        if any(labels):
            notes.append(f"{shown} went unused, since {name} goes by label, as in {ours[0]}.")
        else:
            raise InputError(
                f"it has {shown}, but in this study {name} is {in_words(shape)}. Check that it "
                "is for the same model and data"
            )
    proven = {start for own in readings.values() if len(own) == 1 for start in own} - {-1}
    shifted, guessed = [], []
    for name, possible in readings.items():
        start = min(possible if len(possible) == 1 or len(proven) != 1 else proven)
        found[name] = possible[start]
        first = int(np.argmax(found[name] >= 0))
        theirs, ours_first = names[found[name][first]], element_names(name, *arrays[name])[first]
        if start == 1:
            shifted.append(f"{theirs} is {ours_first} here")
        elif len(possible) > 1 and len(proven) != 1:
            guessed.append(theirs)
    if shifted:
        notes.append(f"its indices were read as counting from 1, so {shifted[0]}.")
    if guessed:
        notes.append(
            f"{guessed[0]} was read as counting from 0, as formulas do. If it counts from 1, "
            "list every element, or lower its index by one."
        )
    return found, notes


def _entries(names: Sequence[str], arrays: Arrays) -> dict[str, list[_Entry]]:
    entries, taken = defaultdict(list), set(names)
    for column, text in enumerate(names):
        if text in arrays:
            entries[text].append(_Entry(column, (), False))
        elif parts := re.fullmatch(r"(.+?)(?:\[(.+)\]|((?:\.\d+)+))", text):
            name, inside, dots = parts.groups()
            keys = dots[1:].split(".") if dots else inside.split(",")
            if name in arrays and name not in taken:
                entries[name].append(_Entry(column, tuple(keys), bool(dots)))
    return entries


def _read(entries: list[_Entry], shape: Shape, labels: Labels, start: int) -> Integers | None:
    """None unless each entry is an element, when positions count from `start`."""

    def plain(keys: Sequence[str]) -> str:  # a label may hold a comma
        return ",".join(part.strip(" '\"") for key in keys for part in key.split(","))

    axes = zip(shape, labels or (None,) * len(shape), strict=True)
    counting = tuple(own or tuple(str(start + k) for k in range(size)) for size, own in axes)
    elements = [plain([own[1:-1]]) for own in element_names("", shape, counting)]
    places = {own: place for place, own in enumerate(elements)}
    columns = np.full(len(elements), -1)
    for entry in entries:
        place = places.get(plain(entry.keys), 0 if len(elements) == 1 and not entry.keys else None)
        if place is None or columns[place] >= 0:
            return None
        columns[place] = entry.column
    return columns
