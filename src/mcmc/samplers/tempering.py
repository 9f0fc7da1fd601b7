"""Parallel tempering: hot copies of a chain cross between modes and pass their points down."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from mcmc import limits
from mcmc.engine.chain import Chain
from mcmc.engine.kernels import Step, call, kernel
from mcmc.engine.memory import Array, Struct, array
from mcmc.engine.streams import log_uniform
from mcmc.engine.vectors import Mask, where
from mcmc.errors import SettingError
from mcmc.samplers.base import ChainSampler, Sampler, Site, chain_bytes
from mcmc.samplers.gibbs import Gibbs
from mcmc.samplers.random_walk import RandomWalk
from mcmc.settings import Positive
from mcmc.targets.model import Model


@dataclass(eq=False)
class _Ladder(Struct):
    chains: Array[Chain]  # coldest first
    steps: Array[Step]
    count: int


@kernel
def _tempering(ladder: _Ladder, active: Mask) -> None:
    for k in range(ladder.count):
        call(ladder.steps[k], active)
    for rung in range(1, ladder.count):
        cold, hot = ladder.chains[ladder.count - rung - 1], ladder.chains[ladder.count - rung]
        cold_value, hot_value = cold.log_density, hot.log_density
        log_ratio = (cold.inverse_temperature - hot.inverse_temperature) * (hot_value - cold_value)
        swap = active & (log_uniform(cold.streams, active) < log_ratio)
        cold.log_density = where(swap, hot_value, cold_value)
        hot.log_density = where(swap, cold_value, hot_value)
        for j in range(cold.dimension):
            cold_value, hot_value = cold.point[j], hot.point[j]
            cold.point[j] = where(swap, hot_value, cold_value)
            hot.point[j] = where(swap, cold_value, hot_value)


class Tempering(ChainSampler, method="tempering"):
    """Runs a copy on density^(1/T) for each temperature T, and offers neighbours a swap.

    The draws and the acceptance rate are those of the copy at T = 1.
    """

    temperatures: list[Positive] = Field(min_length=2, max_length=limits.TEMPERATURES)
    """Rising from 1, such as [1, 3, 9, 27]."""
    sampler: Sampler = Field(default_factory=lambda: RandomWalk())
    """What each copy runs. Its `scale` or `width` is multiplied by √T. Default: a random walk."""

    @model_validator(mode="after")
    def _rises_from_one(self) -> Self:
        if self.temperatures[0] != 1 or any(a >= b for a, b in pairwise(self.temperatures)):
            raise SettingError(("temperatures",), "these must start at 1 and rise")
        return self

    def _parts(self) -> dict[tuple[str | int, ...], Sampler]:
        return {("sampler",): self.sampler}

    def _check(self, model: Model) -> None:
        for part in self.sampler._walk():
            if isinstance(part, Tempering) or (isinstance(part, Gibbs) and part.conditionals):
                raise SettingError(
                    ("sampler",), f"'{part._method}' cannot be tempered; use a walk or a slice"
                )

    def _nanoseconds(self, model: Model) -> float:
        return len(self.temperatures) * (3 + self.sampler._nanoseconds(model))

    def _bytes(self, model: Model) -> int:
        copies = len(self.temperatures)
        return copies * self.sampler._bytes(model) + (copies - 1) * chain_bytes(model)

    def _bind(self, site: Site) -> Step:
        sites = [site, *(site.heated(temperature) for temperature in self.temperatures[1:])]
        chains, steps = array(s.chain for s in sites), array(self.sampler._bind(s) for s in sites)
        return _tempering.bind(_Ladder(chains, steps, len(sites)))
