"""What a family of distributions is made of, and the decorator that makes one."""

import inspect
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from mcmc.engine.steps import inlined
from mcmc.engine.vectors import Vector
from mcmc.formulas.operators.base import Definition

# A draw that would round to an open end of its support, where a density may be infinite, stops at
# one of these instead.
LEAST, BELOW_ONE, MOST = 2.0**-1022, 1 - 2.0**-53, 2.0**1022

_Draw = TypeVar("_Draw", bound=Callable[..., Vector])


class Family(NamedTuple):
    """Each string is a formula in the parameters, and that of the density also in `x`."""

    parameters: tuple[str, ...]
    valid: str  # true for parameters that make a distribution
    log_density: str  # within the support
    lower: str  # the ends of the support
    upper: str
    discrete: bool
    lumps: Mapping[float, str]
    """For an end (0, 1 or ±∞) that may have real mass beyond the last float, the power of the
    distance by which that mass falls. From 1 up, no draw gets there."""
    draw: Callable[..., Vector]

    @property
    def logpdf(self) -> Definition:
        """-inf outside the support, and NaN for parameters that make no distribution."""
        outside = [f"x < {self.lower}"] if self.lower != "-inf" else []
        outside += [f"x > {self.upper}"] if self.upper != "inf" else []
        outside += ["x > floor(x)"] if self.discrete else []
        text = self.log_density
        if outside:
            text = f"where({' or '.join(outside)}, -inf, {text})"
        return Definition(("x", *self.parameters), f"where({self.valid}, {text}, nan)")


FAMILIES: dict[str, Family] = {}


def family(
    *,
    valid: str,
    log_density: str,
    support: tuple[str, str] = ("-inf", "inf"),
    discrete: bool = False,
    lumps: Mapping[float, str] | None = None,
) -> Callable[[_Draw], _Draw]:
    """Make `draw_NAME(streams, active, *parameters)` the family NAME, with those parameters.

    The function is compiled into kernels. Its parameters are valid in the active lanes, and it
    must move no other lane's stream.
    """

    def enter(draw: _Draw) -> _Draw:
        parameters = tuple(inspect.signature(draw).parameters)[2:]
        FAMILIES[draw.__name__.removeprefix("draw_")] = Family(
            parameters, valid, log_density, *support, discrete, lumps or {}, draw
        )
        return inlined(draw)

    return enter
