"""What the random walk and the slice sampler share: a length for each coordinate, and `transform`.

To move on the unconstrained scale, they run unchanged on an inner chain.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import PlainValidator, TypeAdapter

from mcmc.arrays import Floats
from mcmc.engine import memory
from mcmc.engine.chain import Chain, copy_rows, evaluate, move
from mcmc.engine.kernels import Step, any_lane, call, kernel
from mcmc.engine.memory import Rows, Struct, view
from mcmc.engine.vectors import Mask, Vector
from mcmc.errors import InputError, SettingError, within
from mcmc.samplers.base import Site
from mcmc.samplers.free import Free, catch_up, keeping_in_step, publish
from mcmc.samplers.inner import inner_chain
from mcmc.samplers.local import Local
from mcmc.settings import Name, Positive, explained
from mcmc.targets.free import FreeScale
from mcmc.targets.model import Model
from mcmc.targets.transforms import free_shape

_MAP_COST = 4.0  # nanoseconds for one coordinate

_Lengths = float | list[float] | dict[str, float]
_ONE, _LIST, _MAPPING = map(TypeAdapter[Any], (Positive, list[Positive], dict[Name, Positive]))


def _to_lengths(given: object) -> Any:
    listed = isinstance(given, list | tuple | np.ndarray)
    with explained():
        return (_MAPPING if isinstance(given, dict) else _LIST if listed else _ONE).validate_python(
            given
        )


Lengths = Annotated[
    _Lengths,
    PlainValidator(
        _to_lengths, json_schema_input_type=Positive | list[Positive] | dict[str, Positive]
    ),
]


@dataclass(eq=False)
class _Transformed(Struct):
    free: Free
    inner: Chain
    step: Step
    log_density: Vector  # the target's own, in the inner point
    held: Rows[Vector]  # the outer point, in the inner one
    held_count: int


@kernel
def _transformed(update: _Transformed, active: Mask) -> None:
    outer, inner = update.free.chain, update.inner
    changed = catch_up(update.free, active)
    if any_lane(changed):
        copy_rows(update.held, outer.point, update.held_count, changed)
        copy_rows(inner.candidate, inner.point, inner.dimension, changed)
        move(inner, evaluate(inner, changed), changed)
    before = inner.accepted
    call(update.step, active)
    moved = active & (inner.accepted > before) & (inner.log_density > -math.inf)
    if any_lane(moved):
        copy_rows(outer.point, update.held, update.held_count, moved)
        publish(update.free, update.log_density, moved)


def _on_free_scale(site: Site, scale: FreeScale, held: int, bind: Callable[[Site], Step]) -> Step:
    inner, n = inner_chain(site, scale, held), scale.dimension
    point = inner.point
    free, step = keeping_in_step(site, scale, point), bind(replace(site, chain=inner))
    kept = Rows[Vector](view(point)[n + 2 :])
    return _transformed.bind(_Transformed(free, inner, step, memory.row(point, n + 1), kept, held))


@dataclass(frozen=True)
class Coordinate:
    row: int  # of the chain that steps
    integer: bool
    length: float


class Stepping(Local):
    _length_key: ClassVar[str]

    transform: bool | None = None
    """Step on the unconstrained scale, such as log(x) for x > 0. Default: only for a simplex."""

    def _stepping(self, site: Site, coordinates: list[Coordinate]) -> Step:
        """The step along these coordinates of the site's chains."""
        raise NotImplementedError

    def _transformed(self, model: Model) -> list[str]:
        slots, names = model.layout.variables, super()._transformed(model)
        return [name for name in names if self.transform or slots[name].simplex]

    def _sizes(self, model: Model) -> dict[str, int]:
        """How many coordinates each variable moves in, in the order written."""
        slots = model.layout.variables
        return {name: math.prod(free_shape(slots[name])) for name in self.variables or slots}

    def _given_lengths(self, model: Model) -> _Lengths:
        given: _Lengths = getattr(self, self._length_key)
        return given

    def _lengths(self, model: Model) -> Floats:
        """One for each coordinate, in the order of the variables' rows."""
        lengths, sizes = self._given_lengths(model), self._sizes(model)
        with within(self._length_key):
            if isinstance(lengths, list) and len(lengths) == sum(sizes.values()):
                owners = [name for name, size in sizes.items() for _ in range(size)]
                return np.array(lengths)[np.argsort(owners, kind="stable")]
            if isinstance(lengths, list):
                if len(lengths) != len(sizes):
                    short = any(model.layout.variables[name].simplex for name in sizes)
                    raise InputError(
                        f"found {len(lengths)} numbers for the variables {', '.join(sizes)}"
                        + short * ". A simplex moves in one coordinate fewer than it has elements"
                    )
                lengths = dict(zip(sizes, lengths, strict=True))
            if not isinstance(lengths, dict):
                return np.full(sum(sizes.values()), lengths)
            model.layout.rows_of(lengths)
            if unmatched := sorted(set(lengths) ^ set(sizes)):
                raise SettingError(
                    (unmatched[0],), f"give one number for each of {', '.join(sizes)}"
                )
        return np.array([lengths[name] for name in sorted(sizes) for _ in range(sizes[name])])

    def _transform_nanoseconds(self, model: Model) -> float:
        """What the maps add to each evaluation of the density."""
        return _MAP_COST * len(model.layout.rows_of(self._transformed(model)))

    def _check(self, model: Model) -> None:
        super()._check(model)
        for name in self._transformed(model) if self.transform is False else ():
            raise SettingError(
                ("transform",),
                f"no step on the scale of the simplex '{name}' keeps its sum at 1. Leave "
                "`transform` out, and only a simplex is transformed",
            )
        self._lengths(model)

    def _identity(self, model: Model) -> dict[str, Any]:
        identity = super()._identity(model) | {self._length_key: self._lengths(model).tolist()}
        return {key: own for key, own in identity.items() if key != "transform" or own}

    def _bind(self, site: Site) -> Step:
        model, layout = site.model, site.model.layout
        sizes, free = self._sizes(model), self._transformed(model)
        scale = FreeScale(model, free)
        positions, offset = iter(range(scale.dimension)), scale.dimension + 2 if free else 0
        places = [
            (next(positions) if name in free else offset + row, layout.variables[name].integer)
            for name in sorted(sizes)
            for row in layout.rows[name][: sizes[name]]
        ]
        lengths = self._lengths(model).tolist()
        coordinates = [
            Coordinate(*own, length) for own, length in zip(places, lengths, strict=True)
        ]
        if not free:
            return self._stepping(site, coordinates)
        widened = [replace(own, length=own.length * site.widening) for own in coordinates]
        held = layout.dimension if len(free) < len(sizes) else 0
        return _on_free_scale(site, scale, held, lambda inner: self._stepping(inner, widened))
