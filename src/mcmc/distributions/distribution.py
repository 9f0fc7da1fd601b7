"""A family with its parameters, as in normal(0, s), and how one is read from text."""

import ast
from dataclasses import dataclass

import numpy as np

from mcmc.distributions import FAMILIES
from mcmc.distributions.family import Family
from mcmc.distributions.language import FUNCTIONS, VOCABULARY
from mcmc.distributions.mass import log_mass
from mcmc.errors import InputError, suggestion
from mcmc.formulas.build import Builder, Scope, expand
from mcmc.formulas.graph import Node
from mcmc.formulas.syntax import parse, shown


@dataclass(frozen=True)
class Distribution:
    name: str
    parameters: tuple[Node, ...]

    @property
    def family(self) -> Family:
        return FAMILIES[self.name]

    def formula(self, text: str, **more: Node) -> Node:
        parameters = zip(self.family.parameters, self.parameters, strict=True)
        return expand(text, dict(parameters, **more), VOCABULARY)

    @property
    def valid(self) -> Node:
        """Whether the parameters are finite and make a distribution."""
        finite = (f"abs({name}) < inf" for name in self.family.parameters)
        return self.formula(" and ".join([self.family.valid, *finite]))

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one draw."""
        return np.broadcast_shapes(*(parameter.shape for parameter in self.parameters))

    @property
    def ends(self) -> tuple[Node, Node]:
        """Of the support, for each element of a draw."""
        return self.formula(self.family.lower), self.formula(self.family.upper)

    def log_density(self, x: Node) -> Node:
        return self.formula(self.family.logpdf.formula, x=x)

    def log_mass(self, lower: Node, upper: Node) -> Node | None:
        """The log chance of [lower, upper], element by element, or None if it cannot be had.

        It broadcasts against a draw, and is a single number where it is the same for all elements.
        """
        return log_mass(self, lower, upper)


def distribution(text: str, scope: Scope) -> Distribution:
    match tree := parse(text):
        case ast.Call(ast.Name(name)) if name in FAMILIES:
            parameters = Builder(VOCABULARY, scope).arguments(name, FAMILIES[name].parameters, tree)
            result = Distribution(name, tuple(parameters))
            if result.valid.known and not np.all(result.valid.value):
                raise InputError(
                    f"{shown(text)} needs finite parameters with {result.family.valid}"
                )
            return result
        case ast.Call(ast.Name(name)):
            raise InputError(f"'{name}' is not a distribution. {suggestion(name, FAMILIES)}")
    raise InputError(f"{shown(text)} is not a distribution such as normal(0, 1)")


def is_distribution(text: str) -> bool:
    """Whether `text` is meant as one: a call of anything but a function."""
    match parse(text):
        case ast.Call(ast.Name(name)):
            return name not in FUNCTIONS
    return False
