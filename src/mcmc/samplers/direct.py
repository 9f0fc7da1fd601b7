"""Independent draws from a law that can be sampled outright."""

import graphlib
import math
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, Self

from pydantic import model_validator

from mcmc.distributions.language import build
from mcmc.engine import memory
from mcmc.engine.chain import IMPOSSIBLE_DRAW, Chain, count, fail, move
from mcmc.engine.kernels import Step, call, kernel
from mcmc.engine.memory import Rows, Struct
from mcmc.engine.sequence import in_turn
from mcmc.engine.vectors import Mask, Vector
from mcmc.errors import InputError, SettingError, within
from mcmc.formulas.compiler import compile_graph
from mcmc.formulas.graph import Node, apply, literal, total, variable
from mcmc.formulas.syntax import names_in
from mcmc.samplers.base import Sampler, Site
from mcmc.samplers.laws import Laws
from mcmc.settings import Formula, Name
from mcmc.targets.model import Model
from mcmc.targets.scope import Scope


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


def _by_dependence(mentions: Mapping[str, set[str]]) -> list[list[str]]:
    """The variables in groups, each of which mentions only those in the groups before it."""
    order = graphlib.TopologicalSorter(
        {name: sorted(mentions[name] & mentions.keys()) for name in sorted(mentions)}
    )
    try:
        order.prepare()
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        links = ", and ".join(
            f"'{first}' mentions '{second}'" for first, second in pairwise(circle)
        )
        raise SettingError(
            (circle[0],),
            f"the variables depend on each other in a circle: {links}. Draw each given only those "
            "before it; if each is given all the others, use the method gibbs",
        ) from None
    stages = []
    while order.is_active():
        stages.append(sorted(order.get_ready()))
        order.done(*stages[-1])
    return stages


class Direct(Sampler, method="direct"):
    """Independent draws from named distributions, or by inverting a distribution function.

    A variable's distribution or formula may mention other variables, which are then drawn before
    it: x, and then y given x. The draws are taken on trust to follow the target. Normal draws are
    Box-Muller pairs.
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

    def _stages(self, model: Model) -> list[dict[str, str]]:
        """The distributions, in groups that can each be drawn given those before it."""
        texts, mentions = self.distribution or {}, model.statement.mentions
        stages = _by_dependence({name: mentions([text]) for name, text in texts.items()})
        return [{name: texts[name] for name in stage} for stage in stages]

    def _in_order(self, model: Model) -> dict[str, str]:
        return {name: text for stage in self._stages(model) for name, text in stage.items()}

    def _inverses(self, model: Model) -> list[Node]:
        """Each variable as a function of the uniforms, of which each row holds one."""
        layout, given = model.layout, self.inverse_cdf
        texts = given if isinstance(given, dict) else dict.fromkeys(layout.variables, str(given))
        layout.rows_of(texts)
        for name in layout.rows:
            if name not in texts:
                raise SettingError((name,), "every variable needs a formula")
            if "u" not in names_in(texts[name]):
                raise InputError(f"the formula for '{name}' must mention the uniform, u")
        uniforms, nodes = layout.nodes(), dict[str, Node]()
        needs = {n: model.statement.mentions(names_in(text) - {"u"}) for n, text in texts.items()}
        for stage in _by_dependence(needs):
            for name in stage:
                scope = ChainMap({"u": uniforms[name]}, Scope(model, uniforms | nodes))  # type: ignore[arg-type]
                node = build(texts[name], scope)
                if node.shape != uniforms[name].shape:
                    raise InputError(f"the formula's size is not that of '{name}'")
                nodes[name] = apply("floor", node) if layout.variables[name].integer else node
        return [nodes[name] for name in layout.rows]

    def _check(self, model: Model) -> None:
        with within("distribution" if self.distribution is not None else "inverse_cdf"):
            if self.distribution is not None:
                Laws(self.distribution, model).check(conditional=True, complete=True)
                self._stages(model)
            else:
                self._inverses(model)

    def _needs_density(self, model: Model) -> bool:
        return False

    def _formulas(self) -> list[str]:
        given = self.distribution or self.inverse_cdf
        return list(given.values()) if isinstance(given, dict) else [str(given)]

    def _bind(self, site: Site) -> Step:
        model, chain = site.model, site.chain
        keep = site.formula([variable(0, (chain.dimension,), source=1)], chain.point)
        if self.distribution is not None:
            # Parameters are taken at the point, so each stage is put there for the next.
            stages = [Laws(stage, model).draw(site) for stage in self._stages(model)]
            draw = in_turn([step for stage in stages for step in (keep, stage)][1:])
        else:
            # The uniforms go by way of the point, since a formula cannot overwrite its input.
            uniforms = Laws(dict.fromkeys(model.layout.variables, "uniform(0, 1)"), model)
            invert = site.formula(self._inverses(model), chain.candidate)
            draw = in_turn([uniforms.draw(site), keep, invert])
        bounds = memory.rows(1)
        everywhere = variable(0, (chain.dimension,))
        undefined = apply("multiply", literal(0), total(everywhere))  # NaN unless all are finite
        inside = model.layout.within_bounds(undefined)
        check = compile_graph([inside], bounds, chain.candidate, width=site.width)
        return _direct.bind(_Direct(chain, draw, check, bounds))
