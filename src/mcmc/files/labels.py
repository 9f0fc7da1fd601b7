"""A column as labels: text that names groups, with the groups in sorted order."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)


class Labels(NamedTuple):
    rows: NDArray[np.str_]
    levels: tuple[str, ...]


def number_in(label: str) -> Decimal | None:
    """Exact, so that long identifiers differ in their last digit."""
    return Decimal(label) if _NUMBER.fullmatch(label) else None


def read_labels(texts: Sequence[str]) -> Labels:
    spelt = {text: unicodedata.normalize("NFC", text) for text in set(texts)}
    levels = sorted(set(spelt.values()))
    if None not in map(number_in, levels):
        levels.sort(key=Decimal)
    return Labels(np.array([spelt[text] for text in texts]), tuple(levels))
