"""What a family of distributions is made of, and the decorator that makes one."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from mcmc.engine.steps import inlined
from mcmc.formulas.operators.base import Definition

# A draw that would round to an open end of its support, where a density may be infinite, stops at
# one of these instead.
LEAST, BELOW_ONE, MOST = 2.0**-1022, 1 - 2.0**-53, 2.0**1022

_Draw = TypeVar("_Draw", bound=Callable[..., Any])


class Family(NamedTuple):
    """Each string is a formula in the parameters, and those of chances also in `x`."""

    parameters: tuple[str, ...]
    valid: str  # true for parameters that make a distribution
    log_density: str  # within the support; for a family with `axes`, everywhere
    lower: str  # the ends of the support
    upper: str
    discrete: bool
    lumps: Mapping[float, str]
    """For an end (0, 1 or ±∞) that may have real mass beyond the last float, the power of the
    distance by which that mass falls. From 1 up, no draw gets there."""
    draw: Callable[..., Any]
    log_cdf: str | None  # of the chance of x or less, within the support
    log_sf: str | None  # of more than x
    tails: Callable[..., tuple[Any, Any]] | None
    """Where those have no formula: (`scipy.special`, x, *parameters) -> the two chances."""
    centre: str | None  # the point about which the density is symmetric
    event: int  # how many trailing axes one draw spans
    simplex: bool  # whether a draw sums to one
    axes: tuple[int, ...]  # how many trailing axes of each parameter one draw takes, if any does
    drawn_with: Mapping[str, str]  # what `draw` is given in place of a parameter
    needs: str  # `valid`, for a reader

    @property
    def parameter_axes(self) -> tuple[int, ...]:
        return self.axes or (0,) * len(self.parameters)

    @property
    def logpdf(self) -> Definition:
        """-inf outside the support, and NaN for parameters that make no distribution."""
        if self.axes:
            return Definition(("x", *self.parameters), self.log_density)
        outside = [f"x < {self.lower}"] if self.lower != "-inf" else []
        outside += [f"x > {self.upper}"] if self.upper != "inf" else []
        outside += ["x > floor(x)"] if self.discrete else []
        text = self.log_density
        if outside:
            text = f"where({' or '.join(outside)}, -inf, {text})"
        return Definition(("x", *self.parameters), f"where({self.valid}, {text}, nan)")

    @property
    def logcdf(self) -> Definition | None:
        return self._on_the_whole_line(self.log_cdf, "-inf", "0")

    @property
    def logsf(self) -> Definition | None:
        return self._on_the_whole_line(self.log_sf, "0", "-inf")

    def _on_the_whole_line(self, text: str | None, before: str, after: str) -> Definition | None:
        if text is None:
            return None
        if self.lower != "-inf":
            past = f"x {'>=' if self.discrete else '>'} {self.lower} or x != x"
            text = f"where({past}, {text}, {before})"
        if self.upper != "inf" or self.discrete:
            text = f"where(x >= {self.upper}, {after}, {text})"
        return Definition(("x", *self.parameters), f"where({self.valid}, {text}, nan)")


FAMILIES: dict[str, Family] = {}


def family(
    *,
    valid: str,
    log_density: str,
    support: tuple[str, str] = ("-inf", "inf"),
    discrete: bool = False,
    lumps: Mapping[float, str] | None = None,
    log_cdf: str | None = None,
    log_sf: str | None = None,
    tails: Callable[..., tuple[Any, Any]] | None = None,
    centre: str | None = None,
    event: int = 0,
    simplex: bool = False,
    axes: tuple[int, ...] = (),
    drawn_with: Mapping[str, str] | None = None,
    needs: str | None = None,
) -> Callable[[_Draw], _Draw]:
    """Make `draw_NAME(streams, active, *parameters)` the family NAME, with those parameters.

    The function is compiled into kernels. Its parameters are valid in the active lanes, and it
    must move no other lane's stream. With `axes`, a workspace comes before the parameters.
    """

    def enter(draw: _Draw) -> _Draw:
        parameters = tuple(inspect.signature(draw).parameters)[3 if axes else 2 :]
        FAMILIES[draw.__name__.removeprefix("draw_")] = Family(
            parameters, valid, log_density, *support, discrete, lumps or {}, draw,
            log_cdf, log_sf, tails, centre, event, simplex, axes, drawn_with or {}, needs or valid,
        )  # fmt: skip
        return inlined(draw)

    return enter
