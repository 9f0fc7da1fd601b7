"""Monte Carlo integration: the mean of f(x) / pdf(x) over independent draws from pdf."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcmc.arrays import Floats
from mcmc.distributions.distribution import distribution
from mcmc.distributions.language import build
from mcmc.draws.sample import Run
from mcmc.draws.terms import DIVERGES, HEAVY_TAILS, Terms
from mcmc.errors import InputError, McmcWarning, SamplingError, SettingError, within
from mcmc.exact.lines import divergence
from mcmc.exact.region import Region
from mcmc.formulas.graph import in_words
from mcmc.formulas.tabulate import graph_function
from mcmc.runs.chains import Chains
from mcmc.runs.recipe import Recipe
from mcmc.samplers import Importance
from mcmc.samplers.laws import Laws
from mcmc.settings import to_formula, to_number
from mcmc.targets.model import Model

_STREAMS, _CHUNK = 32, 2048


@dataclass(frozen=True)
class Integral:
    """An estimate, with its standard error."""

    value: float
    se: float


def integrate(
    function: str | Callable[[Floats], Any],
    bounds: Mapping[str, tuple[float, float]] | None = None,
    *,
    density: Mapping[str, str] | None = None,
    length: int = 100_000,
    seed: int | None = None,
) -> Integral:
    """Integrate over a box, or against a chosen density, in constant memory.

    It warns if the integral seems to diverge, or if its standard error cannot be trusted.

    Args:
        function: A formula, or a function from points (n, dimension) to values (n,). The
            coordinates are those of `bounds` and then the others of `density`.
        bounds: Variable → (lower, upper). Default: wherever its `density` reaches.
        density: Variable → the distribution to draw it from. Default: uniform in its `bounds`.
            The closer to proportional to the function, the smaller the error.
        length: The number of draws.
        seed: By default a fresh one.
    """
    run = Run(length=length, seed=seed)
    model, proposal = _region(bounds or {}, density or {})
    recipe = Recipe(model, Importance(proposal=proposal), {}, 0, 1, key=("density",))
    evaluate = _integrand(function, model)
    chains = Chains(recipe, run.chosen_seed(), range(_STREAMS), run.length)
    terms, visited = Terms(), np.empty((0, model.layout.dimension))
    while left := run.length - terms.count:
        points, log_weights, _ = chains.draw(min(_CHUNK, math.ceil(left / _STREAMS)))
        assert log_weights is not None
        points, log_weights = points.reshape(-1, points.shape[2])[:left], log_weights.ravel()[:left]
        inside = log_weights > -math.inf
        values = np.zeros(len(points))
        with np.errstate(over="ignore", invalid="ignore"):
            values[inside] = evaluate(points[inside]) * np.exp(log_weights[inside])
        if not np.isfinite(values).all():
            raise SamplingError(f"The function is not finite at {points[~np.isfinite(values)][0]}.")
        terms.add(values)
        visited = visited if len(visited) else points[values != 0][:_STREAMS]
    if message := _far_tail(evaluate, model, proposal, visited) or terms.warning():
        warnings.warn(message, McmcWarning, stacklevel=2)
    return Integral(terms.mean, terms.se)


def _far_tail(
    evaluate: Callable[[Floats], Floats], model: Model, proposal: dict[str, str], visited: Floats
) -> str:
    """A warning if ∫ |f| or ∫ f² / pdf is seen to diverge, along lines through the `visited`."""
    layout = model.layout
    log_pdf = graph_function([Laws(proposal, model).log_density(of=0, given=0)], layout.dimension)

    def log_size(points: Floats) -> Floats:
        try:
            return np.log(np.abs(evaluate(points[:, layout.written])))
        except Exception:  # the lines go far beyond any draw, where the function may be undefined
            return np.full(len(points), np.nan)

    if not len(visited):
        return ""
    with warnings.catch_warnings(action="ignore"):
        found = divergence(
            log_size,
            lambda points: np.exp((log_size(points)[:, None] - log_pdf(points)) / 2),
            Region(layout.lower, layout.upper, layout.integer),
            visited[:, np.argsort(layout.written)],
            faint=10.0,
        )
    return DIVERGES if found.improper else HEAVY_TAILS if found.no_variance[0] else ""


def _region(
    bounds: Mapping[str, tuple[float, float]], density: Mapping[str, str]
) -> tuple[Model, dict[str, str]]:
    """A density of one over the region, so that importance weights are 1 / pdf."""
    if not bounds and not density:
        raise InputError("Give bounds, a density or both.")
    variables, proposal = {}, dict(density)
    for name in {**bounds, **density}:
        with within("density" if name in density else "bounds", name):
            law = distribution(to_formula(density[name]), {}) if name in density else None
            if law and law.shape:
                raise InputError(
                    f"this is {in_words(law.shape)}, and each variable here is a single number. "
                    "For a vector or a simplex, `sample` a Target with Importance"
                )
        if name in bounds:
            with within("bounds", name):
                if np.shape(bounds[name]) != (2,):
                    raise InputError("expected (lower, upper)")
                lower, upper = map(to_number, bounds[name])
        elif law:
            lower, upper = (
                float(law.formula(e).value) for e in (law.family.lower, law.family.upper)
            )
        if not law and math.isinf(upper - lower):
            raise SettingError(("bounds", name), "an infinite range needs a density")
        proposal.setdefault(name, f"uniform({lower!r}, {upper!r})")
        variables[name] = {
            "lower": lower,
            "upper": upper,
            "integer": bool(law and law.family.discrete),
        }
    return Model("0", variables, None, None, None, None, normalized=True), proposal


def _integrand(function: str | Callable[[Floats], Any], model: Model) -> Callable[[Floats], Floats]:
    if not callable(function):
        with within("function"):
            node = build(to_formula(function), model.scope())
        by_row, order = (
            graph_function([node], model.layout.dimension),
            np.argsort(model.layout.written),
        )
        return lambda points: by_row(points[:, order])[:, 0]

    def checked(points: Floats) -> Floats:
        returned = function(points)
        if np.ma.is_masked(returned):
            raise InputError("The function returned masked values. Fill them, with zero if meant.")
        if np.iscomplexobj(returned) and np.any(np.imag(returned)):
            raise InputError(
                "The function returned complex values. Integrate its real and imaginary parts "
                "separately."
            )
        values = np.asarray(np.real(returned), dtype=np.float64)
        if values.shape not in ((len(points),), (len(points), 1)):
            raise InputError(
                f"The function must map shape {points.shape} to ({len(points)},), "
                f"not to {values.shape}."
            )
        return values.ravel()

    return checked
