"""Named distributions for some of the variables: a proposal, a start or a conditional.

The variables are drawn independently of each other, in the order of their rows.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from mcmc.distributions import FAMILIES
from mcmc.distributions.distribution import Distribution, distribution
from mcmc.distributions.variates import variates
from mcmc.engine import memory
from mcmc.engine.chain import BAD_DISTRIBUTION, Chain, fail
from mcmc.engine.kernels import Step, call, kernel
from mcmc.engine.memory import Rows, Struct, view
from mcmc.engine.sequence import in_turn
from mcmc.engine.vectors import Mask, Vector
from mcmc.errors import InputError, SettingError, within
from mcmc.formulas.graph import Node, Shape, fold, literal, total
from mcmc.samplers.base import Site
from mcmc.targets.model import Model
from mcmc.targets.placing import require_fit


@dataclass(eq=False)
class _Draw(Struct):
    chain: Chain
    variates: Step
    invalid: Mask


@kernel
def _draw(draw: _Draw, active: Mask) -> None:
    call(draw.variates, active)
    fail(draw.chain, active & draw.invalid, BAD_DISTRIBUTION, draw.chain.point)


def draw_step(site: Site, law: Distribution, first: int, shape: Shape) -> Step:
    """A step that draws an array into the candidate from row `first`, given the point."""
    chain, invalid = site.chain, memory.mask()
    out = Rows[Vector](view(chain.candidate)[first:])
    step = variates(law, shape, site.formula, chain.streams, out, invalid)
    return _draw.bind(_Draw(chain, step, invalid))


def read_law(text: str, name: str, model: Model, source: int = 0) -> Distribution:
    """The distribution that `text` gives the variable `name`."""
    shape = model.layout.require(name).shape
    law = distribution(text, model.scope(source))
    require_fit(law.shape, shape, "the distribution", f"'{name}'")
    if law.family.event:
        law.log_density(model.layout.nodes()[name])  # which refuses a draw of another length
    return law


def check_kind(law: Distribution, name: str, model: Model) -> None:
    slot = model.layout.variables[name]
    if slot.integer and not law.family.discrete:
        *others, last = sorted(known for known, family in FAMILIES.items() if family.discrete)
        raise InputError(f"'{name}' is an integer; draw it from {', '.join(others)} or {last}")
    if law.family.discrete and not slot.integer:
        raise InputError(f"{law.name} gives whole numbers; declare '{name}' with integer: true")
    if slot.simplex and not law.family.simplex:
        raise InputError(f"'{name}' is a simplex; draw it from dirichlet")
    if law.family.simplex and not slot.simplex and model.has_density:
        raise InputError(
            f"{law.name} gives elements that sum to one; declare '{name}' with simplex: true"
        )


def check_unconditional(text: str, model: Model) -> None:
    if mentioned := sorted(model.statement.mentions([text]) & set(model.layout.variables)):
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
            shape = layout.variables[name].shape
            ends[:, layout.rows[name]] = [np.broadcast_to(e.value, shape).ravel() for e in law.ends]
        low, high = np.clip(ends, layout.lower, layout.upper)
        with np.errstate(invalid="ignore"):
            middle = np.where(
                np.isfinite(high - low), (low + high) / 2, np.clip(0, low + 1, high - 1)
            )
        middle = np.where(layout.integer, np.floor(middle), middle)
        for name, slot in layout.variables.items():
            if slot.simplex:
                middle[layout.rows[name]] = 1 / slot.shape[-1]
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
        model = self.model
        return {
            name: model.once(
                ("law", text, name, source), partial(read_law, text, name, model, source)
            )
            for name, text in self.texts.items()
        }

    def draw(self, site: Site) -> Step:
        rows, slots = self.model.layout.rows, self.model.layout.variables
        laws = self.read().items()
        return in_turn([draw_step(site, law, rows[n].start, slots[n].shape) for n, law in laws])

    def log_density(self, *, of: int, given: int) -> Node:
        """Where 0 stands for the point and 1 for the candidate."""
        values = self.model.layout.nodes(of)
        terms = [total(law.log_density(values[name])) for name, law in self.read(given).items()]
        return fold("add", terms or [literal(0)])
