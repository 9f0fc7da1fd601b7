"""What the labels of a pandas DataFrame say about the states. pandas itself is not imported."""

import sys
import warnings
from collections.abc import Hashable, Sequence
from typing import Any

from mcmc.errors import InputError, McmcWarning
from mcmc.labels import matched


def is_pandas(value: object, kind: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, getattr(pandas, kind))


def counts_from_zero(labels: Sequence[Hashable]) -> bool:
    """Whether these are the labels that pandas gives when it is given none."""
    return list(labels) == list(range(len(labels)))


def aligned(matrix: Any, name: str) -> tuple[Any, list[Hashable] | None]:
    """`matrix` with its columns in the order of its rows, and its labels if it has any."""
    if not is_pandas(matrix, "DataFrame"):
        return matrix, None
    rows, columns = list(matrix.index), list(matrix.columns)
    positions = matched(rows, columns)
    if len(rows) != len(columns):
        raise InputError(
            f"{name} must be a square matrix; found shape {matrix.shape}. Give each state a row "
            "and a column with .reindex(), and put the rows' names in the index."
        )
    if None not in positions and len(set(positions)) == len(rows):
        return matrix.iloc[:, positions], _names(rows)
    if _names(rows) and _names(columns) and any(p is not None for p in positions):
        stray = rows[positions.index(None)] if None in positions else rows[0]
        cause = f"{name} has a row {stray!r} but no such column"
        if any(position not in (None, k) for k, position in enumerate(positions)):
            raise InputError(f"{cause}. Give rows and columns the same labels, with .reindex().")
        message = f"{cause}, so rows and columns were paired by position."
        warnings.warn(message, McmcWarning, stacklevel=4)
    numbered = all(isinstance(label, int) for label in rows)
    return matrix, (_names(columns) if numbered else None) or _names(rows) or _names(columns)


def _names(labels: list[Hashable]) -> list[Hashable] | None:
    return None if counts_from_zero(labels) or len(set(labels)) < len(labels) else labels
