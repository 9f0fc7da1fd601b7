"""What every reader of draws gives."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from mcmc.arrays import Floats
from mcmc.errors import InputError


@dataclass(frozen=True)
class DrawsFile:
    values: Floats  # (chain, draw, dimension)
    names: list[str]
    notes: list[str]  # what was left out or assumed
    labels: list[str]  # of the chains, as the user knows them
    warnings: list[str] = field(default_factory=list)  # reasons to distrust every variable
    log_weights: Floats | None = None  # (chain, draw)
    statistics: dict[str, Floats] = field(default_factory=dict)  # the sampler's, as (chain, draw)

    def __iter__(self) -> Iterator[Any]:
        """Unpacks as values, names and notes."""
        return iter((self.values, self.names, self.notes))


def require_equal(lengths: Mapping[str, int]) -> None:
    shortest, longest = min(lengths, key=lengths.__getitem__), max(lengths, key=lengths.__getitem__)
    if lengths[shortest] != lengths[longest]:
        raise InputError(
            f"The chains differ in length: {longest} has {lengths[longest]} draws and {shortest} "
            f"has {lengths[shortest]}. Cut them to one length, or diagnose them one at a time."
        )
