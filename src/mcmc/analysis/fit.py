"""Whether a distribution that a sampler draws from is the one that the density implies.

If it is, the log density and the distribution's own differ by a constant, wherever the variables
that it draws are put. The *misfit* is the sd of that difference over its draws.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from mcmc.analysis.reach import some_rows
from mcmc.analysis.redraw import draws_given, redrawn
from mcmc.arrays import Floats
from mcmc.engine.vectors import LANES
from mcmc.formulas.tabulate import graph_function
from mcmc.runs.recipe import Recipe
from mcmc.samplers import Gibbs
from mcmc.samplers.laws import read_law
from mcmc.targets.constraints import in_support
from mcmc.targets.model import Model

_DRAWS = 8  # at each point


def wrong_conditional(recipe: Recipe, points: Floats, harmless: float) -> str:
    """A sentence that names the first conditional with a misfit above `harmless`, if any."""
    model = recipe.sampled
    for gibbs in recipe.sampler._walk() if len(points) else ():
        if not isinstance(gibbs, Gibbs):
            continue
        waiting = list(gibbs._names(model))
        while waiting:
            name = waiting.pop(0)
            if name not in gibbs.conditionals:
                continue
            text = gibbs.conditionals[name]
            if _elementwise_misfit(recipe, name, text, points) <= harmless:
                continue
            blocks = _blocks(gibbs, [name, *waiting], model)
            block = next((b for b in blocks if misfit(recipe, b, points) <= harmless), None)
            if block is None:
                return f"Given the rest, '{name}' does not follow {text}."
            waiting = waiting[len(block) - 1 :]
    return ""


def _blocks(gibbs: Gibbs, names: list[str], model: Model) -> Iterator[dict[str, str]]:
    """Updates in a row that could draw their variables jointly: a marginal, then the rest."""
    block: dict[str, str] = {}
    for name in names if gibbs.scan == "systematic" else ():
        if name not in gibbs.conditionals:
            return
        block = block | {name: gibbs.conditionals[name]}
        if name in model.statement.mentions(block.values()):
            return
        yield block


def misfit(recipe: Recipe, laws: Mapping[str, str], points: Floats) -> float:
    """Of variables that are drawn one after another, each given those before it and the rest."""
    if not len(points):
        return np.inf  # no run ended where the target has density
    return _scatter(recipe.sampled, *redrawn(recipe, laws, _repeated(points)))


def _elementwise_misfit(recipe: Recipe, name: str, text: str, points: Floats) -> float:
    """The worst over a variable's elements, each drawn given all the others."""
    model, worst = recipe.sampled, 0.0
    rows, dimension = model.layout.rows[name], model.layout.dimension
    before = _repeated(points)
    values = draws_given(recipe, name, text, before)
    density = read_law(text, name, model).log_density(model.layout.nodes()[name])
    own = graph_function([density], dimension)
    draws = np.arange(len(rows)).reshape(density.size or 1, -1)  # a draw may be a whole row
    for k in some_rows(range(len(draws)), model, len(before)):
        moved = before.copy()
        moved[:, rows.start + draws[k]] = values[:, draws[k]]
        worst = max(worst, _scatter(model, moved, own(moved)[:, k]))
    return worst


def _repeated(points: Floats) -> Floats:
    """A point for each lane, and the same again for each draw."""
    return np.tile(np.resize(points, (LANES, points.shape[1])), (_DRAWS, 1))


def _scatter(model: Model, points: Floats, own: Floats) -> float:
    """The sd of the log density less `own` among the draws of a lane, beyond rounding."""
    # A draw beyond the bounds is refused, which truncates the law just as the bounds do.
    counts = in_support(model.layout, points) & np.isfinite(own)
    target = model.evaluate(np.where(counts[:, None], points, 0.0), forgiving=True)
    if np.any(counts & (target == -np.inf)):
        return np.inf
    gaps = np.ma.masked_invalid(np.where(counts, target - own, np.nan).reshape(_DRAWS, LANES))
    variances = gaps.var(axis=0, ddof=1).compressed()
    rounding = 1e-13 * np.max(np.abs(target[counts & np.isfinite(target)]), initial=0)
    return float(np.sqrt(variances.mean()) - rounding) if len(variances) else 0.0
