"""Compiling the user's function with numba, to the signature of a step."""

import inspect
import math
import types
import warnings
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload

from mcmc.engine.vectors import LANES
from mcmc.targets.checked import CheckedCompiler, alarms
from mcmc.targets.frozen import names_read

Shape = tuple[int, ...]


def compile_function(
    function: Callable[..., Any],
    shapes: tuple[tuple[str, Shape], ...],
    written: tuple[int, ...],
    count: int | None,
) -> Any:
    """A ctypes function; or else why not, as text.

    `shapes` are those of the further arguments. It returns `count` numbers, or else a log density.
    """
    try:
        names = list(inspect.signature(function).parameters)[1 : len(shapes) + 1]
        if names != [name for name, _ in shapes]:
            raise TypeError("a parameter with a default comes before a constant or a column")
        with warnings.catch_warnings(action="ignore", category=numba.NumbaWarning):
            return _over_lanes(
                _jitted(function, {}), [shape for _, shape in shapes], written, count
            )
    except Exception as error:  # numba refuses with exceptions of many kinds
        lines = [x for x in str(error).splitlines() if x.strip() and not x.startswith("Failed in")]
        return "".join(lines[:1])[:200]


def _jitted(function: Any, done: dict[Any, Any]) -> Any:
    """A numba version of `function`, calling numba versions of its helpers in the same file."""
    if not isinstance(function, types.FunctionType):
        return function
    if function not in done:
        names = dict(function.__globals__)
        copy = types.FunctionType(
            function.__code__, names, None, function.__defaults__, function.__closure__
        )
        done[function] = numba.njit(
            copy, error_model="numpy", boundscheck=True, pipeline_class=CheckedCompiler
        )
        for name in names_read(function.__code__) & set(names):
            if getattr(names[name], "__globals__", None) is function.__globals__:
                names[name] = _jitted(names[name], done)
    return done[function]


def _supplying(inner: Any, first: int, shape: Shape) -> Any:
    """`inner` with one more argument, cut from `flat`. So a sweep compiles nothing new."""
    if not shape:
        return numba.njit(lambda x, flat, *rest: inner(x, flat, flat[first], *rest))
    last = first + math.prod(shape)
    if len(shape) > 1:
        return numba.njit(
            lambda x, flat, *rest: inner(x, flat, flat[first:last].reshape(shape), *rest)
        )
    return numba.njit(lambda x, flat, *rest: inner(x, flat, flat[first:last], *rest))


def _number(value: Any) -> float:
    """What was returned, if it is one real number. Otherwise NaN, which sends it to Python."""
    raise TypeError("only for compiled code")


def _number_of(value: Any) -> Callable[[Any], Any] | None:
    real = (numba.types.Float, numba.types.Integer)
    if isinstance(value, numba.types.Optional) and isinstance(value.type, real):
        return lambda value: math.nan if value is None else value + 0.0
    if isinstance(value, numba.types.Array) and isinstance(value.dtype, real):
        return lambda value: value.item() if value.size == 1 else math.nan
    return (lambda value: value) if isinstance(value, real) else None


overload(_number, strict=False)(_number_of)


def _numbers(value: Any) -> Any:
    """What was returned, as a flat sequence of real numbers or truth values."""
    raise TypeError("only for compiled code")


def _numbers_of(value: Any) -> Callable[[Any], Any] | None:
    kinds = numba.types
    real = (kinds.Float, kinds.Integer, kinds.Boolean)
    if isinstance(value, kinds.Array) and isinstance(value.dtype, real):
        return lambda value: value.ravel()
    if isinstance(value, kinds.List | kinds.UniTuple) and isinstance(value.dtype, real):
        return lambda value: value
    if isinstance(value, kinds.Tuple) and all(isinstance(item, real) for item in value):
        return lambda value: np.array(value, dtype=np.float64)
    return (lambda value: (value,)) if isinstance(value, real) else None


overload(_numbers, strict=False)(_numbers_of)


def _over_lanes(
    function: Any, shapes: list[Shape], written: tuple[int, ...], count: int | None
) -> Any:
    if count is None:
        supplied = numba.njit(lambda x, flat, *rest: (_number(function(x, *rest)),))
    else:
        supplied = numba.njit(lambda x, flat, *rest: _numbers(function(x, *rest)))
    size, rows = 0, count or 1
    for shape in shapes:
        supplied = _supplying(supplied, size, shape)
        size += math.prod(shape)
    order = np.array(written)

    def evaluate(operands: Any, active: int) -> None:
        points, out, flat = operands[0], operands[1], numba.carray(operands[2], size)
        alarmed, x = operands[3], np.empty(len(order))
        for lane in range(LANES):
            if active >> lane & 1:
                for k in range(len(order)):
                    x[k] = points[order[k] * LANES + lane]
                before = alarms()
                try:
                    values = supplied(x, flat)
                    for k in range(rows):
                        out[k * LANES + lane] = values[k] if len(values) == rows else math.nan
                except Exception:  # it is met again in plain Python, which can give its line
                    out[lane] = math.nan
                alarmed[lane] = alarms() != before
                for k in range(rows):
                    if math.isnan(out[k * LANES + lane]):
                        alarmed[lane] = True

    operands = numba.types.CPointer(numba.types.CPointer(numba.float64))
    compiled = numba.cfunc(numba.void(operands, numba.uint32))(evaluate)
    native = compiled.ctypes
    native.owner = compiled  # which holds the machine code
    return native
