"""The user's log density in plain Python, which is what it means."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mcmc.arrays import Floats
from mcmc.errors import InputError, McmcError, SamplingError, suggestion
from mcmc.targets.plugins import running, source_of
from mcmc.targets.variables import Layout

UNREPEATABLE = "The density is not the same twice: "
_REPEATS = 16  # the most points at which to call the function twice


class NotANumberError(SamplingError):
    """The function returned something else."""


class Plain:
    """`function(x, ...)`, whose further parameters are named after constants or data columns."""

    count: int | None = None  # of the numbers in a value, if that is an array
    undefined: Any = math.nan
    preamble = UNREPEATABLE

    def __init__(
        self, function: Callable[..., Any], layout: Layout, known: Mapping[str, Any]
    ) -> None:
        self.function, self.layout = function, layout
        self.name = str(getattr(function, "__name__", "The function"))
        self.arguments = _arguments(function, known)

    def __call__(self, point: Floats, arguments: dict[str, Any] | None = None) -> Any:
        """At a point given by row. It gets copies, so no call can spoil the data of another."""
        try:
            with np.errstate(all="ignore"):
                value = self.function(point[self.layout.written], **arguments or self._copies())
                return self._read(value)
        except BaseException:
            with running(self.function):  # only here, since it costs more than many a density
                raise

    def _copies(self) -> dict[str, Any]:
        return {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in self.arguments.items()}

    def _read(self, value: object) -> Any:
        if isinstance(value, float):
            return float(value)
        found = ""
        try:
            array = np.asarray(value)
            if array.size > 1:
                found = f"a vector of {array.size}; add it up with np.sum(...)"
            elif np.ma.is_masked(value):
                found = "a masked value; leave the missing rows out of the data"
            elif array.dtype.kind == "b":
                found = f"{value}; return 0.0 where the density is 1, and -math.inf where it is 0"
            elif array.dtype.kind in "iufO":
                return float(array.item())
        except (TypeError, ValueError):
            found = "None; see that every branch ends in a return" * (value is None)
        raise NotANumberError(
            f"{source_of(self.function)}: the log density must return one number, not "
            + (found or f"{value!r:.60}")
        )

    def height(self, point: Floats, arguments: dict[str, Any] | None = None) -> Any:
        """NaN if the function raises."""
        try:
            return self(point, arguments)
        except McmcError:
            return self.undefined

    def heights(self, points: Floats) -> Floats:
        """At those points that are within the bounds."""
        return np.array([self.height(point) for point in self._inside(points)])

    def _inside(self, points: Floats) -> Floats:
        layout = self.layout
        possible = np.isfinite(points) & (layout.lower <= points) & (points <= layout.upper)
        inside: Floats = points[possible.all(axis=1)]
        return inside

    def unrepeatable(self, points: Floats) -> str:
        """How the function is not the same twice at some of the `points` (n, row), if it is not."""
        points = self._inside(points)
        points = points[:: max(1, -(-len(points) // _REPEATS))]
        first, kept = self.heights(points), self._copies()
        for point in points:
            self.height(point, kept)
        if _alike(first, [self.height(point, kept) for point in points]):
            return ""
        changed = [k for k, given in self.arguments.items() if not np.array_equal(given, kept[k])]
        if changed and _alike(first, self.heights(points)):
            return (
                f"{self.preamble}{self.name} changes its data "
                f"'{changed[0]}' in place. Each call was given a fresh copy. Have the function "
                f"work on {changed[0]}.copy()."
            )
        return (
            f"{self.preamble}{self.name} gave two values at one point, so no "
            "seed repeats these numbers. Draw any random numbers once, outside the function, and "
            "have it change no global."
        )


def _alike(first: Floats, second: Floats | list[float]) -> bool:
    """To rounding, since a threaded sum need not add in the same order twice."""
    return bool(np.allclose(first, second, rtol=1e-12, atol=1e-9, equal_nan=True))


def _arguments(function: Callable[..., Any], known: Mapping[str, Any]) -> dict[str, Any]:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return {}
    if not parameters:
        raise InputError("the function must take the point, a 1-D array, as its first argument")
    arguments = {}
    for parameter in parameters[1:]:
        name = parameter.name
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        if name in known:
            value = known[name]
            arguments[name] = value if np.ndim(value) else float(value)
        elif parameter.default is parameter.empty:
            raise InputError(
                f"the function's parameter '{name}' is no constant or data column. "
                + suggestion(name, known)
            )
    return arguments
