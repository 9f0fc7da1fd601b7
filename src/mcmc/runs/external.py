"""Running the user's own sampler, and replaying its draws through the engine's loop."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmc.arrays import Floats
from mcmc.engine import clock
from mcmc.engine.chain import IMPOSSIBLE_DRAW, Chain, fail
from mcmc.engine.kernels import Step, kernel
from mcmc.engine.memory import Array, Struct, view
from mcmc.engine.vectors import Mask, every_lane
from mcmc.errors import SamplingError
from mcmc.runs.block import Block
from mcmc.runs.recipe import Recipe
from mcmc.runs.room import require_room, require_share
from mcmc.samplers import PythonSampler
from mcmc.targets.constraints import in_support
from mcmc.targets.model import Model
from mcmc.targets.plugins import running, source_of
from mcmc.targets.target import Target

SHORTER_RUNS = "Ask the Python sampler for shorter runs."


def run_bytes(recipe: Recipe, length: int) -> int:
    """Of one copy of a whole run."""
    return 8 * recipe.steps(length) * recipe.model.layout.dimension


class _CountingTarget(Target):
    def __init__(self, model: Model) -> None:
        self._model, self._densities, self._gradients = model, 0, 0

    @property
    def _evaluations(self) -> int:
        """A density with its gradient is one, as it is for the built-in samplers."""
        return max(self._densities, self._gradients)

    def log_density(self, points: ArrayLike) -> Any:
        values = super().log_density(points)
        self._densities += np.size(values)
        return values

    def gradient(self, points: ArrayLike) -> Floats:
        slopes = super().gradient(points)
        self._gradients += slopes.size // self.dimension
        return slopes


@dataclass(eq=False)
class _Replay(Struct):
    chain: Chain
    draws: Array[float]  # (step, row)
    first_bad: float  # the first step whose draw is not finite or breaks a constraint
    evaluations: float  # for each step


@kernel
def _replay(replay: _Replay, active: Mask) -> None:
    chain, step = replay.chain, replay.chain.ledger.clock[0]
    for j in range(chain.dimension):
        chain.point[j] = every_lane(replay.draws[(int(step) - 1) * chain.dimension + j])
    chain.ledger.evaluations += replay.evaluations
    if step == replay.first_bad:
        fail(chain, active, IMPOSSIBLE_DRAW, chain.point)


class ExternalBlock(Block):
    """One replicate of a `PythonSampler`, good for `length` draws."""

    def __init__(self, recipe: Recipe, seed: int, replicate: int, length: int) -> None:
        self._seed, self._steps = seed, recipe.steps(length)
        self._bytes, self._own_seconds = run_bytes(recipe, length), 0.0
        super().__init__(recipe, seed, range(replicate, replicate + 1))
        self.burn_in_seconds = self._own_seconds / self._steps * recipe.burn_in

    def _bind(self) -> Step:
        layout, steps = self.recipe.model.layout, self._steps
        require_share(3 * self._bytes, SHORTER_RUNS)
        require_room(2 * self._bytes, "The draws", SHORTER_RUNS)
        target = _CountingTarget(self.recipe.model)
        draws = np.zeros((steps, layout.dimension))
        if view(self.chain.ledger.alive)[0]:
            draws[:, layout.written] = self._draw(target)
        bad = np.flatnonzero(~in_support(layout, draws))
        first_bad = bad[0] + 1 if len(bad) else 0
        cost = target._evaluations / steps or 1.0
        return _replay.bind(_Replay(self.chain, Array(draws.ravel()), first_bad, cost))

    def _draw(self, target: Target) -> Floats:
        sampler, layout = self.recipe.sampler, self.recipe.model.layout
        assert isinstance(sampler, PythonSampler)
        function, keywords = self.recipe.function, dict(sampler.settings)
        if self.recipe.start:
            keywords["start"] = view(self.chain.point)[layout.written, 0]
        (seed,) = self.recipe.seeds(self._seed, self.replicates)[0].spawn(1)  # not the start's
        began = clock.now()
        with running(function):
            returned = function(
                np.random.Generator(np.random.SFC64(seed)), target, self._steps, **keywords
            )
        self._own_seconds = clock.now() - began
        wanted = (self._steps, layout.dimension)
        try:
            draws = np.asarray(returned, dtype=np.float64)
        except (TypeError, ValueError):
            draws = np.zeros(())
        if draws.shape != wanted and (*draws.shape, 1) != wanted:
            found = f"shape {draws.shape}" if draws.ndim else f"{returned!r:.60}"
            raise SamplingError(
                f"{source_of(function)}: the sampler must return draws of shape {wanted}, "
                f"not {found}."
            )
        return draws.reshape(wanted)

    def seconds_per_draw(self, draws: int) -> float:
        return self._own_seconds / self._steps * self.recipe.thin
