"""What the rest of the package knows of a built-in model, such as the chessboard."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from mcmc.arrays import Floats


class BuiltIn(ABC):
    """A model with a hidden state, which only its own sampler can move and which starts empty.

    Its one variable is a count. The exact law of that count follows from a *table* that may be
    costly, so the workflow makes each table once, for every study that needs it.
    """

    log_density: ClassVar[str]  # of a state, as a formula in the count and the constants
    method: ClassVar[str]  # of its sampler
    exact_method: ClassVar[str]  # how its exact values are found
    exact_limit: ClassVar[str]  # a sentence on why there may be none

    @abstractmethod
    def declare(self, constants: Mapping[str, float]) -> tuple[dict[str, float], dict[str, object]]:
        """Its constants, checked and with any defaults, and its variable."""

    @abstractmethod
    def table_size(self, constants: Mapping[str, float]) -> int | None:
        """Which table these constants need, if it can be made."""

    @abstractmethod
    def table(self, size: int) -> Floats:
        """All that is costly in the exact law."""

    @abstractmethod
    def law(self, table: Floats, constants: Mapping[str, float]) -> Floats:
        """The probability of each count 0, 1, …"""
