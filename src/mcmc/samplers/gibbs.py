"""The Gibbs sampler: a cycle, or an even mixture, of updates of single coordinates or rows."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from mcmc.distributions.distribution import Distribution
from mcmc.engine import memory
from mcmc.engine.chain import IMPOSSIBLE_DRAW, Chain, copy_rows, count, evaluate, fail
from mcmc.engine.kernels import Step, call, inlined, kernel
from mcmc.engine.memory import Array, Rows, Struct
from mcmc.engine.sequence import in_turn
from mcmc.engine.vectors import Mask, Vector, where
from mcmc.errors import InputError, SettingError, within
from mcmc.formulas.graph import literal
from mcmc.samplers.base import ROW_BYTES, STEP_BYTES, ChainSampler, Site, formula_bytes
from mcmc.samplers.compound import at_random
from mcmc.samplers.laws import check_kind, draw_step, read_law
from mcmc.samplers.slice import SLICE_LEEWAY, Slice, slice_step
from mcmc.settings import Formula, Name
from mcmc.targets.model import Model
from mcmc.targets.variables import Layout


@dataclass(eq=False)
class _Conditional(Struct):
    chain: Chain
    draw: Step
    start: int  # the first row that it draws
    draws: int
    length: int  # the rows of one draw
    lower: Array[float]  # by row
    upper: Array[float]
    check: Step  # fills `kept`, with -inf if the point breaks an order or a bound that moves
    kept: Rows[Vector]
    checks: int
    tracks_density: int


@inlined
def _exchange(chain: Chain, first: int, length: int, lanes: Mask) -> None:
    for row in range(first, first + length):
        point, candidate = chain.point[row], chain.candidate[row]
        chain.point[row] = where(lanes, candidate, point)
        chain.candidate[row] = where(lanes, point, candidate)


@kernel
def _conditional(update: _Conditional, active: Mask) -> None:
    chain = update.chain
    call(update.draw, active)
    for k in range(update.draws):
        # Refusing a draw beyond the bounds is the Metropolis test for the truncated conditional.
        first, inside = update.start + k * update.length, active
        for row in range(first, first + update.length):
            value = chain.candidate[row]
            inside &= (value >= update.lower[row]) & (value <= update.upper[row])
        _exchange(chain, first, update.length, inside)
        if update.checks:
            call(update.check, inside)
            refused = inside & (update.kept[0] < 0.0)
            _exchange(chain, first, update.length, refused)
            inside &= ~refused
        count(chain, active, inside)
    if update.tracks_density:
        copy_rows(chain.candidate, chain.point, chain.dimension, active)
        log_density = evaluate(chain, active)
        fail(chain, active & ~(log_density > -math.inf), IMPOSSIBLE_DRAW, chain.point)
        chain.log_density = where(active, log_density, chain.log_density)


class Gibbs(ChainSampler, method="gibbs"):
    """Draws each coordinate given the rest. A variable with no conditional gets a slice update.

    A `dirichlet` or a `multivariate_normal` draws a whole vector, or a row of a matrix, at once.
    """

    conditionals: dict[Name, Formula] = {}  # noqa: RUF012 (pydantic copies it)
    """Variable → distribution. An array's elements are drawn one by one, each given the rest."""
    scan: Literal["systematic", "random"] = "systematic"
    """A step updates every coordinate in turn, or one chosen at random."""
    order: Annotated[list[Name], Field(min_length=1)] | None = None
    """The variables to update, in order. Default: all, alphabetically."""

    def _names(self, model: Model) -> list[str]:
        return self.order or sorted(model.layout.variables)

    def _check(self, model: Model) -> None:
        with within("order"):
            model.layout.rows_of(self.order)
        for name, text in self.conditionals.items():
            with within("conditionals", name):
                check_kind(law := read_law(text, name, model), name, model)
                alone = not law.batch(model.layout.variables[name].shape)
                if alone and name in model.statement.mentions([text]):
                    raise InputError(f"the law of '{name}' given the rest cannot mention '{name}'")
            if name not in self._names(model):
                raise SettingError(("order",), f"'{name}' has a conditional but is not listed")

    def _updates(self, model: Model) -> set[int]:
        return set(model.layout.rows_of(self.order))

    def _needs_density(self, model: Model) -> bool:
        return any(name not in self.conditionals for name in self._names(model))

    def _formulas(self) -> list[str]:
        return list(self.conditionals.values())

    def _nanoseconds(self, model: Model) -> float:
        each = 50 + 12 * model.nanoseconds if self._needs_density(model) else 8
        return each * model.layout.dimension

    def _leeway(self, model: Model) -> float:
        slices = SLICE_LEEWAY if self._needs_density(model) else 1
        return max(slices, super()._leeway(model))

    def _bytes(self, model: Model) -> int:
        total = STEP_BYTES * len(self._updates(model))
        for name, text in self.conditionals.items():
            law, shape = read_law(text, name, model), model.layout.variables[name].shape
            first = next(law.one_by_one(shape)).parameters
            each = 0 if self._draws_whole(law, name, model) else formula_bytes(first)
            total += math.prod(law.batch(shape)) * (ROW_BYTES + each)
        return total

    def _bind(self, site: Site) -> Step:
        steps = [step for name in self._names(site.model) for step in self._steps(site, name)]
        if self.scan == "random":
            return at_random(site, steps, [1.0] * len(steps))
        return in_turn(steps)

    def _draws_whole(self, law: Distribution, name: str, model: Model) -> bool:
        """Whether its draws come in a row and ignore each other, so as to share their work."""
        return self.scan == "systematic" and name not in model.layout.read_by(law.parameters)

    def _steps(self, site: Site, name: str) -> list[Step]:
        model, layout = site.model, site.model.layout
        rows, shape = layout.rows[name], layout.variables[name].shape
        if name not in self.conditionals and layout.variables[name].simplex:
            return [Slice(variables=[name])._bind(site)]  # no element of it can move alone
        if name not in self.conditionals:
            return [slice_step(site, row, 1.0) for row in rows]
        law = read_law(self.conditionals[name], name, model)
        own = shape[len(law.batch(shape)) :]
        # A number that is drawn beside a tracked density counts as one evaluation of it.
        if self._draws_whole(law, name, model) and (law.family.axes or not site.tracks_density):
            parts = [(law, shape)]
        else:
            parts = [(one, own) for one in law.one_by_one(shape)]
        kept, tied, steps = memory.rows(1), _tied_to(name, layout), []
        check = site.formula([layout.within_bounds(literal(0), names=tied)], kept) if tied else None
        lower, upper, length = (
            Array[float](layout.lower),
            Array[float](layout.upper),
            math.prod(own),
        )
        for first, (part, drawn) in zip(rows[::length], parts, strict=False):
            draw = draw_step(site, part, first, drawn)
            update = _Conditional(
                site.chain, draw, first, math.prod(drawn) // length, length, lower, upper,
                check or draw, kept, bool(tied), site.tracks_density,
            )  # fmt: skip
            steps.append(_conditional.bind(update))
        return steps


def _tied_to(name: str, layout: Layout) -> list[str]:
    """The variables whose constraints a draw of this one could break from inside its box."""
    return [
        other
        for other, slot in layout.variables.items()
        if name in layout.read_by(slot.ends)
        or (other == name and not (slot.fills_box or slot.simplex))
    ]
