"""Each cell's exact answers: given in the file, computed, or left empty with the reason."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from mcmc.analysis import closed_form
from mcmc.analysis.exact_statistics import ExactStatistics, statistic_of_law
from mcmc.analysis.existence import Existence, existence
from mcmc.analysis.ground import Ground
from mcmc.analysis.statistics import averaged
from mcmc.arrays import Floats, Integers
from mcmc.exact.models import model_expectations
from mcmc.exact.quadratic.solve import Solution
from mcmc.exact.quadrature import Expectations, unknown
from mcmc.formulas.graph import Node
from mcmc.formulas.tabulate import graph_function
from mcmc.study.cell import Cell
from mcmc.targets.model import Model
from mcmc.targets.quantity import PythonQuantity

Tables = Callable[[str], Floats]  # a built-in model's, by name
_UNSEEN = "The function is zero wherever it was tried. As a formula, a narrow event would be found."
_ERRATIC = "The function does not give the same value twice."


@dataclass(frozen=True)
class Truth:
    values: Floats  # (quantity,), NaN where unknown
    errors: Floats
    methods: list[str]  # how each was found, or why it was not
    warnings: list[str]
    reach: Floats | float = 1.0  # how many of its errors a value may be off: several, if random

    @property
    def margins(self) -> Floats:
        """Bounds on the errors."""
        return self.errors * self.reach


class Integrals:
    """The expectations under one target, shared by the cells that have it."""

    def __init__(self, cell: Cell, hints: Floats | None) -> None:
        self.model: Model = cell.recipe.model
        nodes, dimension = cell.quantities.nodes, self.model.layout.dimension
        self._graphs = [node for node in nodes if isinstance(node, Node)]
        self._formulas = graph_function(self._graphs, dimension) if self._graphs else None
        self._functions, self._hints = cell.quantities.functions, hints
        sizes = [node.size or 1 for node in nodes]
        in_python = np.repeat([not isinstance(node, Node) for node in nodes], sizes)
        self._order = np.argsort(np.argsort(in_python, kind="stable"))  # from formulas first
        self._wanted, self._count = cell.settings.exact, len(cell.quantities.names)
        self._existence: Existence | None = None
        self._asked, self.guesses = cell.quantities, [np.empty((0, self._count))]  # (n, quantity)
        self.ground = Ground(self.log_density, self.model.layout.integer)

    def quantities(self, points: Floats) -> Floats:
        """(n, quantity), at points (n, row): the values of which a statistic is taken."""
        columns = [self._formulas(points)] if self._formulas else []
        columns += [function.evaluate(points) for function in self._functions]
        return np.hstack(columns).take(self._order, axis=1) if self._functions else columns[0]

    def of(self, function: Callable[[Floats], Floats], graphs: Sequence[Node] = ()) -> Expectations:
        return model_expectations(self.model, function, graphs, self._hints)

    def log_density(self, points: Floats) -> Floats:
        # The search for modes goes far beyond any chain. There, an exception only means undefined.
        return self.model.evaluate(points, forgiving=True)

    @cached_property
    def means(self) -> Expectations:
        """By quadrature or summation; a named model has its own way."""
        model = self.model
        if self._wanted and model.has_density and not model.name:
            found = [self.of(self._formulas, self._graphs)] if self._formulas else []
            return _joined([*found, *map(self._of_function, self._functions)], self._order)
        if not self._wanted:
            reason = "The study has exact: false."
        elif model.built_in:
            reason = model.built_in.exact_limit
        else:
            reason = "The target has no density."
        return self._unknown(self._count, reason)

    @cached_property
    def _closed(self) -> Solution | None:
        if not self._wanted or self.model.name:
            return None
        return closed_form.solved(self.model, self._asked, self.ground.points)

    @cached_property
    def _helper(self) -> Solution | None:
        """The closed form, if it has any part in the values."""
        wanted = closed_form.goes_first(self.model) or closed_form.could_help(
            self.model, self.answers
        )
        return self._closed if wanted else None

    @cached_property
    def best(self) -> tuple[Expectations, list[str]]:
        """The `answers` with the closed form's, and the method or the reason for each."""
        return closed_form.combined(self.model, self.answers, self._helper)

    @cached_property
    def answers(self) -> Expectations:
        """The `means`, but for a quantity that is another statistic, that."""
        if (
            closed_form.goes_first(self.model)
            and self._closed
            and closed_form.is_complete(self._closed)
        ):
            return self._unknown(self._count, "")
        if self._asked.are("mean").all():
            return self.means
        statistics = ExactStatistics(self.model, self._asked, self.of, self.means)
        return statistics.answers(np.concatenate(self.guesses))

    def _of_function(self, function: PythonQuantity) -> Expectations:
        """Each is integrated apart, so that one with no formula to guide it spoils no other."""
        if function.unrepeatable():
            return self._unknown(function.size or 1, _ERRATIC)
        found = self.of(function.evaluate)
        unseen = np.isinf(found.errors)
        values, errors = np.where(unseen, np.nan, [found.values, found.errors])
        reasons = tuple(np.where(unseen, _UNSEEN, found.reasons).tolist())
        return replace(found, values=values, errors=errors, reasons=reasons)

    def _unknown(self, count: int, reason: str) -> Expectations:
        return unknown(count, self.model.layout.dimension, reason)

    def existence(self, points: Floats) -> Existence:
        """Worked out once, from the first cell that has `points` where the target has density."""
        if self._existence:
            return self._existence
        bulk = self.quantities(points) if len(points) and self._asked.are("sd").any() else points

        def terms(at: Floats) -> Floats:
            return averaged(self._asked, self.quantities(at), bulk)

        found = existence(self.model, self.log_density, terms, self.answers, points)
        if self._helper:
            shown = self._helper.has_variance & ~found.no_variance
            found = replace(found, has_variance=found.has_variance | shown)
        self._existence = found if len(points) else self._existence
        return found


