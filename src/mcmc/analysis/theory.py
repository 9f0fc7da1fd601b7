"""What theory predicts for a sampler on a one-dimensional target, to set beside what was seen.

In equilibrium, L draws give an estimate whose variance tends to variance × correlation time / L.
For importance sampling the "correlation time" is the factor by which the weights change it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcmc.analysis.truth import Integrals
from mcmc.arrays import Floats
from mcmc.engine.memory import Rows, view
from mcmc.exact.kernel import Proposal, Walk, kernel_theory
from mcmc.formulas.compiler import compile_graph
from mcmc.formulas.graph import Node
from mcmc.formulas.tabulate import graph_function, tabulator
from mcmc.samplers import (
    Direct,
    Importance,
    Independence,
    MetropolisHastings,
    Mixture,
    RandomWalk,
    Rejection,
    Sampler,
    Smc,
)
from mcmc.samplers.laws import Laws
from mcmc.samplers.local import transformed_by
from mcmc.study.cell import Cell
from mcmc.targets.model import Model
from mcmc.targets.transforms import constrained, unconstrained

# A bound is infinitely far on the unconstrained scale. So a grid finds where the mass ends.
_FREE_REACH, _FREE_POINTS, _FREE_DEPTH = 700.0, 4001, 36.0


@dataclass(frozen=True)
class Theory:
    acceptance: float
    variance: Floats  # (quantity,) under the target
    correlation_time: Floats  # in kept draws


@dataclass(frozen=True)
class _Line:
    """The scale on which a chain steps, and the interval of it that holds the mass."""

    place: Callable[[Floats], tuple[Floats, Floats | float]]  # -> points (n, 1) and log Jacobians
    lower: float
    upper: float

    def log_density(self, model: Model, positions: Floats) -> Floats:
        points, log_jacobian = self.place(positions)
        return model.evaluate(points, forgiving=True) + log_jacobian


def _free_line(model: Model, lower: float, upper: float) -> _Line:
    """The unconstrained scale, for a target whose mass is between these on its own."""
    (slot,), (node,) = model.layout.variables.values(), model.layout.nodes().values()
    both = graph_function(constrained(slot, node, slot.ends), 1)

    def place(positions: Floats) -> tuple[Floats, Floats]:
        values = both(positions[:, None])
        return values[:, :1], values[:, 1]

    ends = graph_function([unconstrained(slot, node, slot.ends)], 1)(np.array([[lower], [upper]]))
    ends = ends.clip(-_FREE_REACH, _FREE_REACH)
    grid = np.linspace(ends.min(), ends.max(), _FREE_POINTS)
    heights = _Line(place, grid[0], grid[-1]).log_density(model, grid)
    heights[~np.isfinite(heights)] = -np.inf
    massive = np.flatnonzero(heights >= heights.max() - _FREE_DEPTH)
    first, last = np.clip([massive[0] - 1, massive[-1] + 1], 0, len(grid) - 1)
    return _Line(place, grid[first], grid[last])


def predict(cell: Cell, integrals: Integrals) -> Theory | None:
    """It is for means, so an sd or a quantile has no variance or correlation time here."""
    if not (found := _for_means(cell, integrals)):
        return None
    known = np.where(cell.quantities.are("mean"), 1.0, np.nan)
    return Theory(found.acceptance, found.variance * known, found.correlation_time * known)


def _for_means(cell: Cell, integrals: Integrals) -> Theory | None:
    model, sampler = cell.recipe.model, cell.recipe.sampler
    if model.layout.dimension > 1 or model.name or not model.has_density:
        return None
    box = integrals.means
    if np.isnan(box.lower[0]):
        return None
    if sampler._independent:
        return _independent(cell, integrals)
    if cell.recipe.weighted or not (moves := _moves(sampler, model, 1.0)):
        return None
    line = _Line(lambda x: (x[:, None], 0.0), box.lower[0], box.upper[0])
    if transformed_by(sampler, model):
        if not all(transformed_by(part, model) for part in sampler._walk()):
            return None  # no one grid suits steps on both scales
        line = _free_line(model, line.lower, line.upper)
    found = kernel_theory(
        lambda y: line.log_density(model, y),
        lambda y: integrals.quantities(line.place(y)[0]),
        moves,
        line.lower,
        line.upper,
        integer=bool(model.layout.integer[0]),
        thin=cell.recipe.thin,
    )
    if found is None:
        return None
    exists = np.where(np.isnan(box.values), np.nan, 1.0)
    return Theory(found.acceptance, found.variance * exists, found.correlation_time * exists)


def _independent(cell: Cell, integrals: Integrals) -> Theory | None:
    model, sampler, means = cell.recipe.model, cell.recipe.sampler, integrals.means
    if isinstance(sampler, Smc) or (isinstance(sampler, Rejection) and sampler.allow_violation):
        return None
    centre = np.nan_to_num(means.values)
    variance = integrals.of(lambda x: (integrals.quantities(x) - centre) ** 2).values
    variance[np.isnan(means.values)] = np.nan
    if isinstance(sampler, Direct | Rejection):
        bound = sampler.bound if isinstance(sampler, Rejection) else None
        acceptance = np.exp(means.log_normalizer - np.log(bound)) if bound else 1.0
        return Theory(float(acceptance), variance, np.ones_like(variance))
    assert isinstance(sampler, Importance)
    log_proposal = graph_function([Laws(sampler.proposal, model).log_density(of=0, given=0)], 1)
    origin = centre if cell.recipe.self_normalized else np.zeros_like(centre)

    def weighted_squares(x: Floats) -> Floats:
        log_density = model.evaluate(x, forgiving=True)[:, None]
        weights: Floats = np.exp(log_density - means.log_normalizer - log_proposal(x))
        return weights * (integrals.quantities(x) - origin) ** 2

    inflated = np.maximum(integrals.of(weighted_squares).values - (centre - origin) ** 2, 0)
    with np.errstate(all="ignore"):
        return Theory(1.0, variance, inflated / variance)


def _moves(sampler: Sampler, model: Model, weight: float) -> list[tuple[float, Walk | Proposal]]:
    """The sampler as a mixture of Metropolis-Hastings moves; empty if it is not one."""
    if isinstance(sampler, RandomWalk) and not sampler.adapt:
        return [(weight, Walk(sampler.step, float(sampler._lengths(model)[0])))]
    if isinstance(sampler, Independence | MetropolisHastings):
        return [(weight, _proposal(Laws(sampler.proposal, model).log_density(of=1, given=0)))]
    if isinstance(sampler, Mixture):
        shares = weight * np.array(sampler._weights()) / sum(sampler._weights())
        parts = [_moves(part, model, w) for part, w in zip(sampler.of, shares, strict=True)]
        return [move for part in parts for move in part] if all(parts) else []
    return []


def _proposal(log_density: Node) -> Proposal:
    pairs = tabulator(
        lambda out, xy: compile_graph([log_density], out, xy, Rows(view(xy)[1:])), 2, 1
    )

    def table(x: Floats, y: Floats) -> Floats:
        x, y = np.broadcast_arrays(x, y)
        return pairs(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)

    return Proposal(table)
