"""A Python function as a log density over lanes: compiled by numba if it can be, else called."""

import ctypes
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine import machine
from mcmc.engine.kernels import Step, any_lane, call, kernel
from mcmc.engine.memory import Array, Rows, Struct, view
from mcmc.engine.vectors import Mask, Vector
from mcmc.errors import InputError, SamplingError, suggestion
from mcmc.formulas.compiler import compile_graph
from mcmc.formulas.graph import literal
from mcmc.targets.plugins import running, source_of
from mcmc.targets.variables import Layout


@dataclass(eq=False)
class _Guarded(Struct):
    bounds: Step
    function: Step
    out: Rows[Vector]


@kernel
def _inside_bounds_only(guarded: _Guarded, active: Mask) -> None:
    call(guarded.bounds, active)
    inside = active & (guarded.out[0] > -math.inf)
    if any_lane(inside):
        call(guarded.function, inside)


@dataclass(eq=False)
class _Operands(Struct):
    points: Rows[Vector]
    out: Rows[Vector]
    arguments: Array[float]


class PythonDensity:
    """`function(x, ...)`, whose further parameters are named after constants or data columns."""

    def __init__(
        self, function: Callable[..., Any], layout: Layout, known: Mapping[str, Any]
    ) -> None:
        self.function, self.layout = function, layout
        self.arguments = _arguments(function, known)
        self.forgiving = False  # whether an exception is merely a NaN
        self._in_use: list[object] = []
        self._raised: BaseException | None = None

    def __call__(self, point: Floats) -> float:
        """The function, in plain Python, at a point given by row."""
        with running(self.function), np.errstate(all="ignore"):
            value = self.function(point[self.layout.written], **self.arguments)
            try:
                return float(np.asarray(value).item())
            except (TypeError, ValueError):
                raise SamplingError(
                    f"{source_of(self.function)}: the log density must return one number, "
                    f"not {value!r:.60}"
                ) from None

    def reraise(self, undefined: Floats) -> None:
        """Raise what the function raised under a kernel, which saw NaN at the points given."""
        raised, self._raised = self._raised, None
        if raised:
            raise raised
        if len(undefined):
            self(undefined[0])

    @cached_property
    def _compiled(self) -> Any:
        shapes = tuple((name, np.shape(value)) for name, value in self.arguments.items())
        key = (self.function, shapes, tuple(self.layout.written.tolist()))
        # A plug-in's cells share code. Any other function may read globals that have since changed.
        shared = getattr(self.function, "__module__", "").startswith("mcmc_plugin_")
        if not shared or key not in _COMPILED:
            from mcmc.targets.jit import compile_function

            _COMPILED[key] = compile_function(*key)
        return _COMPILED[key] if shared else _COMPILED.pop(key)

    def bind(self, out: Rows[Vector], points: Rows[Vector], width: int) -> Step:
        flat = np.concatenate([np.zeros(0), *map(np.ravel, self.arguments.values())])
        operands = _Operands(points, out, Array(flat))
        native = self._compiled or self._callback(view(points), view(out)[0])
        self._in_use.append(native)  # a callback lives only as long as its Python object
        function = Step(ctypes.cast(native, ctypes.c_void_p).value or 0, operands)
        bounds = compile_graph([self.layout.within_bounds(literal(0))], out, points, width=width)
        return _inside_bounds_only.bind(_Guarded(bounds, function, out))

    def _callback(self, points: Floats, out: Floats) -> Any:
        def evaluate(operands: int, active: int) -> None:
            for lane in range(active.bit_length()):
                try:
                    if active >> lane & 1:
                        out[lane] = math.nan
                        if not self._raised:
                            out[lane] = self(points[:, lane])
                except BaseException as error:  # even Ctrl-C: ctypes would print it and carry on
                    if not (self.forgiving and isinstance(error, SamplingError)):
                        self._raised = error

        return machine.SIGNATURE(evaluate)


_COMPILED: dict[object, Any] = {}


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
            arguments[name] = known[name]
        elif parameter.default is parameter.empty:
            raise InputError(
                f"the function's parameter '{name}' is no constant or data column. "
                + suggestion(name, known)
            )
    return arguments
