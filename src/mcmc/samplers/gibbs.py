"""The Gibbs sampler: a cycle, or an even mixture, of updates of single coordinates."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from mcmc.distributions.distribution import Distribution
from mcmc.engine.chain import IMPOSSIBLE_DRAW, Chain, copy_rows, count, evaluate, fail
from mcmc.engine.kernels import Step, call, kernel
from mcmc.engine.memory import Struct
from mcmc.engine.sequence import in_turn
from mcmc.engine.vectors import Mask, where
from mcmc.errors import InputError, SettingError, within
from mcmc.formulas.graph import element
from mcmc.formulas.syntax import names_in
from mcmc.samplers.base import ROW_BYTES, STEP_BYTES, ChainSampler, Site, formula_bytes
from mcmc.samplers.compound import at_random
from mcmc.samplers.laws import check_kind, draw_step, read_law
from mcmc.samplers.slice import SLICE_LEEWAY, slice_step
from mcmc.settings import Formula, Name
from mcmc.targets.model import Model


@dataclass(eq=False)
class _Conditional(Struct):
    chain: Chain
    draw: Step
    row: int
    lower: float
    upper: float
    tracks_density: int


@kernel
def _conditional(update: _Conditional, active: Mask) -> None:
    chain, row = update.chain, update.row
    call(update.draw, active)
    value = chain.candidate[row]
    # Refusing a draw beyond the bounds is the Metropolis test for the truncated conditional.
    inside = active & (value >= update.lower) & (value <= update.upper)
    chain.point[row] = where(inside, value, chain.point[row])
    count(chain, active, inside)
    if update.tracks_density:
        copy_rows(chain.candidate, chain.point, chain.dimension, active)
        log_density = evaluate(chain, active)
        fail(chain, active & ~(log_density > -math.inf), IMPOSSIBLE_DRAW, chain.point)
        chain.log_density = where(active, log_density, chain.log_density)


class Gibbs(ChainSampler, method="gibbs"):
    """Draws each coordinate given the rest. A variable with no conditional gets a slice update."""

    conditionals: dict[Name, Formula] = {}  # noqa: RUF012 (pydantic copies it)
    """Variable → distribution. A vector's elements are drawn one by one, each given the rest."""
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
                check_kind(read_law(text, name, model), name, model)
                if model.layout.variables[name].size is None and name in names_in(text):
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
            first = [element(p, 0) for p in read_law(text, name, model).parameters]
            total += len(model.layout.rows[name]) * (4 * ROW_BYTES + formula_bytes(first))
        return total

    def _bind(self, site: Site) -> Step:
        steps = [step for name in self._names(site.model) for step in self._steps(site, name)]
        if self.scan == "random":
            return at_random(site, steps, [1.0] * len(steps))
        return in_turn(steps)

    def _steps(self, site: Site, name: str) -> list[Step]:
        rows, bounds = site.model.layout.rows[name], site.model.layout.variables[name]
        if name not in self.conditionals:
            return [slice_step(site, row, 1.0) for row in rows]
        law, steps = read_law(self.conditionals[name], name, site.model), []
        for position, row in enumerate(rows):
            own = Distribution(law.name, tuple(element(p, position) for p in law.parameters))
            draw = draw_step(site, own, range(row, row + 1))
            update = _Conditional(
                site.chain, draw, row, bounds.lower, bounds.upper, site.tracks_density
            )
            steps.append(_conditional.bind(update))
        return steps
