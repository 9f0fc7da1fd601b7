"""Exact expectations under a model, whatever the shape of its support."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mcmc.arrays import Floats
from mcmc.exact.integrand import Function
from mcmc.exact.quadrature import MAX_DIMENSION, Expectations, expectations
from mcmc.exact.support import Support, free_dimension
from mcmc.formulas.enclosure import has_bounds
from mcmc.formulas.graph import Node
from mcmc.targets.model import Model


def model_expectations(
    model: Model, quantities: Function, graphs: Sequence[Node] = (), hints: Floats | None = None
) -> Expectations:
    """`quantities`, their `graphs`, the `hints` and the box that comes back are all by row."""
    layout, graph = model.layout, model.graph
    # The search for modes goes far beyond any chain. There, an exception only means undefined.
    log_density = partial(model.evaluate, forgiving=True)
    if graph and has_bounds(graph):
        hints = None
    if layout.fills_box or layout.integer.any() or free_dimension(layout) > MAX_DIMENSION:
        constrained = [name for name, slot in layout.variables.items() if not slot.fills_box]
        return expectations(
            log_density,
            quantities,
            layout.lower,
            layout.upper,
            layout.integer,
            graph=graph and layout.within_bounds(graph, names=constrained),
            hints=hints,
            quantity_graphs=graphs,
        )
    support = model.once("support", lambda: Support(layout))
    found = expectations(
        partial(support.log_density, log_density),
        lambda coordinates: quantities(support.points(coordinates)),
        support.lower,
        support.upper,
        np.zeros(len(support.lower), dtype=bool),
        graph=graph and support.density_graph(graph),
        hints=None if hints is None else support.coordinates(hints),
        quantity_graphs=support.graphs(graphs),
        image=support,
    )
    if np.isnan(found.lower).any():
        lower, upper = np.full((2, layout.dimension), np.nan)
    else:
        lower, upper = support.box(found.lower, found.upper)
    return replace(found, lower=lower, upper=upper)
