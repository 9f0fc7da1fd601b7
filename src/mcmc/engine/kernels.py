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
from functools import cached_property
from pathlib import Path
from typing import Generic, TypeVar

from mcmc.digests import code_digest, digest, file_digest
from mcmc.engine import clock, machine
from mcmc.engine.memory import Struct
from mcmc.engine.steps import Step, any_lane, call, gather, inlined, scatter
from mcmc.engine.vectors import LANES, Mask
from mcmc.errors import McmcError
from mcmc.files.atomic import write
from mcmc.imports import files_behind

__all__ = ["Kernel", "Step", "any_lane", "call", "gather", "inlined", "kernel", "scatter"]

_Settings = TypeVar("_Settings", bound=Struct)
_FEW_LANES = 8  # a cache line of each row


def _cache_folder() -> Path:
    """A RuntimeError if none is named and the user has no home folder."""
    if chosen := os.environ.get("MCMC_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mcmc-studies"


class Kernel(Generic[_Settings]):
    def __init__(self, function: Callable[[_Settings, Mask], None], width: int = LANES) -> None:
        self.function, self._width = function, width

    def bind(self, settings: _Settings) -> Step:
        return Step(self._address, settings)

    def on(self, width: int) -> "Kernel[_Settings]":
        """For `width` active lanes. A few get machine code of their own, which skips the rest."""
        return self._narrow if width <= _FEW_LANES else self

    @cached_property
    def _narrow(self) -> "Kernel[_Settings]":
        return Kernel(self.function, _FEW_LANES)

    @property
    def _name(self) -> str:
        """It holds a hash of all that determines the machine code."""
        source = Path(inspect.getfile(self.function))
        code = code_digest(files_behind(source) | files_behind(Path(__file__)))
        # The kernel's own file is read afresh: a user may edit it and load it again.
        key = digest(code, file_digest(source), machine.description(), self._width)
        return f"{self.function.__name__}_{key}"

    @cached_property
    @clock.stopped()
    def _address(self) -> int:
        name, stored = self._name, b""
        # A file is a checksum and then an object file. It is written whole or not at all, and
        # whatever else is found there is compiled again, so no job can be misled by another.
        with contextlib.suppress(OSError, RuntimeError):
            stored = (_cache_folder() / f"{name}.bin").read_bytes()
        checksum, code = stored[:32], stored[32:]
        if hashlib.sha256(code).digest() != checksum:
            from mcmc.engine.binding import lower

            code = machine.assemble(*lower(self.function, self._width), name)
            with contextlib.suppress(McmcError, RuntimeError):  # slower, but no less right
                write(_cache_folder() / f"{name}.bin", hashlib.sha256(code).digest() + code)
        return machine.load(code, name)


def kernel(function: Callable[[_Settings, Mask], None]) -> Kernel[_Settings]:
    return Kernel(function)
