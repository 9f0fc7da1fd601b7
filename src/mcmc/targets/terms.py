"""The terms that priors and likelihoods add to the log density."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from mcmc.distributions.distribution import Distribution, distribution
from mcmc.distributions.language import build
from mcmc.errors import InputError, within
from mcmc.formulas.graph import Node, apply, broadcast, literal, total
from mcmc.formulas.lanewise import is_data
from mcmc.formulas.syntax import shown
from mcmc.targets.placing import declared_ends, require_fit
from mcmc.targets.statement import Statement
from mcmc.targets.variables import Layout, Slot, Variable

_UNKNOWN = literal(math.nan)  # a number that no variable changes, and that has no formula


def terms(statement: Statement, layout: Layout, scope: Mapping[str, Node]) -> Iterator[Node]:
    """In the order of their names, so that the order in which they are written changes no bit."""
    for name in sorted(statement.prior):
        yield from prior_terms(name, statement, layout, scope)
    for key, text in sorted(statement.likelihood.items()):
        with within("likelihood", key):
            observed, law = build(key, scope), distribution(text, scope)
            if not is_data(observed):
                raise InputError(
                    f"{shown(key)} depends on a variable, and a likelihood is for data. Give a "
                    "variable its distribution under `prior`, or add the term to `log_density`"
                )
            require_fit(law.shape, observed.shape, "the distribution", shown(key))
            yield total(law.log_density(observed))


def prior_terms(
    name: str, statement: Statement, layout: Layout, scope: Mapping[str, Node]
) -> list[Node]:
    with within("prior", name):
        law = distribution(statement.prior[name], scope)
        own = total(law.log_density(scope[name]))
        kept = _log_kept(name, law, statement.declared[name], layout.variables[name], scope)
    return [own] if kept is None or kept is _UNKNOWN else [own, apply("negative", kept)]


def is_normalised(
    name: str, statement: Statement, layout: Layout, scope: Mapping[str, Node]
) -> bool:
    """Whether those terms have their constant."""
    law, slot = distribution(statement.prior[name], scope), layout.variables[name]
    return _log_kept(name, law, statement.declared[name], slot, scope) is not _UNKNOWN


def require_reach(statement: Statement, layout: Layout, scope: Mapping[str, Node]) -> None:
    """With other constants, each prior must still cover all of its variable's range."""
    for name, text in sorted(statement.prior.items()):
        ends, box = distribution(text, scope).ends, layout.variables[name].box
        for end, wanted, short in zip(ends, box, (np.greater, np.less), strict=True):
            if end.known and short(end.value, wanted).any():
                raise InputError(
                    f"with these constants the prior of '{name}' leaves out part of its range, "
                    "which no weight can bring back. Reweight from the wider prior"
                )


def _log_kept(
    name: str, law: Distribution, variable: Variable, slot: Slot, scope: Mapping[str, Node]
) -> Node | None:
    """The log of the prior's mass within the constraints. None for 1, and it may be `_UNKNOWN`."""
    ends, family = declared_ends(variable, scope), law.family
    bounded = not slot.simplex and any(not e.known or np.isfinite(e.value).any() for e in ends)
    if not (bounded or slot.ordered or slot.simplex != family.simplex):
        return None
    alike = not (family.event or family.discrete) and all(map(_same_along_rows, law.parameters))
    mass = None
    if not (family.event or slot.simplex) and (alike or not slot.ordered):
        mass = law.log_mass(*ends)
    if mass is None:
        if all(node.known for node in (*law.parameters, *ends)):
            return _UNKNOWN
        cut = "a simplex" if slot.simplex else "increasing order" if slot.ordered else "its bounds"
        raise InputError(
            f"the mass that this keeps when '{name}' is cut to {cut} depends on a variable, and "
            f"has no formula. To use the density without renormalising it, as Stan does, add "
            f"sum({law.name}_logpdf({name}, …)) to `log_density` in its place"
        )
    if mass.known and not np.isfinite(mass.value).all():
        raise InputError(f"this has no mass within the bounds of '{name}'")
    count = slot.size or 1
    kept = (
        total(broadcast(mass, slot.shape))
        if mass.shape
        else apply("multiply", literal(count), mass)
    )
    if slot.ordered:  # each of the K! orders is as likely as any other
        length = slot.shape[-1]
        kept = apply("subtract", kept, literal(count // length * math.lgamma(length + 1)))
    return kept


def _same_along_rows(parameter: Node) -> bool:
    if parameter.shape[-1:] in ((), (1,)):
        return True
    return parameter.known and bool((parameter.value == parameter.value[..., :1]).all())
