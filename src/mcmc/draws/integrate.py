"""Monte Carlo integration: the mean of f(x) / pdf(x) over independent draws from pdf."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcmc.arrays import Floats
from mcmc.draws.sample import Run
from mcmc.errors import InputError, SamplingError, SettingError, within
from mcmc.formulas.build import build, distribution
from mcmc.formulas.tabulate import graph_function
from mcmc.samplers import Importance
from mcmc.sampling.recipe import Recipe
from mcmc.sampling.runs import Chains
from mcmc.settings import to_formula, to_number
from mcmc.targets.model import Model
from mcmc.targets.target import Target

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
    chains = Chains(recipe, run.chosen_seed(), _STREAMS, run.length)
    done, mean, scatter = 0, 0.0, 0.0
    while left := run.length - done:
        points, log_weights = chains.draw(min(_CHUNK, math.ceil(left / _STREAMS)))
        assert log_weights is not None
        points, log_weights = points.reshape(-1, points.shape[2])[:left], log_weights.ravel()[:left]
        inside = log_weights > -math.inf
        terms = np.zeros(len(points))
        terms[inside] = evaluate(points[inside]) * np.exp(log_weights[inside])
        if not np.isfinite(terms).all():
            raise SamplingError(f"The function is not finite at {points[~np.isfinite(terms)][0]}.")
        change, count = terms.mean() - mean, len(terms)  # Chan, Golub and LeVeque's update
        scatter += count * (terms.var() + change**2 * done / (done + count))
        done += count
        mean += change * count / done
    return Integral(float(mean), math.sqrt(scatter / (done - 1) / done) if done > 1 else math.nan)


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
    return Target("0", variables, normalized=True)._model, proposal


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
        values = np.asarray(function(points), dtype=np.float64)
        if values.shape not in ((len(points),), (len(points), 1)):
            raise InputError(
                f"The function must map shape {points.shape} to ({len(points)},), "
                f"not to {values.shape}."
            )
        return values.ravel()

    return checked
