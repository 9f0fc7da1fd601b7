"""How heavy the tails are of the terms that a cell averages."""

import numpy as np

from mcmc.analysis.accuracy import Accuracy
from mcmc.analysis.intervals import relative_variance
from mcmc.analysis.preview import preview
from mcmc.analysis.statistics import averaged, influence
from mcmc.arrays import Booleans, Floats
from mcmc.diagnostics._tails import tail_shape
from mcmc.exact.integrand import Function
from mcmc.samplers.batches import BATCHES


def tail_shapes(accuracy: Accuracy, quantities: Function, has_variance: Booleans) -> Floats:
    """The Pareto k of what each estimate averages, or NaN where nothing points to a heavy tail.

    A heavy tail makes the replicates' own standard errors far more uneven than their batches
    would. Only then are the first draws made again, to look at the tail itself.
    """
    cell, recipe = accuracy.cell, accuracy.cell.recipe
    batches = max(2, min(cell.lengths[-1], BATCHES))
    suspect = relative_variance(accuracy.se) > 4 / (batches - 1)
    tamed = recipe.weighted_singly
    if not tamed:
        suspect &= ~has_variance & (cell.quantities.are("mean") | cell.quantities.are("sd"))
    shapes = np.full(len(suspect), np.nan)
    if not suspect.any():
        return shapes
    draws = preview(cell, full_block=True)
    terms = quantities(draws.by_row(cell))
    if not len(terms):
        return shapes
    if draws.log_weights is None or not tamed:
        terms = averaged(cell.quantities, terms, terms)
        terms -= np.median(terms, axis=0)
    else:
        log_weights = draws.log_weights.reshape(-1, 1)
        origin = np.where(cell.quantities.are("mean") & recipe.self_normalized, accuracy.mean, 0.0)
        shares = np.exp(log_weights - log_weights.max())
        terms = influence(
            cell.quantities, terms, shares[:, 0], accuracy.mean, recipe.self_normalized
        )
        terms = shares * np.where(shares > 0, terms - origin, 0.0)  # with no weight, it may be NaN
    shapes[suspect] = [tail_shape(np.abs(own)) for own in terms.T[suspect]]
    dividing = cell.quantities.are("sd") | recipe.self_normalized  # by the sum of the weights
    if tamed and dividing.any():
        np.fmax(shapes, tail_shape(shares.ravel()), out=shapes, where=dividing)
    return shapes
