"""Where chains start: at given values, at random, or by default near the origin."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from mcmc import limits
from mcmc.arrays import Floats
from mcmc.distributions.distribution import is_distribution
from mcmc.engine.chain import NO_START
from mcmc.engine.memory import view
from mcmc.errors import InputError, within
from mcmc.reals import refuse_masked
from mcmc.samplers.base import Site
from mcmc.samplers.laws import Laws, check_unconditional, read_law
from mcmc.settings import to_finite, to_formula
from mcmc.targets.model import Model
from mcmc.targets.variables import Slot


def _to_start(value: object) -> float | list[float] | str:
    if isinstance(value, list | tuple | np.ndarray):
        refuse_masked(value, "it")
        return [to_finite(item) for item in value]
    if isinstance(value, str) and is_distribution(value):
        return to_formula(value)
    return to_finite(value)


StartValue = Annotated[
    float | list[float] | str,
    PlainValidator(_to_start, json_schema_input_type=float | str | list[float | str]),
]


def _default(variable: Slot) -> str:
    """Uniform between the bounds, or within 2 of the only bound or of zero."""
    low, high = variable.lower, variable.upper
    if variable.integer:
        low, high = np.ceil(low), np.floor(high) + 1
    if math.isinf(low):
        low = high - 2 if math.isfinite(high) else -2
    if math.isinf(high):
        high = low + 2 if math.isfinite(variable.lower) else 2
    return f"uniform({float(low)!r}, {float(high)!r})"


def _data_hint(model: Model) -> str:
    """A formula's data have been checked row by row. A function's cannot be."""
    columns = sorted(model.data_digests([]))
    for name in columns:
        if len(rows := np.flatnonzero(np.isinf(model.data.column(name)))):
            return f". The data may be at fault. {model.data.describe([(name, rows[0])])}"
    if not columns:
        return ""
    return f". If no start will do, look for an impossible value in {', '.join(columns)}"


class Start:
    """A start for each variable. `points`, shaped (chain, row), gives each chain its own."""

    def __init__(
        self, given: Mapping[str, Any], model: Model, points: Floats | None = None
    ) -> None:
        self.given, self.model, self.points = dict(given), model, points
        layout = model.layout
        self.fixed = np.zeros(layout.dimension)
        self.random: dict[str, str] = {}
        if model.name and (points is not None or any(given.values())):
            raise InputError(f"the {model.name} always starts empty")
        for name, value in given.items():
            with within(name):
                layout.require(name)
                self._read(name, value)
        if points is None and not model.name:
            unset = {name: v for name, v in layout.variables.items() if name not in given}
            self.random |= {name: _default(variable) for name, variable in unset.items()}
        if not self.random:
            for point in [self.fixed] if points is None else points:
                self._check(point)

    def _read(self, name: str, value: float | list[float] | str) -> None:
        rows = self.model.layout.rows[name]
        if isinstance(value, str):
            read_law(value, name, self.model)
            check_unconditional(value, self.model)
            self.random[name] = value
            return
        if isinstance(value, list) and len(value) != len(rows):
            raise InputError(f"found {len(value)} numbers for a variable of size {len(rows)}")
        self.fixed[rows] = value
        self._check_bounds(self.fixed, rows)

    def _check_bounds(self, point: Floats, rows: range) -> None:
        layout = self.model.layout
        for row in rows:
            name, lower, upper = layout.row_names[row], layout.lower[row], layout.upper[row]
            if not lower <= point[row] <= upper or not math.isfinite(point[row]):
                raise InputError(f"{name} = {point[row]:g} is outside [{lower:g}, {upper:g}]")
            if layout.integer[row] and not point[row].is_integer():
                raise InputError(f"{name} = {point[row]:g} is not a whole number")

    def _check(self, point: Floats) -> None:
        model = self.model
        self._check_bounds(point, range(len(point)))
        if not model.has_density or model.name:
            return
        value = model.function(point) if model.function else model.evaluate(point[None])[0]
        if not math.isfinite(value):
            found = "zero" if value < 0 else "infinite" if value > 0 else "undefined (NaN)"
            underflow = value < 0 and model.key == "density"
            raise InputError(
                f"the density is {found} at {model.layout.describe(point)}; start where it is "
                "positive"
                + (", or use log_density if it merely underflows" if underflow else "")
                + _data_hint(model)
            )

    def place(self, site: Site, first: int) -> None:
        """Put the site's chains, numbered from `first`, at points of positive density."""
        chain, integer = site.chain, self.model.layout.integer
        candidate, value = view(chain.candidate), view(chain.candidate_log_density)
        own = self.fixed[:, None] if self.points is None else self.points[first:][: site.width].T
        candidate[:, : site.width] = own
        draw = Laws(self.random, self.model).draw(site) if self.random else None
        waiting = view(chain.ledger.alive).copy()
        for _ in range(limits.START_TRIES):
            lanes = int.from_bytes(np.packbits(waiting, bitorder="little").tobytes(), "little")
            if draw:
                draw.run(lanes)
                candidate[integer] = np.floor(candidate[integer])
            chain.density.run(lanes)
            if self.model.function:
                self.model.function.reraise(candidate.T[waiting & np.isnan(value)])
            view(chain.point)[:, waiting] = candidate[:, waiting]
            view(chain.log_density)[waiting] = value[waiting]
            waiting &= ~np.isfinite(value)
            if not waiting.any():
                return
        view(chain.ledger.alive)[waiting] = False
        view(chain.ledger.cause)[waiting] = NO_START
        view(chain.ledger.failed_point)[:, waiting] = view(chain.point)[:, waiting]
