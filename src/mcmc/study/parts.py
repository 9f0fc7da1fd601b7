"""Parts: ranges of replicates of one cell, and the files that hold them.

A job's file is a NumPy archive. Its `index` is JSON that gives the format and describes each
part; the arrays of part k are named `k/estimate`, `k/se` and so on. Files describe themselves,
so whatever has been simulated is found again however later runs are cut into jobs.
"""

import json
import math
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import asdict, astuple, dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from mcmc.errors import McmcError, McmcWarning, SamplingError
from mcmc.files.atomic import atomic
from mcmc.runs.block import Progress
from mcmc.runs.estimates import Estimates
from mcmc.runs.failures import Failure
from mcmc.runs.replicates import Outcome
from mcmc.study.cell import Cell

FORMAT = 1
_ARRAYS = [field.name for field in fields(Estimates)]
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile)


@dataclass(frozen=True, order=True)
class Span:
    key: str  # the cell's
    start: int
    stop: int


@dataclass(frozen=True)
class Part:
    span: Span
    outcome: Outcome
    notes: list[str]


def simulate(cell: Cell, start: int, stop: int, progress: Progress | None = None) -> Part:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", McmcWarning)
        try:
            outcome = cell.run(range(start, stop), cell.lengths, progress=progress)
        except SamplingError as error:
            raise SamplingError(f"{cell.name}: {error}") from error.__cause__
    notes = [str(w.message) for w in caught if issubclass(w.category, McmcWarning)]
    return Part(Span(cell.key, start, stop), outcome, sorted(set(notes)))


def save(path: Path, parts: Iterable[Part]) -> None:
    arrays: dict[str, Any] = {}
    entries = []
    for position, part in enumerate(parts):
        arrays |= {f"{position}/{n}": a for n, a in part.outcome.estimates.arrays().items()}
        arrays |= {f"{position}/fits/{name}": own for name, own in part.outcome.fits.items()}
        failures = [astuple(failure) for failure in part.outcome.failures]
        entries.append(
            asdict(part.span)
            | {"failures": failures, "notes": part.notes, "seconds": part.outcome.seconds_per_draw}
            | {"burn_in_seconds": part.outcome.burn_in_seconds, "fits": list(part.outcome.fits)}
        )
    index = json.dumps({"format": FORMAT, "parts": entries}).encode()
    with atomic(path) as stream:
        np.savez(stream, index=np.frombuffer(index, np.uint8), **arrays)


def _entries(archive: Any) -> list[tuple[Span, dict[str, Any]]]:
    index = json.loads(archive["index"].tobytes())
    if index["format"] != FORMAT:
        raise ValueError(f"it has format {index['format']}, not {FORMAT}")
    return [(Span(e["key"], e["start"], e["stop"]), e) for e in index["parts"]]


def spans_in(path: Path) -> list[Span]:
    """None, if the file is damaged or of another format: its parts are then simulated again."""
    try:
        with path.open("rb") as stream:
            return [span for span, _ in _entries(np.load(stream))]
    except _DAMAGE:
        return []


def load(path: Path, keys: set[str]) -> Iterator[Part]:
    try:
        with path.open("rb") as stream:
            archive = np.load(stream)
            for position, (span, entry) in enumerate(_entries(archive)):
                if span.key in keys:
                    names = {name: f"{position}/{name}" for name in _ARRAYS}
                    arrays = {name: archive[own] for name, own in names.items() if own in archive}
                    seconds = entry["seconds"], entry.get("burn_in_seconds", math.nan)
                    failures = [Failure(*failure) for failure in entry["failures"]]
                    fits = {n: archive[f"{position}/fits/{n}"] for n in entry.get("fits", ())}
                    outcome = Outcome(Estimates.of(arrays), failures, *seconds, fits)
                    yield Part(span, outcome, entry["notes"])
    except _DAMAGE as error:
        raise McmcError(f"{path} is damaged ({error}). Delete it and run again.") from None


def assemble(cell: Cell, parts: Iterable[Part]) -> Part:
    """The cell's replicates 0, 1, ... from parts that may overlap or reach further."""
    pieces, notes, done = [], [], 0
    for part in sorted(parts, key=lambda part: part.span):
        start, stop = part.span.start, min(part.span.stop, cell.replicates)
        if start <= done < stop:
            own, whole = slice(done - start, stop - start), part.outcome
            estimates = Estimates(*(array[own] for array in whole.estimates.arrays().values()))
            failures = [failure for failure in whole.failures if done <= failure.replicate < stop]
            fits = {name: array[own] for name, array in whole.fits.items()}
            pieces.append(replace(whole, estimates=estimates, failures=failures, fits=fits))
            notes += part.notes
            done = stop
    if done < cell.replicates:
        raise McmcError(
            f"{cell.name}: replicate {done} has not been simulated with these settings. "
            "If a file changed during the run, run it again."
        )
    return Part(Span(cell.key, 0, done), Outcome.joined(pieces), sorted(set(notes)))
