"""`mcmc check`: validate a study, and time a short trial."""

import copy
import os

from mcmc.cli.terminal import print_table, say
from mcmc.engine.vectors import LANES
from mcmc.errors import SamplingError
from mcmc.formatting import duration, rounded
from mcmc.runs.replicates import run
from mcmc.samplers import PythonSampler
from mcmc.study.cell import Cell
from mcmc.study.study import Study, find_study

_TRIAL_SECONDS, _TRIAL_BURN_IN, _TRIALS_PER_SAMPLER = 0.1, 200, 3


def check_study(name: str) -> None:
    study = Study(find_study(name))
    rows, total, problems = [], 0.0, []
    for sampler in dict.fromkeys(cell.sampler for cell in study.cells):
        cells = [cell for cell in study.cells if cell.sampler == sampler]
        tried = cells[:: -(-len(cells) // _TRIALS_PER_SAMPLER)]
        try:
            trials = [_trial(cell) for cell in tried]
        except SamplingError as error:
            raise SamplingError(f"{study.path}: {sampler}: {error}") from error.__cause__
        # Measured cells correct the planner's estimate for the others.
        correction = sum(seconds for seconds, _ in trials) / sum(cell.seconds for cell in tried)
        seconds = correction * sum(cell.seconds * cell.replicates for cell in cells)
        steps = sum(cell.steps * cell.replicates for cell in cells)
        rows.append([sampler, f"{len(cells):,}", rounded(steps, 2), duration(seconds)])
        total += seconds
        problems += [problem for _, problem in trials if problem]

    first = study.cells[0]
    model, names = first.recipe.model, first.quantities.names
    say(f"{study.path} is valid.", "bold")
    say(
        f"{model.layout.dimension} dimension(s); quantities {', '.join(names[:8])}"
        f"{' …' * (len(names) > 8)}; {first.replicates:,} replicates of up to "
        f"{first.lengths[-1]:,} draws.\n"
    )
    print_table(["Sampler", "Cells", "Steps", "Time on one core"], rows)
    cores = os.cpu_count() or 1
    say(
        f"\nSampling should take about {duration(total / cores)} on this machine's {cores} core(s)."
    )
    for message in [*study.notes, *problems]:
        say(f"Warning: {message}", "yellow")


def _trial(cell: Cell) -> tuple[float, str]:
    """The seconds that a replicate will take, and what went wrong, if anything did."""
    recipe = copy.copy(cell.recipe)
    recipe.burn_in, recipe.thin = min(recipe.burn_in, _TRIAL_BURN_IN), min(recipe.thin, 50)
    external = isinstance(recipe.sampler, PythonSampler)
    replicates = range(1 if external else min(LANES, cell.replicates))
    length = min(cell.lengths[0], 1000) if external else 1
    while True:
        outcome = run(recipe, cell.seed, replicates, cell.quantities.nodes, [length])
        spent = outcome.seconds_per_draw * length * len(replicates)
        if external or outcome.failures or spent > _TRIAL_SECONDS / 8 or length >= cell.lengths[-1]:
            break
        length = min(8 * length, cell.lengths[-1])
    problem = ""
    if failures := outcome.failures:
        problem = f"{len(failures)} of {len(replicates)} trial runs failed: {failures[0].message}."
        if len(failures) == len(replicates):
            raise SamplingError(problem)
    return (
        outcome.seconds_per_draw / recipe.thin * cell.steps,
        problem and f"{cell.name}: {problem}",
    )
