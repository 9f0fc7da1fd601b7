"""Named distributions for some of the variables: a proposal, a start or a conditional.

The variables are drawn independently of each other, in the order of their rows.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from mcmc.distributions import FAMILIES
from mcmc.distributions.distribution import Distribution, distribution
from mcmc.engine import memory
from mcmc.engine.chain import BAD_DISTRIBUTION, Chain, fail
from mcmc.engine.kernels import Kernel, Step, call
from mcmc.engine.memory import Rows, Struct
from mcmc.engine.sequence import in_turn
from mcmc.engine.vectors import Mask, Vector, where
from mcmc.errors import InputError, SettingError, within
from mcmc.formulas.graph import Node, apply, fixed, fold, literal, total
from mcmc.formulas.syntax import names_in
from mcmc.samplers.base import Site
from mcmc.targets.model import Model


@dataclass(eq=False)
class _Draw(Struct):
    chain: Chain
    compute: Step  # fills `parameters`
    parameters: Rows[Vector]  # `count` rows each of: validity, and then up to three parameters
    first: int  # the row of the candidate to start at
    count: int


@cache
def _drawing(family: str) -> Kernel[_Draw]:
    variate, taken = FAMILIES[family].draw, 2 + len(FAMILIES[family].parameters)

    def draw(law: _Draw, active: Mask) -> None:
        call(law.compute, active)
        chain, given, n = law.chain, law.parameters, law.count
        for j in range(n):
            valid = active & (given[j] > 0.0)
            fail(chain, active & ~valid, BAD_DISTRIBUTION, chain.point)
            arguments = chain.streams, valid, given[n + j], given[2 * n + j], given[3 * n + j]
            value = variate(*arguments[:taken])
            chain.candidate[law.first + j] = where(valid, value, math.nan)

    draw.__name__ = f"draw_{family}"
    return Kernel(draw)


def draw_step(site: Site, law: Distribution, rows: range) -> Step:
    """A step that draws these rows of the candidate, with parameters taken at the point."""
    count = len(rows)
    nodes = [law.valid, *law.parameters]
    if count > 1:
        nodes = [n if n.size else apply("multiply", n, fixed(np.ones(count))) for n in nodes]
    parameters = memory.rows(4 * count)
    settings = _Draw(site.chain, site.formula(nodes, parameters), parameters, rows.start, count)
    return _drawing(law.name).bind(settings)


def read_law(text: str, name: str, model: Model, source: int = 0) -> Distribution:
    """The distribution that `text` gives the variable `name`."""
    size = model.layout.require(name).size
    law = distribution(text, model.scope(source))
    for parameter in law.parameters:
        if parameter.size not in (None, size):
            raise InputError(
                f"a parameter is a vector of {parameter.size}, but '{name}' has "
                + (f"size {size}" if size else "one value")
            )
    return law


def check_kind(law: Distribution, name: str, model: Model) -> None:
    if model.layout.variables[name].integer and not law.family.discrete:
        *others, last = (known for known, family in FAMILIES.items() if family.discrete)
        raise InputError(f"'{name}' is an integer; draw it from {', '.join(others)} or {last}")
    if law.family.discrete and not model.layout.variables[name].integer:
        raise InputError(f"{law.name} gives whole numbers; declare '{name}' with integer: true")


def check_unconditional(text: str, model: Model) -> None:
    if mentioned := sorted(names_in(text) & set(model.layout.variables)):
        raise InputError(
            f"this cannot mention the variable '{mentioned[0]}'; "
            "only metropolis_hastings and gibbs draw given the current state"
        )


class Laws:
    def __init__(self, texts: Mapping[str, str], model: Model) -> None:
        self.texts, self.model = dict(sorted(texts.items())), model

    def check(self, *, conditional: bool = False, complete: bool = False) -> None:
        for name, text in self.texts.items():
            with within(name):
                check_kind(read_law(text, name, self.model), name, self.model)
                if not conditional:
                    check_unconditional(text, self.model)
        if complete and (missing := sorted(set(self.model.layout.variables) - set(self.texts))):
            raise SettingError((missing[0],), "every variable needs a distribution")

    def check_cover(self) -> None:
        """Refuse laws that are seen to leave out part of the target: no weight could mend that.

        The density just beyond each end of a law's support is compared with that in its middle.
        """
        layout, laws = self.model.layout, self.read()
        ends = np.array([layout.lower, layout.upper])
        for name, law in laws.items():
            for side, end in enumerate((law.family.lower, law.family.upper)):
                ends[side, layout.rows[name]] = law.formula(end).value
        low, high = np.clip(ends, layout.lower, layout.upper)
        with np.errstate(invalid="ignore"):
            middle = np.where(
                np.isfinite(high - low), (low + high) / 2, np.clip(0, low + 1, high - 1)
            )
        middle = np.where(layout.integer, np.floor(middle), middle)
        for name, law in laws.items():
            row = layout.rows[name].start
            for end, outward in zip(ends[:, row], (-1, 1), strict=True):
                beyond = middle.copy()
                beyond[row] = end + outward * (1 if layout.integer[row] else 1e-6 * (abs(end) or 1))
                if np.isfinite(end):
                    here, there = self.model.evaluate(np.array([middle, beyond]), forgiving=True)
                    if there > here - 10:
                        raise SettingError(
                            (name,),
                            f"{law.name} never draws beyond {end:g}, where the target still has "
                            f"mass. Use a distribution that reaches it all or, if '{name}' really "
                            "ends there, give it that bound",
                        )

    def read(self, source: int = 0) -> dict[str, Distribution]:
        return {name: read_law(text, name, self.model, source) for name, text in self.texts.items()}

    def draw(self, site: Site) -> Step:
        rows = self.model.layout.rows
        return in_turn([draw_step(site, law, rows[name]) for name, law in self.read().items()])

    def log_density(self, *, of: int, given: int) -> Node:
        """Where 0 stands for the point and 1 for the candidate."""
        values = self.model.layout.nodes(of)
        terms = [total(law.log_density(values[name])) for name, law in self.read(given).items()]
        return fold("add", terms or [literal(0)])
