"""From simulated parts to a study's tables.

Every cell goes through each stage once, and a stage is finished for all cells before the next
begins, since a cell is judged beside the others: gather → measure → doubt → advise → tabulate.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mcmc.analysis import rivals
from mcmc.analysis.accuracy import Accuracy
from mcmc.analysis.advice import Row, advise
from mcmc.analysis.divergent import Divergent, divergent_draws
from mcmc.analysis.doubts import Evidence, find_doubts
from mcmc.analysis.notices import Notices
from mcmc.analysis.performance import mean_and_error
from mcmc.analysis.posterior import Judged, draws_for, most_trusted, posterior
from mcmc.analysis.preview import Preview, preview
from mcmc.analysis.reference import reference_truth, with_reference
from mcmc.analysis.result import StudyResult
from mcmc.analysis.statistics import influence
from mcmc.analysis.tables import key_columns, tables
from mcmc.analysis.truth import Integrals, Tables, Truth, exact_density, find_truth
from mcmc.arrays import Floats
from mcmc.draws.weighted import weight_health
from mcmc.runs.workers import Task, shared_out
from mcmc.study.cell import Cell
from mcmc.study.parts import Part, assemble
from mcmc.study.study import Study
from mcmc.targets.plain import UNREPEATABLE

_MOST_PREVIEWS, _MOST_CONFLICTS, _MOST_POSTERIORS = 6, 5, 8
_MOST_GUESSES = 256  # of one cell's estimates


class _Run(NamedTuple):
    cell: Cell
    part: Part  # all its replicates
    integrals: Integrals
    weights: list[Row]  # for each quantity, the columns that describe any weights


class Summariser:
    def __init__(
        self, study: Study, simulated: Iterable[Part], exact_tables: Tables, cores: int = 1
    ) -> None:
        self.study, self._exact_tables, self._cores = study, exact_tables, cores
        self._parts: dict[str, list[Part]] = defaultdict(list)
        for part in simulated:
            self._parts[part.span.key].append(part)
        self._integrals: dict[int, Integrals] = {}
        self._references: dict[int, Truth] = {}
        self._notices = Notices(study)
        self.previews: dict[int, Preview] = {}
        self._best, self._draws = 0, dict[int, Preview]()  # by the position of a cell
        self._judged: list[Judged] = []
        self.seconds = 0.0  # of sampling, after burn-in

    def result(self) -> StudyResult:
        shown = _previews(self.study.cells, self._cores)
        runs = [self._gather(k, cell, shown.get(k)) for k, cell in enumerate(self.study.cells)]
        evidence = [self._measure(run) for run in runs]
        groups: dict[int, list[int]] = defaultdict(list)  # the cells of each target
        for position, run in enumerate(runs):
            groups[id(run.integrals)].append(position)

        doubts, conflicts = [self._doubt(own) for own in evidence], []
        for group in groups.values():
            accuracies = [evidence[k].accuracy for k in group]
            conflicts += rivals.add_conflicts(accuracies, [doubts[k] for k in group])
        self._notices.general += conflicts[:_MOST_CONFLICTS]

        rows = []
        for run, own, kinds in zip(runs, evidence, doubts, strict=True):
            advice = advise(own.accuracy, kinds, run.part.outcome)
            rows.append([row | more for row, more in zip(advice, run.weights, strict=True)])
        for group in groups.values():
            for same_quantity in zip(*(rows[k] for k in group), strict=True):
                rivals.add_efficiency(same_quantity)
        self._judged = [
            Judged(e.accuracy, kinds) for e, kinds in zip(evidence, doubts, strict=True)
        ]
        return StudyResult(
            **tables(self.study, evidence, rows),
            warnings=self._notices.warnings(),
            posterior=self._posterior(self._judged, groups.values()),
        )

    def best_draws(self) -> tuple[Cell, Preview]:
        """Of the first target's most trusted cell. Ask after `result`."""
        cell = self.study.cells[self._best]
        return cell, (self.previews | self._draws).get(self._best) or preview(cell)

    def divergent_draws(self) -> Divergent | None:
        """Ask after `result`."""
        return divergent_draws(self._judged, self.previews)

    def _posterior(self, judged: list[Judged], groups: Iterable[list[int]]) -> pd.DataFrame | None:
        by_target: dict[int, list[Judged]] = {}
        for group in groups:
            by_target.setdefault(
                id(self.study.cells[group[0]].recipe.model), [judged[k] for k in group]
            )
        targets = list(by_target.values())[:_MOST_POSTERIORS]
        chosen = [judged.index(most_trusted(cells)) for cells in targets]
        self._best = chosen[0]
        if not self.study.wants_posterior:
            return None
        keys, frames = key_columns(self.study), []
        for position, cells in zip(chosen, targets, strict=True):
            draws = draws_for(judged[position], self._cores)
            self._draws = self._draws or {position: draws}
            frames.append(
                keys.iloc[[position]].merge(posterior(judged[position], cells, draws), "cross")
            )
        return pd.concat(frames, ignore_index=True)

    def _gather(self, position: int, cell: Cell, shown: Preview | None) -> _Run:
        part = assemble(cell, self._parts[cell.key])
        self._notices.general += [n for n in part.notes if not n.startswith(UNREPEATABLE)]
        self._notices.failures(cell, part.outcome)
        self._notices.rejections(cell, part.outcome.estimates)
        self.seconds += part.outcome.seconds_per_draw * cell.lengths[-1] * cell.replicates
        needed = cell.recipe.weighted or cell.recipe.model.function
        draws = shown or (preview(cell) if needed else None)
        key = id(cell.quantities)  # which belong to one target
        if key not in self._integrals:
            self._integrals[key] = Integrals(cell, draws.by_row(cell) if draws else None)
        integrals = self._integrals[key]
        integrals.ground.add(part.outcome.estimates.final)
        last = part.outcome.estimates.estimate[:, -1]
        integrals.guesses.append(last[:_MOST_GUESSES])
        if draws and shown:
            density = exact_density(cell, integrals, self._exact_tables, draws.values)
            self.previews[position] = replace(draws, density=density)
        return _Run(cell, part, integrals, _weight_columns(cell, draws, integrals, last))

    def _measure(self, run: _Run) -> Evidence:
        truth = find_truth(run.cell, run.integrals, self._exact_tables)
        if reference := self.study.reference_of(run.cell):
            if (key := id(reference)) not in self._references:
                self._references[key] = reference_truth(reference, run.cell.quantities)
            exact = run.integrals.answers
            names, lacking = run.cell.quantities.names, exact.no_mean | exact.improper
            truth = with_reference(truth, self._references[key], names, lacking)
        self._notices.general += truth.warnings
        accuracy = Accuracy(run.cell, run.part.outcome.estimates, truth, len(self.study.cells))
        return Evidence(accuracy, run.integrals, run.part.notes)

    def _doubt(self, evidence: Evidence) -> list[list[str]]:
        doubts, warnings = find_doubts(evidence)
        for kind, message in warnings.items():
            self._notices.fault(evidence.cell, kind, message)
        if transitions := evidence.transitions:
            for kind, note in transitions.notes().items():
                self._notices.note(evidence.cell, kind, note)
        return doubts