def _joined(parts: list[Expectations], order: Integers) -> Expectations:
    def joined(name: str) -> Any:
        return np.concatenate([getattr(part, name) for part in parts])[order]

    columns = {name: joined(name) for name in ("values", "errors", "no_mean", "no_variance")}
    solved = next((part for part in parts if part.method != "none"), parts[0])
    return replace(solved, reasons=tuple(joined("reasons").tolist()), **columns)


def find_truth(cell: Cell, integrals: Integrals, tables: Tables) -> Truth:
    names, model = cell.quantities.names, cell.recipe.model
    values, errors = np.full((2, len(names)), np.nan)
    warnings = []
    if model.built_in and cell.table:
        law = model.built_in.law(tables(cell.table), model.constants)
        held = np.flatnonzero(law)
        with np.errstate(all="ignore"):
            taken = integrals.quantities(held[:, None].astype(float))
            terms = law[held, None] * taken
            values, errors = terms.sum(axis=0), 1e-12 * np.abs(terms).sum(axis=0)
            for k, own in enumerate(cell.quantities.statistics):
                if own.kind != "mean":
                    values[k], errors[k] = statistic_of_law(own, taken[:, k], law[held], 1e-12)
        method = model.built_in.exact_method
        methods = [method if np.isfinite(v) else "It is not finite." for v in values]
        values[~np.isfinite(values)] = np.nan
    else:
        found, methods = integrals.best[0], list(integrals.best[1])
        values, errors = found.values.copy(), found.errors.copy()
        if model.normalized and abs(found.log_normalizer) > 1e-4:
            total = np.exp(min(found.log_normalizer, 700))
            warnings.append(
                f"The target is marked normalized, but integrates to {total:.5g}. "
                "Mend its constant, or remove `normalized`."
            )
    for k, name in enumerate(names):
        if (given := cell.truth.get(name)) is not None:
            gap, error = abs(given - values[k]), typed_rounding(given)
            if gap > 10 * errors[k] + max(error, 1e-3 * max(abs(given), abs(values[k]))):
                warnings.append(
                    f"The truth given for {name}, {given:.8g}, is not the computed "
                    f"{values[k]:.8g}. The given one is used; check `truth` and the target."
                )
            elif gap > errors[k]:  # it is the computed one, rounded
                error = gap + errors[k]
            elif gap >= 0:
                error = min(error, gap + errors[k])
            values[k], errors[k], methods[k] = given, error, "given in the study file"
    return Truth(values, errors, methods, warnings)


def typed_rounding(given: float) -> float:
    """Half a unit in the last place of a number such as 3.598, which was surely rounded.

    One with under four digits, or a binary fraction such as 0.03125, is taken to be exact.
    """
    typed = Decimal(repr(float(given))).normalize()
    _, digits, exponent = typed.as_tuple()
    return 0.0 if len(digits) < 4 or typed == Decimal(given) else 0.5 * 10.0 ** int(exponent)


def exact_density(cell: Cell, integrals: Integrals, tables: Tables, draws: Floats) -> Floats | None:
    """(2, n): points that span a one-dimensional target and the `draws`, and its density there."""
    model = cell.recipe.model
    if model.built_in and cell.table:
        law = model.built_in.law(tables(cell.table), model.constants)
        held = np.flatnonzero(law > 1e-4 * law.max())
        return np.array([held, law[held]])
    if model.name or model.layout.dimension > 1 or not model.has_density or not draws.size:
        return None
    box = integrals.means
    if np.isnan(box.lower[0]):
        return None

    def tabulate(low: float, high: float, count: int) -> Floats:
        x = low + (high - low) * (np.arange(count) + 0.5) / count
        x = np.unique(np.round(x)) if model.layout.integer[0] else x
        with np.errstate(over="ignore"):
            return np.array(
                [x, np.exp(model.evaluate(x[:, None], forgiving=True) - box.log_normalizer)]
            )

    x, density = tabulate(box.lower[0], box.upper[0], 4000)
    heavy_tails = np.sum(density > 3e-3 * np.nanmax(density)) < 10 and not model.layout.integer[0]
    visible = [] if heavy_tails else x[density > 3e-3 * np.nanmax(density)]
    span = np.concatenate([visible, np.percentile(draws, [1, 99])])
    return tabulate(span.min(), span.max(), 600)
