"""A recipe: everything but a seed and a length that determines a chain's draws."""

import copy
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from mcmc.arrays import Floats, Integers
from mcmc.digests import digest
from mcmc.engine.streams import seed_sequence
from mcmc.errors import within
from mcmc.runs.start import Start
from mcmc.samplers.base import ROW_BYTES, Sampler, chain_bytes
from mcmc.samplers.checks import check_sampler
from mcmc.samplers.external import PythonSampler
from mcmc.samplers.gradient.base import GradientSampler
from mcmc.samplers.local import transformed_by
from mcmc.samplers.smc import Smc
from mcmc.targets.model import Model

_BLOCK_BYTES = 8_000  # of Python objects


class Recipe:
    def __init__(
        self,
        model: Model,
        sampler: Sampler,
        start: Mapping[str, Any] | Floats,
        burn_in: int,
        thin: int,
        key: tuple[str, ...] = ("sampler",),  # what an error calls the sampler
    ) -> None:
        sampler = sampler._suited(model)
        self.model, self.sampler = model, sampler
        with within(*key):
            check_sampler(sampler, model, burn_in)
        self.sampled = sampler._sampled(model)
        self.start: Start | None = None
        self.burn_in, self.thin = (0, 1) if sampler._independent else (burn_in, thin)
        if sampler._needs_start():
            with within("start"):
                given = (start, None) if isinstance(start, Mapping) else ({}, start)
                free = transformed_by(sampler, self.sampled)
                choosy = sampler._burn_in() > 0  # it tunes itself to wherever it starts
                self.start = Start(given[0], self.sampled, given[1], free, choosy)

    def on(self, model: Model) -> Self:
        """With the same streams, for the target on other data."""
        other = copy.copy(self)
        other.model, other.sampled, other.digest = model, self.sampler._sampled(model), self.digest
        if isinstance(self.sampler, PythonSampler):
            other.function = self.function
        if self.start and model.layout is self.model.layout:
            other.start = copy.copy(self.start)
            other.start.model = other.sampled
        elif self.start:
            with within("start"):
                free = transformed_by(self.sampler, other.sampled)
                other.start = Start(self.start.given, other.sampled, None, free, self.start.choosy)
        return other

    @property
    def weighted(self) -> bool:
        return self.sampler._weighted()

    @property
    def weighted_singly(self) -> bool:
        """Whether each draw has a weight of its own, and not that of its island."""
        return self.weighted and not isinstance(self.sampler, Smc)

    @property
    def self_normalized(self) -> bool:
        return self.sampler._self_normalized(self.model)

    @property
    def gives_evidence(self) -> bool:
        return self.sampler._gives_evidence(self.sampled)

    def by_walker(self, length: int) -> Integers | slice:
        """The order that puts each walker's draws together, where diagnostics see their memory."""
        walkers = self.sampler._walkers(self.sampled)
        return np.argsort(np.arange(length) % walkers, kind="stable") if walkers > 1 else np.s_[:]

    @property
    def gradient_samplers(self) -> list[GradientSampler]:
        return [part for part in self.sampler._walk() if isinstance(part, GradientSampler)]

    @cached_property
    def function(self) -> Callable[..., Any]:
        """The user's sampler. Loading it reads its files, which is too slow for each replicate."""
        assert isinstance(self.sampler, PythonSampler)
        return self.sampler._load()

    @cached_property
    def digest(self) -> str:
        """Names the recipe's streams. It covers parsed values only."""
        start = self.start.given if self.start else {}
        formulas = [*self.sampler._formulas(), *(v for v in start.values() if isinstance(v, str))]
        return digest(
            self.model.once("identity", self.model.identity),
            self.sampler._identity(self.model),
            self.model.data_digests(formulas),
            start,
            self.burn_in,
            self.thin,
        )

    @cached_property
    def block_bytes(self) -> int:
        """The least memory that a block takes, however few of its lanes are in use."""
        model = self.sampled
        ledger = ROW_BYTES * (model.layout.dimension + 8)
        return _BLOCK_BYTES + ledger + chain_bytes(model) + self.sampler._bytes(model)

    def held_bytes(self, length: int) -> int:
        """What a block takes besides, for a run of this length."""
        return length * self.thin * self.sampler._bytes_per_draw(self.sampled)

    def steps(self, length: int) -> int:
        return self.burn_in + length * self.thin

    def seeds(self, seed: int, replicates: range) -> list[np.random.SeedSequence]:
        return [seed_sequence(seed, self.digest, replicate) for replicate in replicates]
