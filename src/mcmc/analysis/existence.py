"""Whether the target is a law at all, and whether each quantity has a mean and a variance."""

from dataclasses import dataclass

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
    if len(points) and not (improper or (settled | no_mean).all()):
        layout = model.layout
        # Any points would do, but the highest are the likeliest to lie on an endless plateau.
        points = points[np.argsort(-log_density(points), kind="stable")]
        found = divergence(
            log_density,
            quantities,
            Region(layout.lower, layout.upper, layout.integer),
            points,
            list(layout.rows.values()),
        )
        no_mean = no_mean | (found.no_mean & ~settled)
        no_variance = no_variance | (found.no_variance & ~settled)
        free = np.flatnonzero(np.isinf(layout.lower) & np.isinf(layout.upper) & ~layout.integer)
        affordable = (
            len(free) > 1
            and 4 * len(free) ** 2 * (model.nanoseconds + 20 * layout.dimension)
            < _RIDGE_NANOSECONDS
        )
        if np.isnan(exact.log_normalizer):
            rows = found.improper
            if not rows and affordable:
                rows = flat_ridge(log_density, points[0], free.tolist())
            if names := [layout.row_names[row] for row in rows]:
                listed = ", ".join(names[:6]) + (", …" if len(names) > 6 else "")
                improper = f"Its integral grows without limit along {listed}."
    return Existence(improper, no_mean, no_variance | no_mean, settled & ~no_variance)
