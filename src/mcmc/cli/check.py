"""`mcmc check`: validate a study, and time a short trial."""

import copy
import os

from mcmc.cli.terminal import print_table, say
from mcmc.engine.vectors import LANES
from mcmc.errors import InputError, SamplingError
from mcmc.formatting import duration, listed, rounded
from mcmc.study.cell import Cell
from mcmc.study.costs import timed_costs
from mcmc.study.needs import require_memory, require_time
from mcmc.study.pilot import Cost
from mcmc.study.study import Study, find_study

_TRIAL_SECONDS, _BURN_IN_SECONDS = 0.05, 1.0
_TRIAL_BURN_IN, _TRIALS_PER_SAMPLER = 200, 3


def check_study(name: str) -> None:
    study = Study(find_study(name))
    require_memory(study, study.cells, later=True)
    costs = timed_costs(study.cells)
    rows, total, problems = [], 0.0, list[str]()
    for sampler in dict.fromkeys(cell.sampler for cell in study.cells):
        cells = [cell for cell in study.cells if cell.sampler == sampler]
        tried = cells[:: -(-len(cells) // _TRIALS_PER_SAMPLER)]
        try:
            problems += filter(None, [_trial(cell, costs[cell.key]) for cell in tried])
        except SamplingError as error:
            raise SamplingError(f"{study.path}: {sampler}: {error}") from error.__cause__
        seconds = sum(costs[cell.key].seconds * cell.replicates for cell in cells)
        steps = sum(cell.steps * cell.replicates for cell in cells)
        rows.append([sampler, f"{len(cells):,}", rounded(steps, 2), duration(seconds)])
        total += seconds

    first = study.cells[0]
    model, names = first.recipe.model, first.quantities.names
    say(f"{study.path} is valid.", "bold")
    say(
        f"{model.layout.dimension} dimension(s); quantities {', '.join(names[:8])}"
        f"{' …' * (len(names) > 8)}; {first.replicates:,} replicates of up to "
        f"{first.lengths[-1]:,} draws.\n"
    )
    if first.simulation:
        say(f"{_simulated(first)}\n")
    if study.choices:
        say(f"{study.choices}\n")
    print_table(["Sampler", "Cells", "Steps", "Time on one core"], rows)
    cores = os.cpu_count() or 1
    # A chain cannot be shared among cores.
    elapsed = max(total / cores, *(_unbroken_seconds(c, costs[c.key]) for c in study.cells))
    say(f"\nSampling should take about {duration(elapsed)} on this machine's {cores} core(s).")
    try:
        require_time(study, total, cores)
    except InputError as error:  # a cluster may yet run it
        problems.append(str(error))
    for message in [*study.notes, *problems]:
        say(f"Warning: {message}", "yellow")


def _simulated(cell: Cell) -> str:
    assert cell.simulation
    scheme, shapes = cell.simulation.scheme, cell.simulation.design.shapes
    columns = listed(f"{name} ({' × '.join(map(str, own)) or 1})" for name, own in shapes.items())
    text = f"Each replicate draws its own {columns}"
    if drawn := [name for name in scheme.variables if name not in scheme.settings.values]:
        text += f", with {listed(drawn)} from the prior"
    if scheme.settings.values:
        text += f", at the given {listed(scheme.settings.values)}"
    if scheme.is_from_model:
        return f"{text}. Ranks will show whether each sampler is calibrated."
    return f"{text}. Not everything is drawn from the model, so `calibrated` will be empty."


def _unbroken_seconds(cell: Cell, cost: Cost) -> float:
    return cost.seconds * (1 if cost.divisible else min(LANES, cell.replicates))


def _trial(cell: Cell, cost: Cost) -> str:
    """What went wrong in a short run, if anything did."""
    recipe, each_step = copy.copy(cell.recipe), cost.seconds / cell.steps
    affordable = max(1, int(_BURN_IN_SECONDS / each_step))  # steps, over all replicates
    recipe.burn_in = min(recipe.burn_in, _TRIAL_BURN_IN, affordable)
    recipe.thin = min(recipe.thin, 50, affordable)
    count = min(LANES, cell.replicates, max(1, affordable // recipe.steps(1)))
    length = min(int(_TRIAL_SECONDS / (each_step * recipe.thin * count)) + 1, cell.lengths[-1])
    if cell.external:
        count, length = 1, min(cell.lengths[0], 1000)
    failures = cell.run(range(count), [length], recipe).failures
    if not failures:
        return ""
    problem = f"{len(failures)} of {count} trial runs failed: {failures[0].message}."
    if len(failures) == count and (cell.external or count == min(LANES, cell.replicates)):
        raise SamplingError(problem)
    return f"{cell.name}: {problem}"
