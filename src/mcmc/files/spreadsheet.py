"""CSV files that are safe to open in a spreadsheet, and that read back exactly."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from mcmc.files.atomic import atomic

# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
_RISKY = tuple("=+-@\t\r'")

# From 3.1, pandas reads every float exactly without being asked.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACTLY: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


def text_columns(frame: pd.DataFrame) -> list[str]:
    return [str(name) for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    guarded = {}
    for name in text_columns(frame):
        risky = [text for text in frame[name].dropna().unique() if text.startswith(_RISKY)]
        if risky:
            guarded[name] = frame[name].replace({text: f"'{text}" for text in risky})
    with atomic(path) as stream:
        frame.assign(**guarded).to_csv(stream, index=False, lineterminator="\n", encoding="utf-8")


def read_csv(path: Path, text: Collection[str]) -> pd.DataFrame:
    """`text` names the columns that are not numbers; in those, even "NA" is just text."""
    names = pd.read_csv(path, nrows=0).columns
    frame: pd.DataFrame = pd.read_csv(
        path,
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values={name: [""] for name in names if name not in text},
        **_EXACTLY,
    )
    return frame.assign(**{name: frame[name].str.removeprefix("'") for name in text})
