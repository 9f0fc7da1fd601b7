"""Where chains start: at given values, at random, or by default near the origin."""

import math
from collections.abc import Callable, Collection, Mapping
from itertools import cycle
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from mcmc import limits
from mcmc.arrays import Booleans, Floats
from mcmc.distributions.distribution import is_distribution
from mcmc.engine.chain import NO_START
from mcmc.engine.memory import view
from mcmc.errors import InputError, SettingError, suggestion, within
from mcmc.formulas.graph import in_words
from mcmc.formulas.syntax import plain
from mcmc.reals import refuse_masked
from mcmc.runs.failures import why_no_density
from mcmc.samplers.base import Site
from mcmc.samplers.laws import Laws, check_unconditional, read_law
from mcmc.settings import to_finite, to_formula
from mcmc.targets.constraints import breach, into_support
from mcmc.targets.model import Model
from mcmc.targets.variables import Slot

_FREE = "uniform(-2, 2)"  # on the unconstrained scale, as in Stan
# A bound that must make room for a given start, or a matrix that must be positive definite, may
# need a start of quite another size. After so many tries, the free range takes these factors.
_USUAL_TRIES, _SPREADS = 100, (0.5, 2.0, 0.125, 4.0, 2.0**-6, 16.0)
# If the sampler is choosy, a default start gives way to any of so many others whose log density is
# higher by so much. Where a recursion explodes, say, a chain may never find its way back. A smaller
# gap would favour some modes, and hide the disagreement that shows that there are several.
_RIVALS, _HOPELESS = 15, 1e4

_Numbers = float | list[float] | list[list[float]]


def lane_bits(lanes: Booleans) -> int:
    return int.from_bytes(np.packbits(lanes, bitorder="little").tobytes(), "little")


def _to_numbers(value: Any, axes: int) -> Any:
    if isinstance(value, str) and is_distribution(value):
        raise InputError("give one distribution for the whole variable, such as normal([0, 5], 1)")
    if not isinstance(value, list | tuple) and not np.ndim(value):
        return to_finite(value[()] if isinstance(value, np.ndarray) else value)
    if not axes or not isinstance(value, list | tuple | np.ndarray):
        raise InputError("expected a number, a list of numbers, or for a matrix a list of its rows")
    refuse_masked(value, "it")
    items = [_to_numbers(item, axes - 1) for item in value]
    if len(set(map(np.shape, items))) > 1:
        raise InputError("the rows differ in length")
    return items


def _to_start(value: Any) -> Any:
    if isinstance(value, str) and is_distribution(value):
        return to_formula(value)
    if not hasattr(value, "items"):  # as a mapping and a Series have
        return _to_numbers(value, 2)
    by_label = {}
    for key, item in value.items():
        with within(label := str(plain(key) if isinstance(key, float) else key)):
            by_label[label] = _to_numbers(item, 1)
    return by_label


StartValue = Annotated[
    _Numbers | dict[str, _Numbers] | str,
    PlainValidator(
        _to_start,
        json_schema_input_type=float
        | str
        | list[float | str | list[float | str]]
        | dict[str, float | str | list[float | str]],
    ),
]


def _elements(value: _Numbers | dict[str, _Numbers], name: str, slot: Slot) -> Floats:
    """Those that `value` gives the variable, in the order of its rows."""
    if isinstance(value, dict):
        if not (labels := slot.labels[0] if slot.labels else None):
            raise InputError(f"'{name}' has no labels; give a number, a list or a distribution")
        for label in sorted(value.keys() - set(labels)):
            raise SettingError((label,), f"this label is not known. {suggestion(label, labels)}")
        for label in sorted(set(labels) - value.keys()):
            raise InputError(f"every label needs a value, and {label!r} has none")
        rows = [_elements(value[own], f"{name}[{own}]", Slot(slot.shape[1:])) for own in labels]
        return np.concatenate(rows)
    given, size = np.array(value), slot.size or 1
    if given.shape == (size,):
        return given
    if given.shape in ((), slot.shape, slot.shape[1:]):  # one row may stand for all
        return np.broadcast_to(given, slot.shape).ravel()
    if given.ndim == 1 and len(slot.shape) < 2:
        raise InputError(f"found {len(given)} numbers for a variable of size {size}")
    raise InputError(f"found {in_words(given.shape)}, but '{name}' is {in_words(slot.shape)}")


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


def given_elements(value: object, name: str, slot: Slot) -> Floats:
    """Of a variable, from a number, a list or a mapping by label."""
    return _elements(_to_start(value), name, slot)


def _data_hint(model: Model) -> str:
    """A formula's data have been checked row by row. A function's cannot be."""
    columns = sorted(model.columns_in([]))
    for name in columns:
        if len(rows := np.flatnonzero(np.isinf(model.data.column(name)))):
            return f". The data may be at fault. {model.data.describe([(name, rows[0])])}"
    if not columns:
        return ""
    return f". If no start will do, look for an impossible value in {', '.join(columns)}"


