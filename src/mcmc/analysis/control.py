"""A control for samplers that are taken on trust: slice samplers that start where they ended.

If those points follow the target, the control is in equilibrium from its first step, and agrees
with the cell however slowly it mixes. If they do not, it moves towards the right answer.
"""

import math

import numpy as np

from mcmc.arrays import Floats
from mcmc.runs.recipe import Recipe
from mcmc.samplers import Slice
from mcmc.study.cell import Cell
from mcmc.targets.transforms import free_shape

_CHAINS = 64
_SHARE, _LEAST_SECONDS = 0.25, 2.0  # of the cell's worked-out cost


def control_means(cell: Cell, points: Floats) -> Floats:
    """(chain, quantity), from runs as long as the cell's if the budget allows."""
    model, starts = cell.recipe.model, points[:_CHAINS]
    layout, spans = model.layout, 3 * points.std(axis=0)
    widths = [
        span if 0 < span < np.inf and not slot.simplex else 1.0
        for name, slot in layout.variables.items()
        for span in spans[layout.rows[name]][: math.prod(free_shape(slot))].tolist()
    ]
    sampler = Slice(width=widths)
    seconds = max(_LEAST_SECONDS, _SHARE * cell.seconds * cell.replicates)
    affordable = int(1e9 * seconds / (len(starts) * sampler._nanoseconds(model)))
    length = max(32, min(cell.lengths[-1], affordable))
    recipe = Recipe(model, sampler, starts, length // 10, 1)
    outcome = cell.run(range(len(starts)), [length], recipe)
    return outcome.estimates.estimate[:, 0]
