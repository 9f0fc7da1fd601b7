"""Draws made by any sampler: delimited text, CmdStan's CSV, CODA, or a NumPy array."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from mcmc.arrays import Floats
from mcmc.errors import InputError
from mcmc.files import coda
from mcmc.files.draws_binary import read_array, refuse_other_formats
from mcmc.files.draws_file import DrawsFile, require_equal
from mcmc.files.draws_table import read_draws_table


def read_draws(paths: str | Path | Iterable[str | Path]) -> DrawsFile:
    """The chains in one or more files, which must share their variables and their length."""
    files = [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]
    if not files:
        raise InputError("No file of draws was given. Name at least one CSV or .npy file.")
    if len({file.resolve() for file in files}) < len(files):
        raise InputError("A file of draws is named twice, which would double the ESS. Drop one.")
    for file in files:
        refuse_other_formats(file)
    parts = {file: _read(file, index) for file, index in coda.with_indexes(files).items()}
    return next(iter(parts.values())) if len(parts) == 1 else _join(parts)


def _read(path: Path, index: coda.Index | None) -> DrawsFile:
    if index:
        return coda.read_chain(path, index)
    return read_array(path) if path.suffix.lower() == ".npy" else read_draws_table(path)


def _join(files: dict[Path, DrawsFile]) -> DrawsFile:
    first, parts = next(iter(files)), list(files.values())
    names = parts[0].names
    for file, part in files.items():
        if unshared := set(names) ^ set(part.names):
            raise InputError(
                f"Only one of {first} and {file} has the variable '{min(unshared)}'. "
                "Give files that hold the same variables."
            )
        if (part.log_weights is None) != (parts[0].log_weights is None):
            raise InputError(f"Only one of {first} and {file} has weights. Diagnose them apart.")
    require_equal({str(file): part.values.shape[1] for file, part in files.items()})
    log_weights = [part.log_weights for part in parts if part.log_weights is not None]
    return DrawsFile(
        np.concatenate([_select(part, names) for part in parts]),
        names,
        notes=[note for part in parts for note in part.notes],
        labels=[
            f"{label} of {file}" if len(part.labels) > 1 else str(file)
            for file, part in files.items()
            for label in part.labels
        ],
        warnings=[warning for part in parts for warning in part.warnings],
        log_weights=np.concatenate(log_weights) if log_weights else None,
        statistics={
            kind: np.concatenate([_statistic(part, kind) for part in parts])
            for kind in {kind for part in parts for kind in part.statistics}
        },
    )


def _select(part: DrawsFile, names: list[str]) -> Floats:
    position = {name: index for index, name in enumerate(part.names)}
    return part.values[..., [position[name] for name in names]]


def _statistic(part: DrawsFile, kind: str) -> Floats:
    return part.statistics.get(kind, np.full(part.values.shape[:2], np.nan))