class Start:
    """A start for each variable. `points`, shaped (chain, row), gives each chain its own.

    By default a variable is drawn on the unconstrained scale if the sampler moves it there, as it
    does those in `transformed`, or if its constraints call for that. It is not drawn from its
    prior, since a vague one would put it where no chain could recover.
    """

    def __init__(
        self,
        given: Mapping[str, Any],
        model: Model,
        points: Floats | None = None,
        transformed: Collection[str] = (),
        choosy: bool = False,
    ) -> None:
        self.given, self.model, self.points = dict(given), model, points
        layout = model.layout
        self.fixed = np.zeros(layout.dimension)
        self.random: dict[str, str] = {}
        if model.name and (points is not None or any(given.values())):
            raise InputError(f"the {model.name} always starts empty")
        for name, value in given.items():
            with within(name):
                self._read(name, value)
        slots = layout.variables if points is None and not model.name else {}
        self._unset = {name: slot for name, slot in slots.items() if name not in given}
        self._free = {n for n, s in self._unset.items() if n in transformed or not s.is_simple}
        self.choosy = choosy and bool(self._unset) and not self.random
        drawn = self.random.keys() | self._unset.keys()
        for name in layout.order:
            if name in given and not drawn & {name, *layout.read_by(layout.variables[name].ends)}:
                with within(name):
                    self._check_constraints(self.fixed, [name])
        if not drawn:
            for point in [self.fixed] if points is None else points:
                self._check(point)

    def _read(self, name: str, value: Any) -> None:
        layout = self.model.layout
        slot, rows = layout.require(name), layout.rows[name]
        if not isinstance(value, str):
            self.fixed[rows] = _elements(value, name, slot)
            for row in rows:  # whatever the variables in its bounds turn out to be
                own, lower, upper = self.fixed[row], layout.lower[row], layout.upper[row]
                if not lower <= own <= upper:
                    found = f"{layout.row_names[row]} = {own:g}"
                    raise InputError(f"{found} is outside [{lower:g}, {upper:g}]")
                if slot.integer and not own.is_integer():
                    raise InputError(f"{layout.row_names[row]} = {own:g} is not a whole number")
            return
        law = read_law(value, name, self.model)
        check_unconditional(value, self.model)
        if slot.simplex and not law.family.simplex:
            raise InputError(f"'{name}' is a simplex; draw it from dirichlet, or leave it out")
        self.random[name] = value

    def _check_constraints(self, point: Floats, names: list[str] | None = None) -> None:
        if broken := breach(self.model.layout, point, names):
            raise InputError(broken)

    def _check(self, point: Floats) -> None:
        model = self.model
        self._check_constraints(point)
        if not model.has_density or model.name:
            return
        value = model.function(point) if model.function else model.evaluate(point[None])[0]
        if not math.isfinite(value):
            found = "zero" if value < 0 else "infinite" if value > 0 else "undefined (NaN)"
            place = f"the density is {found} at {model.layout.describe(point)}"
            if reason := why_no_density(model, point):
                raise InputError(f"{place}: {reason}. Start elsewhere, or leave `start` out")
            underflow = value < 0 and model.key == "density"
            raise InputError(
                f"{place}; start where it is positive"
                + (", or use log_density if it merely underflows" if underflow else "")
                + _data_hint(model)
            )

    def _drawing(self, site: Site, first: int, free: set[str]) -> Callable[[int, float], None]:
        """A function that draws these lanes of the candidate, with this factor on free ranges."""
        model, layout = self.model, self.model.layout
        own = self.fixed[:, None] if self.points is None else self.points[first:][: site.width].T
        candidate = view(site.chain.candidate)[:, : site.width]
        texts = {n: _FREE if n in free else _default(slot) for n, slot in self._unset.items()}
        step = Laws(self.random | texts, model).draw(site) if self.random or texts else None
        rows = layout.rows_of(free)
        floored = np.setdiff1d(np.flatnonzero(layout.integer), rows)

        def draw(lanes: int, spread: float) -> None:
            candidate[:] = own
            if step:
                step.run(lanes)
            candidate[floored] = np.floor(candidate[floored])
            for name in self.random:
                if (slot := layout.variables[name]).ordered:
                    drawn = candidate[layout.rows[name]].reshape(-1, slot.shape[-1], site.width)
                    candidate[layout.rows[name]] = np.sort(drawn, axis=1).reshape(-1, site.width)
            if free:
                candidate[rows] *= spread
                inside = model.once(("start", *sorted(free)), lambda: into_support(layout, free))
                candidate[:] = inside(candidate.T).T

        return draw

    def place(self, site: Site, first: int) -> None:
        """Put the site's chains, numbered from `first`, at points of positive density."""
        model, chain = self.model, site.chain
        alive, height = view(chain.ledger.alive), view(chain.log_density)
        candidate, value = view(chain.candidate), view(chain.candidate_log_density)

        def tried(draw: Callable[[int, float], None], spread: float, lanes: Any) -> None:
            bits = lane_bits(lanes)
            draw(bits, spread)
            chain.density.run(bits)
            if model.function:
                model.function.reraise(candidate.T[lanes & np.isnan(value)])

        def keep(lanes: Any) -> None:
            view(chain.point)[:, lanes], height[lanes] = candidate[:, lanes], value[lanes]

        draw = usual = self._drawing(site, first, self._free)
        spreads, waiting = cycle([1.0]), alive.copy()
        for attempt in range(limits.START_TRIES):
            if attempt == _USUAL_TRIES and (model.indefinite or not model.layout.fills_box):
                draw, spreads = self._drawing(site, first, set(self._unset)), cycle(_SPREADS)
            tried(draw, next(spreads), waiting)
            keep(waiting)
            waiting &= ~np.isfinite(value)
            if not waiting.any():
                break
        alive[waiting] = False
        view(chain.ledger.cause)[waiting] = NO_START
        view(chain.ledger.failed_point)[:, waiting] = view(chain.point)[:, waiting]
        for _ in range(_RIVALS * self.choosy):
            tried(usual, 1.0, alive)
            keep(alive & np.isfinite(value) & (value > height + _HOPELESS))
