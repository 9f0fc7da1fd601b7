"""Random-walk Metropolis."""

import math
import warnings
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from mcmc import limits
from mcmc.engine import memory
from mcmc.engine.chain import Chain, copy_rows, evaluate, metropolis
from mcmc.engine.kernels import Step, kernel
from mcmc.engine.maths import floor, fma
from mcmc.engine.memory import Array, Rows, Struct, view
from mcmc.engine.streams import laplace, normal, uniform
from mcmc.engine.vectors import Mask, Vector, where
from mcmc.errors import InputError, McmcWarning, SettingError
from mcmc.samplers.adaptation import adapting, resizing
from mcmc.samplers.base import ROW_BYTES, STEP_BYTES, Site
from mcmc.samplers.stepping import Coordinate, Lengths, Stepping
from mcmc.settings import Number, to_setting
from mcmc.targets.model import Model

_NORMAL, _LAPLACE, _UNIFORM = range(3)
_STEPS = {  # -> its code and its standard deviation
    "normal": (_NORMAL, 1.0),
    "laplace": (_LAPLACE, math.sqrt(2)),
    "uniform": (_UNIFORM, math.sqrt(1 / 3)),
}


@dataclass(eq=False)
class _Walk(Struct):
    """The real coordinates step by size * L * noise, with L lower triangular."""

    chain: Chain
    step: int
    reals: Array[int]
    real_count: int
    size: Vector
    factor: Rows[Vector]  # L[j, j - k] is in row j * band + k
    band: int  # 1 if L is diagonal
    noise: Rows[Vector]
    integers: Array[int]
    integer_count: int


@kernel
def _walk(walk: _Walk, active: Mask) -> None:
    chain, moved = walk.chain, walk.real_count + walk.integer_count
    if moved < chain.dimension:
        copy_rows(chain.candidate, chain.point, chain.dimension, active)
    for j in range(walk.real_count):
        if walk.step == _NORMAL:
            noise = normal(chain.streams, active)
        elif walk.step == _LAPLACE:
            noise = laplace(chain.streams, active)
        else:
            noise = 2.0 * uniform(chain.streams, active) - 1.0
        walk.noise[j] = noise
        step = walk.factor[j * walk.band] * noise
        for k in range(1, min(j + 1, walk.band)):
            step = fma(walk.factor[j * walk.band + k], walk.noise[j - k], step)
        chain.candidate[walk.reals[j]] = chain.point[walk.reals[j]] + walk.size * step
    for j in range(walk.integer_count):
        u = uniform(chain.streams, active)
        # Beside others, an integer may also stay put: two that always moved would keep the
        # parity of their sum, and reach only half the states.
        step = where(u < 0.5, -1.0, 1.0) if moved == 1 else floor(3.0 * u) - 1.0
        chain.candidate[walk.integers[j]] = chain.point[walk.integers[j]] + step
    metropolis(chain, evaluate(chain, active), 0.0, active)


class RandomWalk(Stepping, method="random_walk"):
    """Metropolis with symmetric steps. An integer steps by ±1, or beside others by −1, 0 or 1."""

    _length_key: ClassVar[str] = "scale"

    step: Literal["normal", "laplace", "uniform"] = "normal"
    """The law of a step."""
    scale: Lengths = 1.0
    """Its sd, Laplace scale or half-width: a number, or a list or mapping with one per variable."""
    adapt: bool = False
    """Learn the scale and covariance of the steps, each replicate for itself, during burn-in."""
    target_acceptance: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """What `adapt` aims for. Default: 0.44 in one dimension, falling towards 0.234 in many."""

    @field_validator("step", mode="before")
    @classmethod
    def _is_no_length(cls, step: object) -> object:
        if not isinstance(to_setting(step), str):
            raise InputError("this names a law: normal, laplace or uniform. Its size is `scale`")
        return step

    def _given_lengths(self, model: Model) -> Lengths:
        scale, variables = self.scale, model.layout.variables
        if isinstance(scale, dict):  # an integer needs none
            return {n: 1.0 for n in self.variables or variables if variables[n].integer} | scale
        return scale

    def _check(self, model: Model) -> None:
        super()._check(model)
        rows = model.layout.rows_of(self.variables)
        if self.target_acceptance is not None and not self.adapt:
            raise SettingError(("target_acceptance",), "this needs adapt: true")
        if self.adapt and model.layout.integer[rows].any():
            raise SettingError(
                ("adapt",),
                "steps of an integer cannot adapt; list the other `variables`, and put this walk "
                "in a cycle with one for the integers",
            )
        if self.adapt and len(rows) > limits.ADAPTIVE_DIMENSION:
            limit = limits.ADAPTIVE_DIMENSION
            raise SettingError(("adapt",), f"{len(rows)} coordinates is over the limit of {limit}")

    def _nanoseconds(self, model: Model) -> float:
        triangle = len(self._updates(model)) ** 2 / 2 if self.adapt else 0
        return super()._nanoseconds(model) + triangle + 2 * self._transform_nanoseconds(model)

    def _bytes(self, model: Model) -> int:
        count = int((~model.layout.integer[list(self._updates(model))]).sum())
        return STEP_BYTES + ROW_BYTES * 2 * count * (count + 1 if self.adapt else 1)

    def _stepping(self, site: Site, coordinates: list[Coordinate]) -> Step:
        rows = np.array([coordinate.row for coordinate in coordinates])
        integer = np.array([coordinate.integer for coordinate in coordinates])
        scales = np.array([coordinate.length for coordinate in coordinates])
        reals, integers = (
            memory.array(rows[~integer].tolist()),
            memory.array(rows[integer].tolist()),
        )
        count = int((~integer).sum())
        if not count and (scales != 1).any():
            message = "A walk's scale is ignored: integers step by 1. For longer steps, use slice."
            warnings.warn(message, McmcWarning, stacklevel=2)
        band = count if self.adapt else 1
        size, factor = memory.vector(site.widening), memory.rows(count * band)
        view(factor)[::band] = scales[~integer, None]
        code, sd = _STEPS[self.step]
        noise = memory.rows(count)
        step = _walk.bind(
            _Walk(
                site.chain,
                code,
                reals,
                count,
                size,
                factor,
                band,
                noise,
                integers,
                len(rows) - count,
            )
        )
        if self.adapt:
            return adapting(site, step, reals, size, factor, sd, self.target_acceptance)
        if site.rung and count:  # nobody knows the width of a tuned rung
            return resizing(site, step, size, count)
        return step
