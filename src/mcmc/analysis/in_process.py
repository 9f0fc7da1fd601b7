"""Running a study without the workflow."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from mcmc.analysis.notices import NOTE
from mcmc.analysis.recheck import summarised
from mcmc.analysis.result import StudyResult
from mcmc.catalogue import exact_table
from mcmc.errors import InputError, McmcWarning
from mcmc.progress import progress_bar
from mcmc.runs.room import short_of_room
from mcmc.study.costs import timed_costs
from mcmc.study.needs import LONGEST, require_memory, require_time
from mcmc.study.parts import simulate
from mcmc.study.study import Study, find_study


def run_study(
    study: str | os.PathLike[str] | Mapping[str, Any], *, progress: bool | None = None
) -> StudyResult:
    """Run a study in this process, on one core. It gives the workflow's numbers and writes no file.

    Args:
        study: The path of a study file, the name of a bundled study, or a mapping with the keys of
            a study file. In a mapping, a function may stand for `file.py:name` or for a quantity's
            formula, and a `Target`, a sampler or a DataFrame for what describes one.
        progress: Whether a long run shows a bar. By default, in a terminal or notebook.
    """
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
        require_time(opened, sum(costs[cell.key].seconds * cell.replicates for cell in cells), 1)
    steps = sum(cell.steps * cell.replicates for cell in cells)
    with short_of_room(f"Make {opened.path} smaller, or run it on a cluster."):
        with progress_bar(opened.name, steps, progress) as advance:
            parts = [simulate(cell, 0, cell.replicates, advance) for cell in cells]
        _, result = summarised(opened, parts, exact_table)
    for message in result.warnings:
        if not message.startswith(NOTE):
            warnings.warn(message, McmcWarning, stacklevel=2)
    return result
