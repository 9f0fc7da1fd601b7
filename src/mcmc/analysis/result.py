"""A study's results, in memory and in its folder."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mcmc.errors import InputError
from mcmc.files.atomic import write
from mcmc.files.spreadsheet import read_csv, text_columns, write_csv

FORMAT = 1
TABLES = ("replicates", "summary", "rates", "truth", "advice")
_OPTIONAL = ("posterior", "recovery", "fits")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StudyResult:
    """The tables of a study, each named after its CSV file.

    Attributes:
        replicates: Each replicate's estimate and standard error, at every length.
        summary: Performance over replicates, with Monte Carlo errors.
        rates: The log-log fit of mean absolute error on length.
        truth: Exact values, how they were found, and what theory predicts for each sampler.
        advice: Efficiency, the length that meets the tolerance, bias and coverage.
        warnings: Failed replicates and reasons for doubt; and last, any notes, which start with
            `Note:` and cast no doubt.
        posterior: Each variable's mean, sd and 95% interval, if the study has a `likelihood` or
            names no samplers.
        recovery: With `simulate`, the bias, RMSE, coverage, width, power and calibration.
        fits: With `simulate`, each replicate's true value, estimate, interval and rank.
    """

    replicates: pd.DataFrame
    summary: pd.DataFrame
    rates: pd.DataFrame
    truth: pd.DataFrame
    advice: pd.DataFrame
    warnings: list[str]
    posterior: pd.DataFrame | None = None
    recovery: pd.DataFrame | None = None
    fits: pd.DataFrame | None = None

    def __repr__(self) -> str:
        shapes = ", ".join(f"{name}: {len(table)} rows" for name, table in _tables(self).items())
        return f"<StudyResult {shapes}, warnings: {len(self.warnings)}>"


def _tables(result: StudyResult) -> dict[str, pd.DataFrame]:
    tables = {name: getattr(result, name) for name in (*TABLES, *_OPTIONAL)}
    return {name: table for name, table in tables.items() if table is not None}


def save_result(folder: Path, result: StudyResult, provenance: dict[str, Any]) -> None:
    tables = _tables(result)
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", table)
    record = {
        "format": FORMAT,
        **provenance,
        "warnings": result.warnings,
        "text_columns": {name: text_columns(table) for name, table in tables.items()},
    }
    write(folder / "provenance.json", json.dumps(record, indent=2, ensure_ascii=False) + "\n")
    for name in set(_OPTIONAL) - tables.keys():  # an earlier run may have had one
        (folder / f"{name}.csv").unlink(missing_ok=True)


def load_result(folder: str | os.PathLike[str]) -> StudyResult:
    """Open a study's folder of results, such as `results/bimodal`."""
    folder = Path(folder)
    try:
        record = json.loads((folder / "provenance.json").read_bytes())
        if (found := record["format"]) == FORMAT:
            columns = record["text_columns"]
            names = [*TABLES, *filter(columns.__contains__, _OPTIONAL)]
            tables = {name: read_csv(folder / f"{name}.csv", columns[name]) for name in names}
            return StudyResult(**tables, warnings=record["warnings"])
    except OSError as error:
        raise InputError(
            f"{error.filename}: {error.strerror}. Is this a study's results?"
        ) from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder}: the results are damaged ({error!r}).") from None
    raise InputError(
        f"{folder} has format {found}, and this version reads format {FORMAT}. "
        "Upgrade mcmc-studies."
    )
