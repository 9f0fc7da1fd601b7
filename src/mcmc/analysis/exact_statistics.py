"""The exact values of the quantities that are sds, quantiles and the log evidence.

An sd takes one more integral, of the square about the mean. A quantile is read from the whole law
where the states can be listed, and is otherwise the root of an indicator's expectation.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcmc.arrays import Floats, unit_of
from mcmc.exact.integrand import Function
from mcmc.exact.quadrature import MAX_DIMENSION, Expectations
from mcmc.exact.quantiles import Found, quantile_by_root, quantile_of_law
from mcmc.exact.summation import MOST_STATES, count_states
from mcmc.exact.support import free_dimension
from mcmc.formulas.graph import Node, apply, element, literal
from mcmc.formulas.tabulate import graph_function
from mcmc.runs.statistics import Statistic
from mcmc.study.quantities import Quantities
from mcmc.targets.model import Model
from mcmc.targets.quantity import PythonQuantity

Integrate = Callable[[Function, Sequence[Node]], Expectations]


class _Effort(NamedTuple):
    tolerance: float  # in a quantile's probability p, as a share of p (1 - p)
    rounds: int  # integrals for one quantile
    integrals: int  # for all those of a target


_EFFORTS = (_Effort(1e-9, 30, 600), _Effort(1e-5, 12, 60), _Effort(1e-2, 6, 12))  # by dimension
_MOST_ATOMS = 3
_NO_SD = "The sd does not exist: the mean of the quantity's square is infinite."
_UNBRACKETED = "The search for the quantile did not close in on it."
_COSTLY = "There are too many quantiles to find them all. Ask for fewer, or give `truth`."
_UNDEFINED = "The quantity is not a number everywhere that the target has mass."


def statistic_of_law(statistic: Statistic, values: Floats, chances: Floats, slack: float) -> Found:
    """Of a quantity that takes these `values`, where sums of `chances` are good to `slack`."""
    if np.isnan(values).any():
        return Found(math.nan, math.nan)
    if statistic.probability:
        return quantile_of_law(values, chances, statistic.probability, slack)
    gaps = values - values[chances.argmax()]
    gaps -= np.sum(chances * gaps)
    sd = float(unit_of(gaps) * np.sqrt(np.sum(chances * (gaps / unit_of(gaps)) ** 2)))
    return Found(sd, slack * sd)


class ExactStatistics:
    """`means` are those of the values of which the statistics are taken."""

    def __init__(
        self, model: Model, quantities: Quantities, integrate: Integrate, means: Expectations
    ) -> None:
        self._model, self._quantities = model, quantities
        self._integrate, self._means = integrate, means
        self._places = [(node, k) for node in quantities.nodes for k in range(node.size or 1)]
        dimension = min(max(free_dimension(model.layout), 1), MAX_DIMENSION)
        self._effort, self._spent = _EFFORTS[dimension - 1], 0

    def answers(self, guesses: Floats) -> Expectations:
        """The `means`, with each statistic in place. `guesses` (n, quantity) guide any search."""
        means, are = self._means, self._quantities.are
        values, errors, reasons = means.values.copy(), means.errors.copy(), list(means.reasons)
        no_mean = np.where(are("sd"), means.no_variance, means.no_mean & are("mean"))
        no_variance = no_mean | (means.no_variance & are("mean"))
        with np.errstate(all="ignore"):
            for q in np.flatnonzero(are("sd") & no_mean).tolist():
                values[q], errors[q], reasons[q] = np.nan, np.nan, _NO_SD
            sds = np.flatnonzero(are("sd") & ~np.isnan(values)).tolist()
            formulas = [q for q in sds if isinstance(self._places[q][0], Node)]
            for group in filter(None, [formulas, *([q] for q in sds if q not in formulas)]):
                found = self._sds(group)
                values[group], errors[group] = found.values, found.errors
                no_mean[group], no_variance[group] = found.no_mean, found.no_variance
                for q, reason in zip(group, found.reasons, strict=True):
                    reasons[q] = _NO_SD if no_mean[q] else reason
            for q in np.flatnonzero(are("quantile")).tolist():
                (values[q], errors[q]), reasons[q] = self._quantile(q, guesses[:, q])
        if not np.isnan(means.log_normalizer):
            for q in np.flatnonzero(are("log_evidence")).tolist():
                values[q], errors[q], reasons[q] = means.log_normalizer, means.normalizer_error, ""
        answers = replace(means, values=values, errors=errors, reasons=tuple(reasons))
        return replace(answers, no_mean=no_mean, no_variance=no_variance)

    def _operand(self, q: int) -> tuple[Callable[[Floats], Floats], Node | None]:
        """As a function from points to (n, 1), and as a graph if it is a formula."""
        node, k = self._places[q]
        if isinstance(node, PythonQuantity):
            return lambda points: node.evaluate(points)[:, [k]], None
        graph = element(node, k)
        return graph_function([graph], self._model.layout.dimension), graph

    def _sds(self, group: list[int]) -> Expectations:
        """Of some formulas, or of one element of a Python function."""
        centres, shifts = self._means.values[group], self._means.errors[group]
        units = unit_of(1e6 * np.maximum(shifts, 1e-300)[None])  # which keep the squares in range
        graphs = []
        for q, centre, unit in zip(group, centres, units, strict=True):
            node, k = self._places[q]
            if isinstance(node, Node):
                gap = apply("subtract", element(node, k), literal(centre))
                gap = apply("multiply", gap, literal(1 / unit))
                graphs.append(apply("multiply", gap, gap))
        if graphs:
            found = self._integrate(graph_function(graphs, self._model.layout.dimension), graphs)
        else:
            function = self._operand(group[0])[0]
            found = self._integrate(lambda x: ((function(x) - centres) / units) ** 2, ())
        # An error in the mean adds its square to the variance.
        sd, error = np.sqrt(found.values), found.errors + (shifts / units) ** 2
        errors = np.where(sd > 0, np.minimum(error / sd, np.sqrt(error)), 0)
        return replace(found, values=units * sd, errors=units * errors)

    def _quantile(self, q: int, guesses: Floats) -> tuple[Found, str]:
        """With the reason, if it is not found."""
        unknown, statistic = Found(math.nan, math.nan), self._quantities.statistics[q]
        node, means = self._places[q][0], self._means
        if np.isnan(means.log_normalizer) or (not isinstance(node, Node) and node.unrepeatable()):
            return unknown, means.reasons[q]
        if self._states:
            points, chances = self._states
            slack = 1e-10 + abs(chances.sum() - 1)
            found = statistic_of_law(statistic, self._operand(q)[0](points)[:, 0], chances, slack)
            return (found, "") if math.isfinite(found.value) else (unknown, _UNDEFINED)
        if self._spent >= self._effort.integrals:
            return unknown, _COSTLY
        search = _Search(self._integrate, *self._operand(q), statistic.probability or 0.5)
        found = search.run(guesses[np.isfinite(guesses)], self._effort)
        self._spent += search.integrals
        return found, (search.refusal or _UNBRACKETED) if math.isnan(found.value) else ""

    @cached_property
    def _states(self) -> tuple[Floats, Floats] | None:
        """Those of integer variables that have mass, and their chances, if they can be listed."""
        layout, box = self._model.layout, self._means
        low, high = (
            np.ceil(np.maximum(box.lower, layout.lower)),
            np.minimum(box.upper, layout.upper),
        )
        if not layout.integer.all() or not count_states(low, np.floor(high)) <= MOST_STATES:
            return None
        sizes = np.floor(high - low).astype(int) + 1
        count, strides, kept = int(sizes.prod()), np.cumprod([1, *sizes[:-1]]), []
        for first in range(0, count, 2**16):
            points = low + np.arange(first, min(first + 2**16, count))[:, None] // strides % sizes
            chances = np.exp(self._model.evaluate(points, forgiving=True) - box.log_normalizer)
            kept.append((points[chances > 1e-18], chances[chances > 1e-18]))
        points, chances = map(np.concatenate, zip(*kept, strict=True))
        return points, chances


class _Search:
    """For one quantile. It integrates over the nearer tail, whose error is the smaller."""

    def __init__(
        self, integrate: Integrate, function: Function, graph: Node | None, p: float
    ) -> None:
        self._integrate, self._function, self._graph, self._p = integrate, function, graph, p
        self.integrals, self.refusal = 0, ""

    def run(self, guesses: Floats, effort: _Effort) -> Found:
        values, counts = np.unique(guesses, return_counts=True)
        for k in np.argsort(-counts, kind="stable")[:_MOST_ATOMS]:
            if counts[k] > 1 or len(guesses) == 1:  # the quantity may have an atom there
                gaps, errors = self._excess(values[[k, k]], (False, True))
                if gaps[0] < -errors[0] and gaps[1] > errors[1]:
                    return Found(float(values[k]), 0.0)
        centre = float(np.median(guesses)) if len(guesses) else 0.0
        scatter = float(np.median(np.abs(guesses - centre))) if len(guesses) else 0.0
        reach = scatter / 2 or abs(centre) / 100 or 1.0
        return quantile_by_root(
            self._excess, self._p, centre, reach, effort.tolerance, effort.rounds
        )

    def _excess(
        self, places: Floats, inclusive: tuple[bool, bool] = (True, True)
    ) -> tuple[Floats, Floats]:
        """P(f ≤ c) − p at two places, or P(f < c) − p, and the errors."""
        upper, graphs = self._p > 0.5, []

        def indicators(points: Floats) -> Floats:
            values = self._function(points)
            below = np.where(inclusive, values <= places, values < places)
            return np.where(np.isnan(values), np.nan, below != upper)

        if graph := self._graph:
            for place, own in zip(map(literal, places), inclusive, strict=True):
                test = "less_equal" if own != upper else "less"
                graphs.append(apply(test, place, graph) if upper else apply(test, graph, place))
        found = self._integrate(indicators, graphs)
        self.integrals, self.refusal = self.integrals + 1, max(found.reasons)
        gaps = (1 - self._p) - found.values if upper else found.values - self._p
        return gaps, np.nan_to_num(found.errors, posinf=0.0) + 1e-15
