"""Steps, which are machine code bound to its settings, and what a kernel may use to make one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from mcmc.engine import machine
from mcmc.engine.memory import Array, Struct
from mcmc.engine.vectors import EVERY_LANE, Mask, Word

_Function = TypeVar("_Function", bound=Callable[..., Any])
INLINED: list[Callable[..., Any]] = []


def inlined(function: _Function) -> _Function:
    """Make a function, loops and all, callable from kernels."""
    INLINED.append(function)
    return function


@dataclass(eq=False)
class Step(Struct):
    function: int  # the address of machine code
    settings: Struct

    @cached_property
    def _native(self) -> Callable[[int, int], None]:
        return machine.SIGNATURE(self.function)

    def run(self, active: int = EVERY_LANE) -> None:
        """Call the step from Python; `active` has a bit for each lane."""
        self._native(self.settings.address, active)


# What follows exists only inside kernels: binding.py gives each its instructions.


def call(step: Step, active: Mask) -> None:
    """Run `step` on the `active` lanes."""
    raise TypeError("outside a kernel, use Step.run")


def any_lane(mask: Mask) -> bool:
    """Whether `mask` is true in some lane."""
    raise TypeError("only for kernels")


def gather(memory: Array[int], offsets: Word) -> Word:
    """The eight bytes at each lane's byte offset."""
    raise TypeError("only for kernels")


def scatter(memory: Array[int], offsets: Word, words: Word) -> None:
    """Store eight bytes at each lane's byte offset."""
    raise TypeError("only for kernels")
