"""Cutting what is left of a study into jobs.

Large cells are cut into parts and small ones are packed together, so that a job takes about
`job_seconds`. Parts that are already stored keep their files and are not planned again.

A job closes when its own parts fill it, whatever comes next. So finishing some jobs leaves the
others as they were, and a cluster job that plans again finds itself in the plan.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mcmc import limits
from mcmc.digests import digest
from mcmc.engine.vectors import LANES
from mcmc.study.cell import Cell
from mcmc.study.costs import planned_costs
from mcmc.study.needs import require_memory, require_time
from mcmc.study.parts import Span, spans_in
from mcmc.study.pilot import Cost
from mcmc.study.study import Study

_MOST_PARTS = 250  # keeps a job's command line and its memory small
_MOST_NUMBERS = 2_000_000  # of estimates in a part


@dataclass(frozen=True)
class Job:
    name: str  # a hash of its spans
    work: list[tuple[int, Span]]  # each with the position of its cell
    seconds: float  # of the work that is left, so none if it is stored
    stored: bool


def plan(
    study: Study, folder: Path, job_seconds: float, timings: Path, cores: int | None = None
) -> list[Job]:
    """The jobs whose files, in `folder`, hold every replicate of the study.

    Given the `cores` of this machine, it refuses work that the machine cannot do.
    """
    cells = study.cells
    positions = {cell.key: position for position, cell in reversed(list(enumerate(cells)))}

    def work(spans: list[Span]) -> list[tuple[int, Span]]:
        return [(positions[span.key], span) for span in spans]

    jobs, held = [], defaultdict(list)
    for path in sorted(folder.glob("*.npz")):
        spans = [s for s in spans_in(path) if s.key in positions]
        if spans := [s for s in spans if s.start < cells[positions[s.key]].replicates]:
            jobs.append(Job(path.stem, work(spans), 0.0, stored=True))
            for span in spans:
                held[span.key].append(span)

    distinct = [cells[position] for position in sorted(positions.values())]
    left = {cell: n for cell in distinct if (n := sum(map(len, _gaps(cell, held[cell.key]))))}
    if not left:
        return jobs
    if cores:
        require_memory(study, list(left), later=True)
    costs = planned_costs(distinct, timings, job_seconds)
    if cores:
        require_time(study, sum(costs[cell.key].seconds * n for cell, n in left.items()), cores)
    total = sum(costs[cell.key].seconds * cell.replicates for cell in distinct)
    job_seconds = max(job_seconds, 2 * total / limits.JOBS)

    def close(spans: list[Span], seconds: float) -> None:
        name = digest([(span.key, span.start, span.stop) for span in spans])[:16]
        while (folder / f"{name}.npz").exists():  # but is damaged, or it would have been found
            name = digest(name)[:16]
        jobs.append(Job(name, work(spans), seconds, stored=False))

    packed: list[Span] = []
    seconds, size = 0.0, 0
    for cell in left:
        cost = costs[cell.key]
        for span in _cut(cell, held[cell.key], _part_size(cell, cost, job_seconds)):
            packed.append(span)
            seconds += cost.seconds * (span.stop - span.start)
            size += cell.numbers * (span.stop - span.start)
            if seconds >= job_seconds / 2 or len(packed) == _MOST_PARTS or size >= _MOST_NUMBERS:
                close(packed, seconds)
                packed, seconds, size = [], 0.0, 0
    if packed:
        close(packed, seconds)
    return jobs


def _part_size(cell: Cell, cost: Cost, job_seconds: float) -> int:
    """Whole blocks, unless one is too long and its replicates cost no more apart."""
    fitting = int(min(job_seconds / cost.seconds, _MOST_NUMBERS / cell.numbers))
    unit = 1 if cost.divisible else LANES
    return unit * max(1, fitting // unit)


def _gaps(cell: Cell, held: list[Span]) -> Iterator[range]:
    start = 0
    for span in [*sorted(held), Span(cell.key, cell.replicates, cell.replicates)]:
        yield range(start, span.start)
        start = max(start, span.stop)


def _cut(cell: Cell, held: list[Span], size: int) -> Iterator[Span]:
    """The gaps between `held`, cut at multiples of a `size` that does not depend on them."""
    for gap in filter(None, _gaps(cell, held)):
        for start in range(gap.start - gap.start % size, gap.stop, size):
            yield Span(cell.key, max(start, gap.start), min(start + size, gap.stop))
