"""Parallel tempering: hot copies of a chain cross between modes and pass their points down."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from mcmc import limits
from mcmc.engine.chain import Chain
from mcmc.engine.kernels import Step, call, kernel
from mcmc.engine.memory import Array, Struct, array
from mcmc.engine.streams import log_uniform
from mcmc.engine.vectors import Mask, where
from mcmc.errors import SettingError
from mcmc.samplers.annealing.scan import scanning
from mcmc.samplers.base import ChainSampler, Sampler, Site, chain_bytes
from mcmc.samplers.compound import Cycle
from mcmc.samplers.gibbs import Gibbs
from mcmc.samplers.gradient.nuts import Nuts
from mcmc.samplers.proposing import check_proposal, reference_for
from mcmc.samplers.random_walk import RandomWalk
from mcmc.samplers.slice import Slice
from mcmc.settings import Count, Formula, Name, Positive
from mcmc.targets.bridge import Reference
from mcmc.targets.model import Model

_BURN_IN, _MOST_GAPS = 1000, 64
_Temperatures = Annotated[list[Positive], Field(min_length=2, max_length=limits.TEMPERATURES)]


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
    """Runs hotter copies of a chain, and offers neighbours a swap. The draws are the coldest's.

    With no `temperatures` it fits its own ladder during burn-in, from the `prior` to the target.
    """

    temperatures: _Temperatures | None = None
    """Rising from 1, such as [1, 3, 9, 27], for copies on density^(1/T). Default: tuned."""
    sampler: Sampler | None = None
    """What each copy runs. Default: a walk if `temperatures` are given, or else NUTS or slices."""
    proposal: dict[Name, Formula] | None = None
    """Variable → distribution, for the hottest rung of a tuned ladder, in place of its `prior`."""
    rungs: Annotated[Count, Field(ge=2, le=limits.TEMPERATURES)] | None = None
    """How many a tuned ladder has. Default: about twice the barrier, and at most 65."""

    @model_validator(mode="before")
    @classmethod
    def _walks_on_a_given_ladder(cls, given: Any) -> Any:
        fixed = isinstance(given, dict) and given.get("temperatures") is not None
        return given | {"sampler": RandomWalk()} if fixed and not given.get("sampler") else given

    @model_validator(mode="after")
    def _rises_from_one(self) -> Self:
        if not self.temperatures:
            return self
        if self.temperatures[0] != 1 or any(a >= b for a, b in pairwise(self.temperatures)):
            raise SettingError(("temperatures",), "these must start at 1 and rise")
        for key in (key for key in ("proposal", "rungs") if getattr(self, key)):
            raise SettingError((key,), "this is for a tuned ladder; leave out `temperatures`")
        return self

    def _suited(self, model: Model) -> Self:
        if self.sampler:
            return self
        integers = [name for name, slot in model.layout.variables.items() if slot.integer]
        inner: Sampler = Slice(adapt=True, transform=True)
        if model.has_gradient and len(integers) < len(model.layout.variables):
            counting = [Slice(adapt=True, variables=integers)] if integers else []
            inner = Cycle(of=[Nuts(), *counting]) if counting else Nuts()
        return self.model_copy(update={"sampler": inner})

    def _parts(self) -> dict[tuple[str | int, ...], Sampler]:
        return {("sampler",): self.sampler} if self.sampler else {}

    def _check(self, model: Model) -> None:
        for part in list(self._walk())[1:]:
            if isinstance(part, Tempering) or (isinstance(part, Gibbs) and part.conditionals):
                raise SettingError(
                    ("sampler",), f"'{part._method}' cannot be tempered; use a walk or a slice"
                )
        if self.proposal:
            check_proposal(self.proposal, model, complete=False)
            if obstacle := reference_for(self.proposal).obstacle(model):
                raise SettingError(("proposal",), f"{obstacle}, so it needs a distribution here")

    def _reference(self, model: Model) -> Reference | None:
        reference = reference_for(self.proposal)
        return None if self.temperatures or reference.obstacle(model) else reference

    def _formulas(self) -> list[str]:
        return [*super()._formulas(), *(self.proposal or {}).values()]

    def _burn_in(self) -> int:
        return super()._burn_in() if self.temperatures else _BURN_IN

    def _needs_scouts(self) -> bool:
        return bool(self.temperatures) and super()._needs_scouts()

    def _gives_evidence(self, model: Model) -> bool:
        return self._reference(model) is not None

    def _most_gaps(self, model: Model) -> int:
        """The barrier of a normal target grows as the root of its dimension."""
        if given := len(self.temperatures or ()) or self.rungs:
            return given - 1
        return min(_MOST_GAPS, 16 + 8 * math.isqrt(model.layout.dimension))

    def _nanoseconds(self, model: Model) -> float:
        step = 3 + super()._nanoseconds(model)
        if self.temperatures:
            return len(self.temperatures) * step
        return (self.rungs or self._most_gaps(model) / 2) * (step + 10 + 2 * model.nanoseconds)

    def _leeway(self, model: Model) -> float:
        return super()._leeway(model) * (1 if self.temperatures or self.rungs else 2)

    def _bytes(self, model: Model) -> int:
        assert self.sampler
        hot = self._most_gaps(model) - bool(self._reference(model))
        return (hot + 1) * self.sampler._bytes(model) + hot * chain_bytes(model)

    def _bind(self, site: Site) -> Step:
        assert self.sampler
        if not self.temperatures:
            reference, gaps = self._reference(site.model), self._most_gaps(site.model)
            return scanning(site, self.sampler, reference, gaps, resizing=not self.rungs)
        sites = [site, *(site.heated(temperature) for temperature in self.temperatures[1:])]
        chains, steps = array(s.chain for s in sites), array(self.sampler._bind(s) for s in sites)
        return _tempering.bind(_Ladder(chains, steps, len(sites)))
