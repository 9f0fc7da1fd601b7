"""Drawing some variables afresh at given points, from a sampler's own distributions."""

from collections.abc import Mapping

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine.memory import view
from mcmc.engine.vectors import LANES
from mcmc.formulas.graph import total
from mcmc.formulas.tabulate import graph_function
from mcmc.runs.block import started_site
from mcmc.runs.recipe import Recipe
from mcmc.samplers.laws import Laws, read_law


def draws_given(recipe: Recipe, name: str, text: str, points: Floats) -> Floats:
    """(n, element): one draw at each of the points (n, row), or NaN where there is no such law."""
    model, rows = recipe.sampled, recipe.sampled.layout.rows[name]
    site = started_site(recipe, rows.start, range(LANES))  # no two variables share their streams
    step, drawn = Laws({name: text}, model).draw(site), []
    for block in np.resize(points, (-(-len(points) // LANES), LANES, points.shape[1])):
        view(site.chain.point)[:] = block.T
        step.run()
        drawn.append(view(site.chain.candidate)[rows].T)
    return np.concatenate(drawn)[: len(points)]


def redrawn(recipe: Recipe, laws: Mapping[str, str], points: Floats) -> tuple[Floats, Floats]:
    """The points with these variables drawn one after another, and the log density of the draws."""
    model, points = recipe.sampled, points.copy()
    nodes, terms = model.layout.nodes(), []
    for name, text in laws.items():
        points[:, model.layout.rows[name]] = draws_given(recipe, name, text, points)
        terms.append(total(read_law(text, name, model).log_density(nodes[name])))
    return points, graph_function(terms, model.layout.dimension)(points).sum(axis=1)
