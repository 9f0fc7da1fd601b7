"""Samplers that move chosen variables from where they are."""

from typing import Annotated

from pydantic import Field

from mcmc.errors import InputError, within
from mcmc.samplers.base import ChainSampler, Sampler
from mcmc.settings import Name
from mcmc.targets.model import Model


class Local(ChainSampler):
    variables: Annotated[list[Name], Field(min_length=1)] | None = None
    """Update only these, as part of a cycle or a mixture. Default: all."""

    def _check(self, model: Model) -> None:
        with within("variables"):
            model.layout.rows_of(self.variables)
            if self.variables and len(set(self.variables)) < len(self.variables):
                raise InputError("a variable is listed twice")

    def _updates(self, model: Model) -> set[int]:
        return set(model.layout.rows_of(self.variables))

    def _transformed(self, model: Model) -> list[str]:
        """The variables that it moves on a scale other than their own."""
        slots = model.layout.variables
        chosen = ((name, slots[name]) for name in self.variables or slots)
        return [name for name, slot in chosen if not (slot.integer or slot.is_unconstrained)]


def transformed_by(sampler: Sampler, model: Model) -> set[str]:
    """The variables that any part of it moves on a scale other than their own."""
    parts = (part for part in sampler._walk() if isinstance(part, Local))
    return {name for part in parts for name in part._transformed(model)}
