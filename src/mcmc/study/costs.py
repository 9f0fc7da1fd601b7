"""What each cell of a study costs: worked out where that can be trusted, and otherwise timed.

Timings differ from one run to the next, and a plan must not. So they are stored, under a hash of
all that they were taken for, and every later plan of that study reads them.
"""

import contextlib
import json
import math
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple
from functools import partial
from itertools import accumulate
from pathlib import Path

import numpy as np

from mcmc.digests import digest
from mcmc.errors import McmcError
from mcmc.files.atomic import write
from mcmc.study.apart import apart
from mcmc.study.cell import Cell
from mcmc.study.pilot import Cost, guess, pilot
from mcmc.targets import probes

_LEAST_BUDGET, _MOST_BUDGET = 0.5, 20.0  # seconds for the pilots of a study
_SHARE = 0.02  # of the time that they forecast, which they may take too
_TIMEOUT = 120.0  # seconds for those of one sampler

Costs = dict[str, Cost]  # by the key of the cell


def planned_costs(cells: Sequence[Cell], folder: Path, job_seconds: float) -> Costs:
    """The same at every call with this `folder`, which keeps the timings."""
    costs = {cell.key: guess(cell) for cell in cells}
    unsure = [cell for cell in cells if cell.recipe.model.function or _leeway(cell) > 1]
    if not unsure:
        return costs
    name = digest([(cell.key, cell.replicates) for cell in unsure], float(job_seconds))
    path = folder / f"{name}.json"
    if (found := _read(path)) is None:
        matters = any(total > job_seconds for total in accumulate(map(_most_seconds, unsure)))
        timed = _timed_apart(unsure, job_seconds) if matters else {}
        if (found := _read(path)) is None:  # or another process has been quicker
            found = timed
            with contextlib.suppress(McmcError):  # then no job can write there either
                write(path, json.dumps({key: astuple(cost) for key, cost in timed.items()}))
    return costs | found


def _read(path: Path) -> Costs | None:
    try:
        return {key: Cost(*cost) for key, cost in json.loads(path.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return None


def _leeway(cell: Cell) -> float:
    if cell.quantities.functions or (cell.fitter and cell.fitter.one_by_one):
        return math.inf
    return cell.recipe.sampler._leeway(cell.recipe.sampled)


def _most_seconds(cell: Cell) -> float:
    """Of all its replicates. A Python target is timed as it is: compiling takes seconds."""
    model, slowness = cell.recipe.sampled, 1.0
    if model.function:
        calls = []
        for point in probes.scattered(model.layout, 4):
            began = time.perf_counter()
            model.function.plain.height(point)
            calls.append(time.perf_counter() - began)
        slowness = max(1.0, 1e9 * float(np.median(calls)) / model.nanoseconds)
    return cell.replicates * cell.seconds * _leeway(cell) * slowness


def timed_costs(cells: Sequence[Cell]) -> Costs:
    """From pilots of as many cells as the work is worth, and of at least one for each sampler."""
    groups = _by_sampler(cells)
    return {key: cost for own in groups for key, cost in _of_sampler(own, len(groups)).items()}


def _timed_apart(cells: Sequence[Cell], job_seconds: float) -> Costs:
    """A crash is left for a job to report. Where a pilot does not end, a replicate fills a job."""
    groups, costs = _by_sampler(cells), Costs()
    tasks = [partial(_of_sampler, own, len(groups)) for own in groups]
    for own, found in zip(groups, apart(tasks, _TIMEOUT), strict=True):
        if isinstance(found, TimeoutError):
            for cell in own:
                divisible = cell.external or bool(cell.recipe.model.function)
                costs[cell.key] = Cost(max(cell.seconds, job_seconds, _TIMEOUT), divisible)
        elif not isinstance(found, EOFError):
            costs |= found
    return costs


def _by_sampler(cells: Sequence[Cell]) -> list[list[Cell]]:
    groups = defaultdict(list)
    for cell in cells:
        groups[cell.sampler].append(cell)
    return list(groups.values())


def _of_sampler(cells: list[Cell], samplers: int) -> Costs:
    """A cell with no pilot is taken to miss its guess as its neighbours in the sweep do."""
    guesses = np.array([cell.seconds for cell in cells])
    replicates = np.array([cell.replicates for cell in cells])
    seconds, began = guesses, 0.0
    piloted: dict[int, Cost] = {}
    for count, position in enumerate(_spread_out(len(cells))):
        if count == 1:  # the first pilot paid for compiling
            began = time.perf_counter()
        budget = _LEAST_BUDGET / samplers + _SHARE * (seconds @ replicates)
        if count > 1 and time.perf_counter() - began > min(budget, _MOST_BUDGET / samplers):
            break
        if cost := pilot(cells[position]):
            piloted[position] = cost
            known = sorted(piloted)
            ratios = [piloted[k].seconds / guesses[k] for k in known]
            seconds = guesses * np.interp(np.arange(len(cells)), known, ratios)
    divisible = bool(piloted) and all(cost.divisible for cost in piloted.values())
    return {
        cell.key: piloted.get(k) or Cost(float(seconds[k]), divisible or cell.external)
        for k, cell in enumerate(cells)
    }


def _spread_out(count: int) -> list[int]:
    """Both ends, and then the rest by steps of the golden ratio, which no sweep keeps time with."""
    steps = np.arange(count) * (5**0.5 - 1) / 2 % 1
    ranks: list[int] = np.argsort(np.argsort(steps)).tolist()
    return list(dict.fromkeys([0, count - 1, *ranks]))
