"""The laws reference^(1 − β) × target^β, which lead from one that is easy to draw to the target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from mcmc.distributions.distribution import distribution
from mcmc.engine.memory import Rows
from mcmc.engine.vectors import Vector
from mcmc.errors import InputError
from mcmc.formulas.graph import Node, apply, fold, literal, total, variable
from mcmc.targets.model import Model
from mcmc.targets.scope import Scope
from mcmc.targets.terms import is_normalised, prior_terms

_BETA = variable(0, (), source=2)


@dataclass(frozen=True)
class Reference:
    """Each variable follows its law in `proposal`, or else its prior."""

    proposal: tuple[tuple[str, str], ...] = ()

    def laws(self, model: Model) -> dict[str, str]:
        """In an order in which they can be drawn. An `InputError` says why there is none."""
        statement, layout, proposed = model.statement, model.layout, dict(self.proposal)
        parents: dict[str, list[str]] = {name: [] for name in proposed}
        for name in sorted(layout.variables.keys() - proposed.keys()):
            if name not in statement.prior:
                raise InputError(f"'{name}' has no prior")
            slot, law = layout.variables[name], distribution(statement.prior[name], model.scope())
            if slot.simplex > law.family.simplex or slot.integer > law.family.discrete:
                kind = "a simplex" if slot.simplex else "an integer"
                raise InputError(f"'{name}' is {kind}, which its prior {law.name} does not draw")
            parents[name] = sorted(layout.read_by([*law.parameters, *slot.ends]))
        try:
            order = TopologicalSorter(parents).static_order()
            return {name: proposed.get(name) or statement.prior[name] for name in order}
        except CycleError as error:
            name = error.args[1][0]
            raise InputError(f"the prior of '{name}' depends on '{name}' itself") from None

    def obstacle(self, model: Model) -> str:
        """Why it cannot be drawn from, or nothing."""
        try:
            self.laws(model)
        except InputError as error:
            return str(error)
        return ""

    def log_density(self, model: Model, nodes: Mapping[str, Node]) -> Node:
        scope, proposed, terms = Scope(model, nodes), dict(self.proposal), list[Node]()
        for name in sorted(nodes):
            if name in proposed:
                terms.append(total(distribution(proposed[name], scope).log_density(nodes[name])))
            else:
                terms += prior_terms(name, model.statement, model.layout, scope)
        return fold("add", terms)


class Rung(NamedTuple):
    """One of those laws, whose β lies strictly between 0 and 1 and may differ between lanes."""

    reference: Reference | None  # None stands for a flat one
    beta: Rows[Vector]  # which a formula reads as its third input

    def log_density(self, model: Model, nodes: Mapping[str, Node], target: Node) -> Node:
        """From the target's. Far from its mass that may be NaN, which counts as no density."""
        blend = apply("multiply", _BETA, target)
        if self.reference:
            share = apply("subtract", literal(1), _BETA)
            own = self.reference.log_density(model, nodes)
            blend = apply("add", blend, apply("multiply", share, own))
        return apply("where", apply("less", literal(-math.inf), target), blend, literal(-math.inf))


def require_proper_prior(model: Model) -> None:
    """The evidence is the integral of the density, which means nothing under any other."""
    if model.name:
        raise InputError(f"the {model.name} has no prior, and so no evidence")
    if obstacle := Reference().obstacle(model):
        remedy = "Give every variable a proper distribution under `prior`"
        if model.definition is not None:
            remedy += ", and leave only the log likelihood, constants and all, in the density"
        raise InputError(f"the evidence needs a proper prior, and {obstacle}. {remedy}")
    for name in sorted(model.layout.variables):
        if not is_normalised(name, model.statement, model.layout, model.scope()):
            raise InputError(
                f"the evidence needs a prior that integrates to one, and the mass that the prior "
                f"of '{name}' keeps within its constraints is not known. Drop the constraints, or "
                "give all its elements one distribution"
            )
