"""Any number of replicates, a block at a time: their estimates, or their draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine.vectors import LANES
from mcmc.formulas.graph import Node
from mcmc.samplers import PythonSampler
from mcmc.sampling.block import Block, Progress
from mcmc.sampling.estimates import Estimates, estimate
from mcmc.sampling.external import ExternalBlock
from mcmc.sampling.failures import Failure
from mcmc.sampling.recipe import Recipe
from mcmc.sampling.recording import Recorder


def _blocks(
    recipe: Recipe, seed: int, replicates: range, length: int, progress: Progress | None
) -> Iterator[Block]:
    if isinstance(recipe.sampler, PythonSampler):
        for replicate in replicates:
            yield ExternalBlock(recipe, seed, replicate, length)
            if progress:
                progress(recipe.steps(length))
    else:
        for first in range(0, len(replicates), LANES):
            yield Block(recipe, seed, replicates[first : first + LANES], progress)


@dataclass(frozen=True)
class Outcome:
    estimates: Estimates
    failures: list[Failure]
    seconds_per_draw: float  # of processor time, for one replicate


def run(
    recipe: Recipe,
    seed: int,
    replicates: range,
    quantities: Sequence[Node],
    lengths: Sequence[int],
    progress: Progress | None = None,
) -> Outcome:
    """Estimates at each of the rising `lengths`."""
    # A short run of the user's sampler need not be the start of a longer one.
    external = isinstance(recipe.sampler, PythonSampler)
    passes = [[length] for length in lengths] if external else [list(lengths)]
    columns, failures, seconds = [], dict[int, Failure](), 0.0
    for wanted in passes:
        rows, seconds = [], 0.0
        for block in _blocks(recipe, seed, replicates, wanted[-1], progress):
            rows.append(estimate(block, quantities, wanted))
            failures |= {failure.replicate: failure for failure in block.failures.values()}
            seconds += block.seconds_per_draw(wanted[-1])
        columns.append(Estimates.joined(rows))
    return Outcome(
        Estimates.joined(columns, axis=1),
        [failures[replicate] for replicate in sorted(failures)],
        seconds / len(replicates),
    )


class Chains:
    """Replicates 0, 1, ... whose draws are kept."""

    def __init__(
        self, recipe: Recipe, seed: int, count: int, length: int, progress: Progress | None = None
    ) -> None:
        self.recipe, self.count = recipe, count
        self.blocks = list(_blocks(recipe, seed, range(count), length, progress))
        self._recorders = [Recorder(block) for block in self.blocks]

    def draw(self, length: int) -> tuple[Floats, Floats | None]:
        """The next draws (chain, draw, coordinate as written), and any log weights."""
        values = np.empty((self.count, length, self.recipe.model.layout.dimension))
        log_weights = np.empty((self.count, length)) if self.recipe.weighted else None
        for recorder in self._recorders:
            own = slice(recorder.block.replicates.start, recorder.block.replicates.stop)
            recorder.fill(values[own], None if log_weights is None else log_weights[own])
        return values, log_weights

    @property
    def failures(self) -> list[Failure]:
        return [failure for block in self.blocks for failure in block.failures.values()]

    @property
    def acceptance(self) -> Floats:
        return np.concatenate([block.acceptance for block in self.blocks])
