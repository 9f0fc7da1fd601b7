"""Running a study without the workflow."""

import os
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from mcmc.analysis.notices import NOTE
from mcmc.analysis.recheck import summarised
from mcmc.analysis.result import StudyResult
from mcmc.catalogue import exact_table
from mcmc.engine.vectors import LANES
from mcmc.errors import InputError, McmcWarning
from mcmc.progress import progress_bar
from mcmc.runs.room import short_of_room
from mcmc.runs.workers import Task, cut, shared_out, usable
from mcmc.study.cell import Cell
from mcmc.study.costs import timed_costs
from mcmc.study.needs import LONGEST, require_memory, require_time
from mcmc.study.parts import Part, simulate
from mcmc.study.study import Study, find_study

_TURNS = 8


def run_study(
    study: str | os.PathLike[str] | Mapping[str, Any],
    *,
    progress: bool | None = None,
    cores: int = 1,
) -> StudyResult:
    """Run a study without Snakemake. It gives the workflow's numbers and writes no file.

    Args:
        study: The path of a study file, the name of a bundled study, or a mapping with the keys of
            a study file. In a mapping, a function may stand for `file.py:name` or for a quantity's
            formula, and a `Target`, a sampler or a DataFrame for what describes one.
        progress: Whether a long run shows a bar. By default, in a terminal or notebook.
        cores: The most cores among which to share the replicates. No number depends on it.
    """
    cores = usable(cores)
    if not isinstance(study, str | os.PathLike | Mapping):
        raise InputError(
            "expected a study file's path, a bundled study's name or a mapping with the key "
            f"'target', found a {type(study).__name__}."
        )
    opened = Study(study if isinstance(study, Mapping) else find_study(os.fspath(study)))
    cells = opened.distinct_cells
    require_memory(opened, cells, later=False)
    if sum(cell.seconds * cell.replicates for cell in cells) > LONGEST:  # it may be a poor guess
        costs = timed_costs(cells)
        seconds = sum(costs[cell.key].seconds * cell.replicates for cell in cells)
        require_time(opened, seconds, cores)
    steps = sum(cell.steps * cell.replicates for cell in cells)
    with short_of_room(f"Make {opened.path} smaller, or run it on a cluster."):
        with progress_bar(opened.name, steps, progress) as advance:
            parts = shared_out(_tasks(cells, cores), cores, advance)
        _, result = summarised(opened, parts, exact_table, cores)
    for message in result.warnings:
        if not message.startswith(NOTE):
            warnings.warn(message, McmcWarning, stacklevel=2)
    return result


def _tasks(cells: Sequence[Cell], cores: int) -> list[Task[Part]]:
    """Many, since costs are only guessed. Blocks stay whole unless a core would stand idle."""
    total, tasks = sum(cell.seconds * cell.replicates for cell in cells), list[Task[Part]]()
    for cell in cells:
        due = cores * cell.seconds * cell.replicates / total
        unit = 1 if cell.external or cell.functions else LANES
        pieces = max(1, round(due), min(cores * _TURNS, cell.replicates // unit))
        for own in cut(cell.replicates, pieces if cores > 1 else 1, unit):
            tasks.append(partial(simulate, cell, own.start, own.stop))
    return tasks
