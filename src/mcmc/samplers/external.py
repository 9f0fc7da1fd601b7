"""The user's own sampler."""

import inspect
import math
import numbers
from collections.abc import Callable
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import PlainValidator

from mcmc.errors import InputError, SettingError, within
from mcmc.formulas.syntax import plain
from mcmc.samplers.base import Sampler
from mcmc.settings import Name, described
from mcmc.targets import plugins
from mcmc.targets.model import Model


def _to_function(given: object) -> object:
    if not callable(given) and not isinstance(given, str):
        raise InputError(f"expected file.py:function, found {described(given)}")
    return given


def _hashed(value: Any) -> Any:
    """A setting as it names the streams, in which 1 and 1.0 are one number."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return list(map(_hashed, value))
    if isinstance(value, dict):
        return {key: _hashed(item) for key, item in value.items()}
    if value is None or isinstance(value, bool | str):
        return value
    if not isinstance(value, numbers.Real):
        return type(value).__name__
    return int(value) if isinstance(value, numbers.Integral) else plain(float(value))


class PythonSampler(Sampler, method="python"):
    """Your own sampler: `function(generator, target, length)` returns (length, dimension) draws.

    It is called for each replicate and length, and asked for burn_in + length × thin draws. If it
    has a parameter named `start`, that receives the replicate's starting point.
    """

    _nests: ClassVar[bool] = False
    _restarts: ClassVar[bool] = True

    function: Annotated[
        str | Callable[..., Any], PlainValidator(_to_function, json_schema_input_type=str)
    ]
    """`file.py:name`, or in Python the function itself."""
    settings: dict[Name, Any] = {}  # noqa: RUF012 (pydantic copies it)
    """Further keyword arguments for the function, which a sweep can vary."""

    def _load(self) -> Callable[..., Any]:
        with within("function"):
            return plugins.load(self.function)

    def _needs_start(self) -> bool:
        return "start" in inspect.signature(self._load()).parameters

    def _check(self, model: Model) -> None:
        keywords = {**self.settings, **({"start": None} if self._needs_start() else {})}
        try:
            inspect.signature(self._load()).bind("generator", "target", "length", **keywords)
        except TypeError as error:
            raise SettingError(
                ("function",),
                f"it cannot be called with (generator, target, length) and its settings: {error}",
            ) from None

    def _needs_density(self, model: Model) -> bool:
        return False

    def _nanoseconds(self, model: Model) -> float:
        return 20_000.0

    def _leeway(self, model: Model) -> float:
        return math.inf

    def _identity(self, model: Model) -> dict[str, Any]:
        reference = self.function
        name = reference.rpartition(":")[2] if isinstance(reference, str) else ""
        settings = {"settings": _hashed(self.settings)} if self.settings else {}
        return super()._identity(model) | {"function": name} | settings
