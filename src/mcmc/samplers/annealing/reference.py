"""Draws from the reference law, and the two log densities that place a point between the laws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mcmc.distributions.distribution import distribution
from mcmc.distributions.variates import variates
from mcmc.engine import memory
from mcmc.engine.chain import NO_DRAW, Chain, copy_rows, fail
from mcmc.engine.kernels import Step, call, inlined, kernel
from mcmc.engine.memory import Rows, Struct, view
from mcmc.engine.sequence import in_turn
from mcmc.engine.vectors import Mask, Vector, where
from mcmc.formulas.compiler import Program, compile_graph
from mcmc.formulas.graph import Node, literal
from mcmc.samplers.base import Site
from mcmc.samplers.cut import cut_variates, is_cut
from mcmc.samplers.lumps import in_a_lump
from mcmc.targets.bridge import Reference
from mcmc.targets.placing import declared_ends

PARTS = 3  # rows


@dataclass(eq=False)
class Parts(Struct):
    """Of a point. One with no density, or none that is defined, has 0 and −∞."""

    rows: Rows[Vector]  # the next three
    reference: Vector
    target: Vector
    pinned: Vector  # positive in a lump of the reference, which no local move may enter or leave
    chain: Chain  # whose evaluations are counted
    point: Rows[Vector]
    compute: Step  # fills `fresh`
    fresh: Rows[Vector]  # the reference, the test for a lump, and the target


@inlined
def weigh(parts: Parts, active: Mask) -> None:
    """Bring them up to date with the point."""
    finite = active
    for j in range(parts.chain.dimension):
        finite &= abs(parts.point[j]) < math.inf
    call(parts.compute, finite)
    parts.chain.ledger.evaluations += where(finite, 1.0, 0.0)
    reference, target = parts.fresh[0], parts.fresh[2]
    held = finite & (abs(target) < math.inf) & (reference < math.inf)
    parts.reference = where(active, where(held, reference, 0.0), parts.reference)
    parts.target = where(active, where(held, target, -math.inf), parts.target)
    parts.pinned = where(active, where(held, parts.fresh[1], 0.0), parts.pinned)


@kernel
def weighing(parts: Parts, active: Mask) -> None:
    weigh(parts, active)


@inlined
def excess(parts: Parts) -> Vector:
    """log(target / reference): the log likelihood, if the reference is the prior."""
    return parts.target - parts.reference


@inlined
def bridged(parts: Parts, beta: Vector) -> Vector:
    return where(beta < 1.0, (1.0 - beta) * parts.reference + beta * parts.target, parts.target)


@inlined
def copy_state(to: Parts, source: Parts, lanes: Mask) -> None:
    copy_rows(to.point, source.point, to.chain.dimension, lanes)
    copy_rows(to.rows, source.rows, PARTS, lanes)


def parts_at(site: Site, reference: Reference | None, point: Rows[Vector]) -> Parts:
    model, rows, fresh = site.model, memory.rows(PARTS), memory.rows(PARTS)

    def program() -> Program:
        if not reference:
            return Program([literal(0), literal(0)])
        nodes, texts = model.layout.nodes(), reference.laws(model).items()
        laws = {name: distribution(text, model.scope()) for name, text in texts}
        return Program([reference.log_density(model, nodes), in_a_lump(laws, nodes)])

    own = model.once(("parts", reference), program).bind(fresh, point, width=site.width)
    target = model.bind(Rows(view(fresh)[2:]), point, site.width)
    first, second, third = (memory.row(rows, k) for k in range(PARTS))
    return Parts(rows, first, second, third, site.chain, point, in_turn([own, target]), fresh)


@dataclass(eq=False)
class _Variable(Struct):
    chain: Chain
    point: Rows[Vector]
    draw: Step
    missed: Mask


@kernel
def _within_constraints(variable: _Variable, active: Mask) -> None:
    call(variable.draw, active)
    fail(variable.chain, active & variable.missed, NO_DRAW, variable.point)


def drawing(site: Site, reference: Reference, parts: Parts) -> Step:
    """A step that draws the point of `parts` afresh, and weighs it."""
    model, point, streams, steps = site.model, parts.point, site.chain.streams, []

    def formula(nodes: Sequence[Node], out: Rows[Vector]) -> Step:
        return compile_graph(nodes, out, point, width=site.width)

    for name, text in reference.laws(model).items():
        law, slot = distribution(text, model.scope()), model.layout.variables[name]
        declared, missed = model.statement.declared[name], memory.mask()
        out = Rows[Vector](view(point)[model.layout.rows[name].start :])
        if is_cut(declared) and name not in dict(reference.proposal):
            ends = declared_ends(declared, model.scope())
            cut = cut_variates(law, slot, ends, formula, streams, out, missed)
            steps.append(_within_constraints.bind(_Variable(site.chain, point, cut, missed)))
        else:  # what it draws beyond a bound has no weight
            steps.append(variates(law, slot.shape, formula, streams, out, missed))
    return in_turn([*steps, weighing.bind(parts)])
