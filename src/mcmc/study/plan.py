"""Cutting what is left of a study into jobs.

Large cells are cut into parts and small ones are packed together, so that a job takes about
`job_seconds`. Parts that are already stored keep their files and are not planned again.

A job closes when its own parts fill it, whatever comes next. So finishing some jobs leaves the
others as they were, and a cluster job that plans again finds itself in the plan.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from pathlib import Path

from mcmc.digests import digest
from mcmc.engine.vectors import LANES
from mcmc.samplers import PythonSampler
from mcmc.study.cell import Cell
from mcmc.study.parts import Span, spans_in
from mcmc.study.study import Study

_MOST_PARTS = 250  # keeps a job's command line and its memory small
_MOST_NUMBERS = 2_000_000  # of estimates in a part


@dataclass(frozen=True)
class Job:
    name: str  # a hash of its spans
    work: list[tuple[int, Span]]  # each with the position of its cell
    seconds: float
    stored: bool


def plan(study: Study, folder: Path, job_seconds: float) -> list[Job]:
    """The jobs whose files, in `folder`, hold every replicate of the study."""
    cells = study.cells
    positions = {cell.key: position for position, cell in reversed(list(enumerate(cells)))}

    def job(name: str, spans: list[Span], stored: bool) -> Job:
        work = [(positions[span.key], span) for span in spans]
        seconds = sum(cells[position].seconds * (s.stop - s.start) for position, s in work)
        return Job(name, work, seconds, stored)

    jobs, held = [], defaultdict(list)
    for path in sorted(folder.glob("*.npz")):
        spans = [s for s in spans_in(path) if s.key in positions]
        if spans := [s for s in spans if s.start < cells[positions[s.key]].replicates]:
            jobs.append(job(path.stem, spans, stored=True))
            for span in spans:
                held[span.key].append(span)

    def close(spans: list[Span]) -> None:
        name = digest([astuple(span) for span in spans])[:16]
        while (folder / f"{name}.npz").exists():  # but is damaged, or it would have been found
            name = digest(name)[:16]
        jobs.append(job(name, spans, stored=False))

    packed: list[Span] = []
    seconds = 0.0
    for position in sorted(positions.values()):
        cell = cells[position]
        for span in _missing(cell, held[cell.key], job_seconds):
            packed.append(span)
            seconds += cell.seconds * (span.stop - span.start)
            size = sum(s.stop - s.start for s in packed) * _numbers(cell)
            if seconds >= job_seconds / 2 or len(packed) == _MOST_PARTS or size >= _MOST_NUMBERS:
                close(packed)
                packed, seconds = [], 0.0
    if packed:
        close(packed)
    return jobs


def _numbers(cell: Cell) -> int:
    return len(cell.lengths) * len(cell.quantities.names)


def _missing(cell: Cell, held: list[Span], job_seconds: float) -> Iterator[Span]:
    """The gaps between `held`, cut at multiples of a size that does not depend on them."""
    unit = 1 if isinstance(cell.recipe.sampler, PythonSampler) else LANES
    fitting = min(job_seconds / cell.seconds, _MOST_NUMBERS / _numbers(cell))
    size, start = unit * max(1, int(fitting / unit)), 0
    for span in [*sorted(held), Span(cell.key, cell.replicates, cell.replicates)]:
        while start < span.start:
            stop = min(span.start, (start // size + 1) * size)
            yield Span(cell.key, start, stop)
            start = stop
        start = max(start, span.stop)
