"""A family with its parameters, as in normal(0, s), and how one is read from text."""

import ast
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mcmc.distributions import FAMILIES
from mcmc.distributions.family import Family
from mcmc.distributions.language import FUNCTIONS, VOCABULARY
from mcmc.distributions.mass import log_mass
from mcmc.distributions.spellings import hint
from mcmc.errors import InputError
from mcmc.formulas.build import Builder, Scope, expand
from mcmc.formulas.graph import Node, Shape, ShapeError, common_shape, positions_in, take, walk
from mcmc.formulas.origins import cells, citing, single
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
        """Whether the parameters are finite and make a distribution, for each draw."""
        if self.family.axes:
            return self.formula(self.family.valid)
        finite = (f"abs({name}) < inf" for name in self.family.parameters)
        return self.formula(" and ".join([self.family.valid, *finite]))

    @cached_property
    def for_drawing(self) -> list[Node]:
        """`valid`, and then each parameter as the family's variates take it."""
        family = self.family
        return [self.valid, *(self.formula(family.drawn_with.get(p, p)) for p in family.parameters)]

    @property
    def shape(self) -> Shape:
        """Of the array of draws that the parameters make. A larger one repeats them."""
        event, pairs = (
            self.family.event,
            zip(self.parameters, self.family.parameter_axes, strict=True),
        )
        return common_shape(*(p.shape[: max(len(p.shape) - axes + event, 0)] for p, axes in pairs))

    def batch(self, shape: Shape) -> Shape:
        """The axes of an array of this shape along which the draws are independent."""
        return shape[: len(shape) - self.family.event]

    def listed(self, shape: Shape) -> Self:
        """For an array of this shape, with one first axis in each parameter that varies in it."""

        def spread(parameter: Node, axes: int) -> Node:
            own = (shape if self.family.event else parameter.shape)[-1:] * axes
            batch = self.batch(shape) if len(parameter.shape) > axes else ()
            wanted = (math.prod(batch), *own) if batch else own
            if parameter.shape == wanted:
                return parameter
            places = np.broadcast_to(positions_in(parameter.shape), batch + own)
            return take(parameter, places.reshape(wanted))

        parameters = tuple(map(spread, self.parameters, self.family.parameter_axes))
        same = all(new is old for new, old in zip(parameters, self.parameters, strict=True))
        return self if same else replace(self, parameters=parameters)

    def one_by_one(self, shape: Shape) -> Iterator[Self]:
        """The law of each draw in an array of this shape."""
        pairs = list(zip(self.listed(shape).parameters, self.family.parameter_axes, strict=True))
        places = [positions_in(p.shape) if len(p.shape) > axes else None for p, axes in pairs]
        for k in range(math.prod(self.batch(shape))):
            own = zip(pairs, places, strict=True)
            yield replace(
                self, parameters=tuple(p if at is None else take(p, at[k]) for (p, _), at in own)
            )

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
            pairs = zip(parameters, FAMILIES[name].parameter_axes, strict=True)
            result = Distribution(name, tuple(p if axes else single(p) for p, axes in pairs))
            try:
                valid, _ = result.valid, result.shape
            except ShapeError as error:
                raise InputError(f"in {shown(text)}, {error}") from None
            if failed := _failed_condition(valid):
                place = citing(cells([(failed, int(np.argmin(failed.value)))]))
                raise InputError(
                    f"{shown(text)} needs finite parameters with {result.family.needs}{place}"
                )
            return result
        case ast.Call(ast.Name(name)):
            raise InputError(f"'{name}' is not a distribution. {hint(name)}")
    raise InputError(f"{shown(text)} is not a distribution such as normal(0, 1)")


def _failed_condition(valid: Node) -> Node | None:
    """One of those that must all hold, which constants and data alone break."""
    parts = walk([valid], lambda node: node.operation == "and")
    return next((own for own in parts if own.known and not np.all(own.value)), None)


def is_distribution(text: str) -> bool:
    """Whether `text` is meant as one: a call of anything but a function."""
    match parse(text):
        case ast.Call(ast.Name(name)):
            return name not in FUNCTIONS
    return False
