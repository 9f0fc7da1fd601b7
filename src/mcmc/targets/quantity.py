"""A Python function as a quantity: a number, a vector or a matrix at each point."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine.kernels import Step, call, kernel
from mcmc.engine.memory import Rows, Struct
from mcmc.engine.vectors import LANES, Mask, Vector
from mcmc.errors import InputError, McmcError, SamplingError
from mcmc.formulas.tabulate import tabulator
from mcmc.settings import described
from mcmc.targets import probes
from mcmc.targets.function import PythonFunction
from mcmc.targets.plain import NotANumberError, Plain
from mcmc.targets.plugins import source_of
from mcmc.targets.variables import Layout

_PROBES = 32


@dataclass(eq=False)
class _Weighted(Struct):
    step: Step
    log_weight: Vector


@kernel
def _where_weighted(weighted: _Weighted, active: Mask) -> None:
    call(weighted.step, active & (weighted.log_weight > -math.inf))


class _PlainQuantity(Plain):
    """Its values are flat arrays. The first that it can give sets their shape."""

    def __init__(
        self, name: str, function: Callable[..., Any], layout: Layout, known: Mapping[str, Any]
    ) -> None:
        super().__init__(function, layout, known)
        self.name, self.preamble = f"The quantity '{name}'", ""
        self.shape: tuple[int, ...] | None = None
        errors = []
        for point in probes.scattered(layout, _PROBES):
            try:
                self.undefined = np.full_like(self(point), np.nan)
                break
            except McmcError as error:  # no chain need ever come here
                errors.append(error)
        else:
            raise InputError(str(errors[0])) from errors[0].__cause__
        self.count = len(self.undefined)

    def _read(self, value: Any) -> Floats:
        try:
            array = np.asarray(value)
            real = array.dtype.kind in "biuf" or (
                array.dtype.kind == "O" and not any(item is None for item in array.flat)
            )
            numbers = array.astype(np.float64).ravel() if real else None
        except (TypeError, ValueError):
            numbers = None
        if numbers is None or np.ma.is_masked(value) or not numbers.size or array.ndim > 2:
            raise self._refusal(f"a number, a vector or a matrix, not {described(value)}")
        if self.shape is None:
            self.shape = array.shape
        elif array.shape != self.shape and not numbers.size == self.count == 1:
            raise self._refusal(f"one shape at every point, not {self.shape} and {array.shape}")
        return numbers

    def _refusal(self, wanted: str) -> NotANumberError:
        return NotANumberError(f"{source_of(self.function)}: the function must return {wanted}")


class PythonQuantity(PythonFunction):
    plain: _PlainQuantity

    def __init__(
        self, name: str, function: Callable[..., Any], layout: Layout, known: Mapping[str, Any]
    ) -> None:
        super().__init__(_PlainQuantity(name, function, layout, known))
        self.name, self.shape = name, self.plain.shape or ()
        self.size = self.plain.count if self.shape else None
        self._scale = np.zeros(self.size or 1)  # of each element, near the origin

    def observer(
        self, out: Rows[Vector], points: Rows[Vector], log_weight: Vector, replicates: range
    ) -> Step:
        """A step that computes it at each draw that has weight; at others it need not exist."""
        with self.binding_for(replicates):
            return self.bind_where(log_weight, out, points, len(replicates))

    def bind_where(
        self, log_weight: Vector, out: Rows[Vector], points: Rows[Vector], width: int
    ) -> Step:
        return _where_weighted.bind(_Weighted(self.bind(out, points, width), log_weight))

    def unrepeatable(self) -> bool:
        return self.erratic or bool(self.plain.unrepeatable(probes.scattered(self.layout, 4)))

    def raise_any(self) -> None:
        """What the function raised under a kernel."""
        try:
            self.reraise(np.empty(0))
        except SamplingError as error:
            raise SamplingError(f"quantities.{self.name}: {error}") from error.__cause__

    @cached_property
    def _tabulated(self) -> Callable[[Floats], Floats]:
        dimension = self.layout.dimension
        return tabulator(lambda out, at: self.bind(out, at, LANES), dimension, self.size or 1)

    def evaluate(self, points: Floats) -> Floats:
        """(n, element), and NaN where the function raises: the points go far beyond any draw."""
        self.forgiving = True
        try:
            values = self._tabulated(points)
        finally:
            self.forgiving = False
        self.raise_any()
        return values

    def _compare(self, compiled: Callable[[Floats], Floats], alarmed: Callable[[], bool]) -> None:
        points = probes.scattered(self.layout, _PROBES)
        values = np.array([self.plain.height(point) for point in points])
        sizes = np.nan_to_num(np.abs(values[: _PROBES // 2]), posinf=0.0)
        self._scale = np.median(sizes, axis=0)
        for point, value in zip(points, values, strict=True):
            found = compiled(point[None])[0]
            if not alarmed() and self._errs(found, point, value):
                self.distrust()
                return

    def _agrees(self, compiled: Any, value: Any) -> bool:
        return compiled == value.tolist() or not self._gaps(compiled, value).any()

    def _errs(self, compiled: Any, point: Floats, value: Any) -> bool:
        if not (gaps := self._gaps(compiled, value)).any():
            return False
        with np.errstate(invalid="ignore"):
            nearby = self.plain.heights(probes.nudged(self.layout, point)).reshape(-1, len(gaps))
            noise = np.nan_to_num(np.abs(nearby - value), posinf=0.0).max(axis=0, initial=0.0)
        return bool((gaps / 16 > noise).any())

    def _gaps(self, compiled: Any, value: Floats) -> Floats:
        """Between the elements, but zero where that is only rounding."""
        with np.errstate(all="ignore"):
            gaps = np.abs(compiled - value)
            rounding = gaps < 1e-10 * np.abs(value) + 1e-13 * self._scale
        same = rounding | (compiled == value) | (np.isnan(compiled) & np.isnan(value))
        return np.where(same, 0.0, np.where(np.isnan(gaps), np.inf, gaps))
