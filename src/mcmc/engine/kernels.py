"""Kernels: numba functions over lanes, compiled once and kept on disk as machine code.

Every kernel has the signature `(settings, active)` and leaves the lanes outside `active` as they
were. Bound to its settings it is a `Step`, which any other kernel can `call`. Formulas and Python
callbacks are steps too, so samplers and targets combine freely with nothing new to compile, and
a process that finds its kernels on disk never imports numba.
"""

import contextlib
import hashlib
import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

from mcmc.digests import digest, engine_digest, file_digest
from mcmc.engine import machine
from mcmc.engine.memory import Array, Struct
from mcmc.engine.vectors import EVERY_LANE, Mask, Word
from mcmc.errors import McmcError
from mcmc.files.atomic import write

_Settings = TypeVar("_Settings", bound=Struct)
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


def cache_folder() -> Path:
    if chosen := os.environ.get("MCMC_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mcmc-studies"


class Kernel(Generic[_Settings]):
    def __init__(self, function: Callable[[_Settings, Mask], None]) -> None:
        self.function = function

    def bind(self, settings: _Settings) -> Step:
        return Step(self._address, settings)

    @cached_property
    def _address(self) -> int:
        source = file_digest(Path(inspect.getfile(self.function)))
        key = digest(engine_digest(), source, machine.description())
        name = f"{self.function.__name__}_{key}"
        path = cache_folder() / f"{name}.bin"
        # A file is a checksum and then an object file. It is written whole or not at all, and
        # whatever else is found there is compiled again, so no job can be misled by another.
        try:
            stored = path.read_bytes()
        except OSError:
            stored = b""
        checksum, code = stored[:32], stored[32:]
        if hashlib.sha256(code).digest() != checksum:
            from mcmc.engine.binding import lower

            code = machine.assemble(*lower(self.function), name)
            with contextlib.suppress(McmcError):  # no cache is slower, but no less right
                write(path, hashlib.sha256(code).digest() + code)
        return machine.load(code, name)


def kernel(function: Callable[[_Settings, Mask], None]) -> Kernel[_Settings]:
    return Kernel(function)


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
