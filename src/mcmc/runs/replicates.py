"""Any number of replicates, a block at a time, and their estimates."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine.vectors import LANES
from mcmc.formulas.graph import Node
from mcmc.runs.block import Block, Progress
from mcmc.runs.estimates import Estimates, estimate
from mcmc.runs.external import ExternalBlock
from mcmc.runs.failures import Failure
from mcmc.runs.recipe import Recipe
from mcmc.samplers import PythonSampler
from mcmc.targets.function import PythonFunction
from mcmc.targets.quantity import PythonQuantity

_Result = TypeVar("_Result")
_Measure = Callable[[Block, Sequence[Node | PythonQuantity], Sequence[int]], Estimates]


def blocks_of(
    recipe: Recipe, seed: int, replicates: range, length: int, progress: Progress | None
) -> Iterator[Block]:
    if isinstance(recipe.sampler, PythonSampler):
        for replicate in replicates:
            yield ExternalBlock(recipe, seed, replicate, length)
            if progress:
                progress(recipe.steps(length))
    else:
        for first in range(0, len(replicates), LANES):
            yield Block(recipe, seed, replicates[first : first + LANES], progress, length)


@dataclass(frozen=True)
class Outcome:
    estimates: Estimates
    failures: list[Failure]
    seconds_per_draw: float  # of processor time, for one replicate, as is the next
    burn_in_seconds: float
    fits: dict[str, Floats] = field(default_factory=dict)  # to simulated data, by replicate

    @classmethod
    def joined(cls, parts: Sequence["Outcome"]) -> "Outcome":
        """Of consecutive ranges of replicates."""
        timings = [(part.seconds_per_draw, part.burn_in_seconds) for part in parts]
        counts = [len(part.estimates.estimate) for part in parts]
        seconds, burn_in = np.average(timings, 0, counts).tolist()
        return cls(
            Estimates.joined([part.estimates for part in parts]),
            [failure for part in parts for failure in part.failures],
            seconds,
            burn_in,
            {name: np.concatenate([p.fits[name] for p in parts]) for name in parts[0].fits},
        )


def run(
    recipe: Recipe,
    seed: int,
    replicates: range,
    quantities: Sequence[Node | PythonQuantity],
    lengths: Sequence[int],
    progress: Progress | None = None,
    measure: _Measure = estimate,
) -> Outcome:
    """Estimates at each of the rising `lengths`."""
    return _faithfully(
        python_functions(recipe, quantities),
        lambda: _run(recipe, seed, replicates, quantities, lengths, progress, measure),
    )


def python_functions(
    recipe: Recipe, quantities: Sequence[Node | PythonQuantity]
) -> list[PythonFunction]:
    return [own for own in (recipe.model.function, *quantities) if isinstance(own, PythonFunction)]


def _faithfully(functions: list[PythonFunction], work: Callable[[], _Result]) -> _Result:
    """Do `work`, and again if the compiled form of a Python function is found on the way to err."""
    for function in functions:
        function.begin_run()
    while True:
        trusted, result = [own for own in functions if not own.distrusted], work()
        if not any(own.distrusted for own in trusted):
            break
    for function in functions:
        function.warn()
    return result


def _run(
    recipe: Recipe,
    seed: int,
    replicates: range,
    quantities: Sequence[Node | PythonQuantity],
    lengths: Sequence[int],
    progress: Progress | None,
    measure: _Measure,
) -> Outcome:
    passes = [[length] for length in lengths] if recipe.sampler._restarts else [list(lengths)]
    columns, failures, seconds, burn_in = [], dict[int, Failure](), 0.0, 0.0
    for wanted in passes:
        rows, seconds, burn_in = [], 0.0, 0.0
        for block in blocks_of(recipe, seed, replicates, wanted[-1], progress):
            rows.append(measure(block, quantities, wanted))
            for function in python_functions(recipe, quantities):
                function.check_repeats(block.points[: max(0, 4 - block.replicates.start)])
            failures |= {failure.replicate: failure for failure in block.failures.values()}
            seconds += block.seconds_per_draw(wanted[-1])
            burn_in += block.burn_in_seconds
            del block  # or two would be held while the next is made
        columns.append(Estimates.joined(rows))
    return Outcome(
        Estimates.joined(columns, axis=1),
        [failures[replicate] for replicate in sorted(failures)],
        seconds / len(replicates),
        burn_in / len(replicates),
    )