def _weight_columns(
    cell: Cell, draws: Preview | None, integrals: Integrals, last: Floats
) -> list[Row]:
    """For each quantity's row of advice. `last` are the estimates at the longest length."""
    count = len(cell.quantities.names)
    if not draws or draws.log_weights is None or not draws.log_weights.size:
        return [{}] * count
    log_weights = draws.log_weights.ravel()
    weights = weight_health(draws.log_weights)
    tails = [weights] * count
    if not cell.recipe.self_normalized:  # it averages weight × quantity, so that tail counts
        with np.errstate(all="ignore"):
            values = integrals.quantities(draws.by_row(cell))
            shares, middle = np.exp(log_weights - log_weights.max()), mean_and_error(last)[0]
            terms = influence(cell.quantities, values, shares, middle, dividing=False)
            logs = log_weights + np.log(np.abs(terms.T))
        tails = [weight_health(own) for own in np.where(log_weights > -np.inf, logs, -np.inf)]
    return [{"weight_ess": weights.size / len(log_weights), "pareto_k": tail.k} for tail in tails]


def _previews(cells: list[Cell], cores: int) -> dict[int, Preview]:
    def task(position: int) -> Task[Preview]:
        return lambda _: preview(cells[position])

    shown = _shown(cells)
    return dict(zip(shown, shared_out(list(map(task, shown)), cores), strict=True))


def _shown(cells: list[Cell]) -> list[int]:
    """The cells whose draws are plotted: all of a few, or else each sampler's first."""
    firsts = {cell.sampler: position for position, cell in reversed(list(enumerate(cells)))}
    few = len(cells) <= _MOST_PREVIEWS
    return list(range(len(cells))) if few else sorted(firsts.values())[:_MOST_PREVIEWS]
