"""`sample`: a few chains whose draws are kept."""

import secrets
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmc import limits
from mcmc.arrays import Floats
from mcmc.draws.result import Draws, require_room_to_draw
from mcmc.errors import InputError, SettingError, within
from mcmc.reals import real_array
from mcmc.runs.recipe import Recipe
from mcmc.runs.room import require_room
from mcmc.runs.start import StartValue
from mcmc.runs.workers import usable
from mcmc.samplers import Sampler
from mcmc.settings import Count, Name, Settings, Whole, described, knowing
from mcmc.targets.model import Model
from mcmc.targets.target import Target


class Run(Settings):
    length: Count
    chains: Count = 1
    burn_in: Whole = 0
    thin: Count = 1
    seed: Whole | None
    start: dict[Name, StartValue] = {}  # noqa: RUF012 (pydantic copies it)

    def chosen_seed(self) -> int:
        return secrets.randbits(53) if self.seed is None else self.seed


def sample(
    target: Target,
    sampler: Sampler,
    length: int,
    *,
    chains: int = 4,
    burn_in: int | None = None,
    thin: int = 1,
    start: Mapping[str, Any] | ArrayLike | None = None,
    seed: int | None = None,
    progress: bool | None = None,
    cores: int = 1,
) -> Draws:
    """Run independent chains and keep their draws.

    Args:
        target: The law to sample.
        sampler: How to sample it, such as `RandomWalk(scale=2.4)`.
        length: The draws to keep from each chain.
        chains: How many chains. Each one's draws do not depend on how many others there are.
        burn_in: The steps to drop first. By default none, or 1,000 for a sampler that tunes
            itself. Independent samplers ignore it, and `thin` too.
        thin: The steps for each kept draw.
        start: Variable → number or distribution; or a point; or a point for each chain.
        seed: By default a fresh one, which the result records.
        progress: Whether a long run shows a bar. By default, in a terminal or notebook.
        cores: The most cores among which to share the chains. The draws do not depend on it.
    """
    for key, value, kind in (("target", target, Target), ("sampler", sampler, Sampler)):
        if not isinstance(value, kind):
            raise SettingError(
                (key,), f"expected an mcmc.{kind.__name__}, found {described(value)}"
            )
    model, named = target._model, dict(start) if isinstance(start, Mapping) else None
    burn_in = sampler._burn_in() if burn_in is None else burn_in
    with knowing(model.scope()):
        run = Run(
            length=length, chains=chains, burn_in=burn_in, thin=thin, seed=seed, start=named or {}
        )
    if run.burn_in + run.length * run.thin > limits.STEPS:
        raise InputError(f"The run is over the limit of {limits.STEPS:.0e} steps.")
    with within("start"):
        given = (
            run.start if start is None or named is not None else _points(start, run.chains, model)
        )
    recipe = Recipe(model, sampler, given, run.burn_in, run.thin)
    require_room_to_draw(recipe, run.chains, run.length)
    draws = Draws(target, recipe, run.chains, run.chosen_seed(), usable(cores))
    return draws.extend(run.length, progress=progress)


def _points(start: Any, chains: int, model: Model) -> Floats:
    """(chain, row)."""
    shape = (chains, model.layout.dimension)
    require_room(8 * chains * shape[1], "A point for each chain", "Ask for fewer `chains`.")
    points, start = np.empty(shape), real_array(start, "it")
    try:
        points[:, model.layout.written] = start[:, None] if (*start.shape, 1) == shape else start
    except ValueError:
        raise InputError(f"expected a mapping, a point, or an array of shape {shape}") from None
    return points
