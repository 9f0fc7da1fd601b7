"""Whether the target is a law at all, and whether each quantity has a mean and a variance."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.exact.integrand import Function
from mcmc.exact.lines import divergence
from mcmc.exact.quadrature import Expectations
from mcmc.exact.region import Region
from mcmc.exact.ridge import flat_ridge
from mcmc.targets.model import Model

_RIDGE_NANOSECONDS = 1e9  # for the Hessian, by the worked-out cost


@dataclass(frozen=True)
class Existence:
    """What has been shown. Where neither of a pair holds, nothing is known."""

    improper: str  # a sentence that says how, or ""
    no_mean: Booleans  # (quantity,)
    no_variance: Booleans
    has_variance: Booleans


def existence(
    model: Model, log_density: Function, quantities: Function, exact: Expectations, points: Floats
) -> Existence:
    """From the `exact` values or, where they leave it open, from lines through the `points`."""
    settled = ~np.isnan(exact.values) | bool(model.name)
    improper = exact.reasons[0] if exact.improper else ""
    no_mean, no_variance = exact.no_mean, exact.no_variance
    layout = model.layout
    # Where the support is no box, the exact values' rays follow other coordinates than these.
    checked = settled & layout.fills_box
    if len(points) and not (improper or (checked | no_mean).all()):
        # Any points would do, but the highest are the likeliest to lie on an endless plateau.
        points = points[np.argsort(-log_density(points), kind="stable")]
        found = divergence(
            log_density,
            quantities,
            Region(layout.lower, layout.upper, layout.integer),
            points,
            list(layout.rows.values()),
            simplexes=[
                layout.rows[name][first : first + slot.shape[-1]]
                for name, slot in layout.variables.items()
                if slot.simplex
                for first in range(0, slot.size or 1, slot.shape[-1])
            ],
        )
        no_mean = no_mean | (found.no_mean & ~settled)
        no_variance = no_variance | (found.no_variance & ~checked)
        free = np.flatnonzero(np.isinf(layout.lower) & np.isinf(layout.upper) & ~layout.integer)
        affordable = (
            len(free) > 1
            and 4 * len(free) ** 2 * (model.nanoseconds + 20 * layout.dimension)
            < _RIDGE_NANOSECONDS
        )
        if np.isnan(exact.log_normalizer):
            rows = found.improper
            if not rows and affordable and not _has_proper_prior(model):
                rows = flat_ridge(log_density, points[0], free.tolist())
            if names := [layout.row_names[row] for row in rows]:
                listed = ", ".join(names[:6]) + (", …" if len(names) > 6 else "")
                improper = f"Its integral grows without limit along {listed}."
    return Existence(improper, no_mean, no_variance | no_mean, settled & ~no_variance)


def _has_proper_prior(model: Model) -> bool:
    """Whether the density is a likelihood times a law for the variables, drawn one after another.

    Such a prior falls off along any ridge. The likelihood can still have a pole, as it does at a
    scale of zero when all the data are equal, so the lines are followed anyway.
    """
    statement, layout = model.statement, model.layout
    if model.definition is not None:
        return False
    parents = {}
    for name, slot in layout.variables.items():
        parents[name] = layout.read_by(slot.ends)
        if name in statement.prior:
            parents[name] |= statement.mentions([statement.prior[name]]) & layout.variables.keys()
        elif np.isinf(slot.upper - slot.lower):
            return False
    try:
        TopologicalSorter(parents).prepare()
    except CycleError:
        return False
    return True
