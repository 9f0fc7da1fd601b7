"""Independent draws from a law that can be sampled outright."""

import math
from collections import ChainMap
from dataclasses import dataclass
from typing import ClassVar, Self

from pydantic import model_validator

from mcmc.distributions.language import build
from mcmc.engine import memory
from mcmc.engine.chain import IMPOSSIBLE_DRAW, Chain, count, fail, move
from mcmc.engine.kernels import Step, call, kernel
from mcmc.engine.memory import Rows, Struct
from mcmc.engine.vectors import Mask, Vector
from mcmc.errors import InputError, SettingError, within
from mcmc.formulas.compiler import compile_graph
from mcmc.formulas.graph import Node, apply, literal, total, variable
from mcmc.formulas.syntax import names_in
from mcmc.samplers.base import Sampler, Site
from mcmc.samplers.compound import in_turn
from mcmc.samplers.laws import Laws, check_unconditional
from mcmc.settings import Formula, Name
from mcmc.targets.model import Model


@dataclass(eq=False)
class _Direct(Struct):
    chain: Chain
    draw: Step
    check: Step  # fills `bounds`: 0 for a finite point inside them
    bounds: Rows[Vector]


@kernel
def _direct(direct: _Direct, active: Mask) -> None:
    chain = direct.chain
    call(direct.draw, active)
    call(direct.check, active)
    fail(chain, active & ~(direct.bounds[0] > -math.inf), IMPOSSIBLE_DRAW, chain.candidate)
    move(chain, direct.bounds[0], active)
    count(chain, active, active)


class Direct(Sampler, method="direct"):
    """Independent draws from named distributions, or by inverting a distribution function.

    They are taken on trust to follow the target. Normal draws are Box-Muller pairs.
    """

    _independent: ClassVar[bool] = True

    distribution: dict[Name, Formula] | None = None
    """Variable → distribution."""
    inverse_cdf: dict[Name, Formula] | Formula | None = None
    """A formula in `u`, uniform on (0, 1); or variable → formula, each with its own `u`."""

    @model_validator(mode="after")
    def _has_one_recipe(self) -> Self:
        if (self.distribution is None) == (self.inverse_cdf is None):
            raise InputError("give either distribution or inverse_cdf")
        return self

    def _inverses(self, model: Model) -> list[Node]:
        """Each variable as a function of uniforms held in its own rows."""
        layout, given = model.layout, self.inverse_cdf
        texts = given if isinstance(given, dict) else dict.fromkeys(layout.variables, str(given))
        layout.rows_of(texts)
        nodes = []
        for name, u in sorted(layout.nodes().items()):
            if name not in texts:
                raise SettingError((name,), "every variable needs a formula")
            names = names_in(texts[name])
            if "u" not in names:
                raise InputError(f"the formula for '{name}' must mention the uniform, u")
            for other in names - {"u"}:
                check_unconditional(other, model)
            node = build(texts[name], ChainMap({"u": u}, model.scope()))  # type: ignore[arg-type]
            if node.size != u.size:
                raise InputError(f"the formula's size is not that of '{name}'")
            nodes.append(apply("floor", node) if layout.variables[name].integer else node)
        return nodes

    def _check(self, model: Model) -> None:
        with within("distribution" if self.distribution is not None else "inverse_cdf"):
            if self.distribution is not None:
                Laws(self.distribution, model).check(complete=True)
            else:
                self._inverses(model)

    def _needs_density(self, model: Model) -> bool:
        return False

    def _formulas(self) -> list[str]:
        given = self.distribution or self.inverse_cdf
        return list(given.values()) if isinstance(given, dict) else [str(given)]

    def _bind(self, site: Site) -> Step:
        model, chain = site.model, site.chain
        if self.distribution is not None:
            draw = Laws(self.distribution, model).draw(site)
        else:
            # The uniforms go by way of the point, since a formula cannot overwrite its input.
            uniforms = Laws(dict.fromkeys(model.layout.variables, "uniform(0, 1)"), model)
            keep = site.formula([variable(0, chain.dimension, source=1)], chain.point)
            invert = site.formula(self._inverses(model), chain.candidate)
            draw = in_turn([uniforms.draw(site), keep, invert])
        bounds = memory.rows(1)
        everywhere = variable(0, chain.dimension)
        undefined = apply("multiply", literal(0), total(everywhere))  # NaN unless all are finite
        inside = model.layout.within_bounds(undefined)
        check = compile_graph([inside], bounds, chain.candidate, width=site.width)
        return _direct.bind(_Direct(chain, draw, check, bounds))
