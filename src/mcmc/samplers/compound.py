"""Samplers made of others. Each part leaves the target invariant, and so does the whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from pydantic import Field

from mcmc.engine.kernels import Step, any_lane, call, kernel
from mcmc.engine.memory import Array, Struct, array
from mcmc.engine.sequence import in_turn
from mcmc.engine.streams import Streams, uniform
from mcmc.engine.vectors import Mask
from mcmc.samplers.base import ChainSampler, Sampler, Site


@dataclass(eq=False)
class _Choice(Struct):
    streams: Streams
    steps: Array[Step]
    cumulative: Array[float]
    count: int


@kernel
def _one(choice: _Choice, active: Mask) -> None:
    u = uniform(choice.streams, active)  # each replicate chooses for itself
    for k in range(choice.count):
        chosen = active & (u < choice.cumulative[k])
        if any_lane(chosen):
            call(choice.steps[k], chosen)
            active &= ~chosen


def at_random(site: Site, steps: Sequence[Step], weights: Sequence[float]) -> Step:
    running = list(accumulate(weights))
    cumulative = array(weight / running[-1] for weight in running)
    return _one.bind(_Choice(site.chain.streams, array(steps), cumulative, len(steps)))


class _Compound(ChainSampler):
    of: list[Sampler] = Field(min_length=1)
    """The parts: chain samplers."""

    def _parts(self) -> dict[tuple[str | int, ...], Sampler]:
        return {("of", position): part for position, part in enumerate(self.of)}


class Mixture(_Compound, method="mixture"):
    """At each step, one of the parts, chosen at random by `weight`."""

    def _weights(self) -> list[float]:
        return [getattr(part, "weight", None) or 1.0 for part in self.of]

    def _bind(self, site: Site) -> Step:
        return at_random(site, [part._bind(site) for part in self.of], self._weights())


class Cycle(_Compound, method="cycle"):
    """At each step, every part in turn."""

    def _bind(self, site: Site) -> Step:
        return in_turn([part._bind(site) for part in self.of])
