"""A study's quantities put to the closed form, and its answers set beside those of quadrature."""

from dataclasses import replace

import numpy as np

from mcmc.arrays import Floats
from mcmc.exact.quadratic.solve import Solution, Wanted, closed_form
from mcmc.exact.quadrature import MAX_DIMENSION, Expectations
from mcmc.exact.support import free_dimension
from mcmc.formulas.graph import Node
from mcmc.study.quantities import Quantities
from mcmc.targets.model import Model

_IN_PYTHON = "The closed form needs a quantity that is a formula, not a Python function."
_NO_STRUCTURE = (
    " Nor is its log density a formula that is quadratic in all but three coordinates. "
    "A `reference` can give the truth."
)


def solved(model: Model, quantities: Quantities, hints: Floats) -> Solution | None:
    """For every quantity, or None unless the model has the structure."""
    wanted, places, first = [], list[int](), 0
    for node in quantities.nodes:
        if isinstance(node, Node):
            kind, probability = quantities.statistics[first]
            wanted.append(Wanted(node, "mean" if kind == "log_evidence" else kind, probability))
            places += range(first, first + (node.size or 1))
        first += node.size or 1
    if not (wanted and (found := closed_form(model, wanted, hints))):
        return None
    whole = replace(Solution.empty(first, _IN_PYTHON), method=found.method)
    whole.log_normalizer = found.log_normalizer
    whole.values[places], whole.errors[places] = found.values, found.errors
    whole.has_variance[places] = found.has_variance
    for place, reason in zip(places, found.reasons, strict=True):
        whole.reasons[place] = reason
    if not np.isnan(found.log_normalizer):
        for place in np.flatnonzero(quantities.are("log_evidence")).tolist():
            whole.values[place], whole.errors[place] = found.log_normalizer, found.normalizer_error
            whole.reasons[place], whole.has_variance[place] = "", True
    return whole


def goes_first(model: Model) -> bool:
    """In three dimensions quadrature searches harder for modes, but is slow with data."""
    return free_dimension(model.layout) >= MAX_DIMENSION + (not model.data)


def is_complete(found: Solution) -> bool:
    """Whether quadrature could add nothing, not even that a variance is infinite."""
    return bool(np.all(found.has_variance & ~np.isnan(found.values)))


def could_help(model: Model, plain: Expectations) -> bool:
    left = np.isnan(plain.values) & ~plain.no_mean
    return free_dimension(model.layout) > 1 and not plain.improper and bool(left.any())


def combined(
    model: Model, plain: Expectations, closed: Solution | None
) -> tuple[Expectations, list[str]]:
    """Each value from quadrature if it has one. With each one's method, or why there is none."""
    methods = [reason or plain.method for reason in plain.reasons]
    beyond = free_dimension(model.layout) > MAX_DIMENSION
    if closed is None:
        return plain, [
            own + _NO_STRUCTURE * own.startswith("Quadrature reaches") for own in methods
        ]
    taken = np.isnan(plain.values) & ~plain.no_mean & (beyond | ~np.isnan(closed.values))
    for k in np.flatnonzero(taken):
        methods[k] = closed.reasons[k] or closed.method
    values, errors = np.where(taken, [closed.values, closed.errors], [plain.values, plain.errors])
    normalizer = closed.log_normalizer if np.isnan(plain.log_normalizer) else plain.log_normalizer
    return replace(plain, values=values, errors=errors, log_normalizer=normalizer), methods
