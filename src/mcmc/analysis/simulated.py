"""From the parts of a study on simulated data to its tables. It mirrors `summarise`."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from mcmc.analysis import calibration, tables
from mcmc.analysis.doubts import DOUBTS
from mcmc.analysis.doubts.base import worded
from mcmc.analysis.notices import Notices
from mcmc.analysis.precision import Precision
from mcmc.analysis.preview import Preview, preview
from mcmc.analysis.recovery import Recovery
from mcmc.analysis.result import StudyResult
from mcmc.analysis.truth import Truth
from mcmc.formatting import listed
from mcmc.study.cell import Cell
from mcmc.study.parts import Part, assemble
from mcmc.study.study import Study

_NO_TRUTH = "Each replicate has its own data, and its own true value: see recovery.csv."
_MOST_CONFLICTS = 5

_Doubts = list[list[str]]  # by quantity


class SimulatedSummariser:
    def __init__(self, study: Study, simulated: Iterable[Part]) -> None:
        self.study, self._notices = study, Notices(study)
        self._parts: dict[str, list[Part]] = defaultdict(list)
        for part in simulated:
            self._parts[part.span.key].append(part)
        self.previews: dict[int, Preview] = {}  # no one data set's draws stand for the study
        self.seconds = 0.0  # of sampling, after burn-in

    def result(self) -> StudyResult:
        study = self.study
        tests = sum(len(cell.recovered) for cell in study.distinct_cells)
        cells = [
            self._measure(cell, calibration.FALSE_ALARMS / (tests or 1)) for cell in study.cells
        ]
        doubts = list(map(self._doubt, cells))
        self._notices.general += _conflicts(cells, doubts)[:_MOST_CONFLICTS]
        rows = [own.advice(kinds) for own, kinds in zip(cells, doubts, strict=True)]
        self._best = min(zip(cells, doubts, strict=True), key=_merit)[0]
        columns: dict[str, Sequence[tables.Columns]] = {
            "replicates": [tables.replicate_columns(c.cell, c.estimates) for c in cells],
            "summary": list(map(_summary_columns, cells)),
            "rates": [own.rate_columns() for own in cells],
            "truth": [tables.truth_columns(own.cell, _no_truth(own.cell), None) for own in cells],
            "recovery": [own.recovery.columns() for own in cells],
            "fits": [own.recovery.fit_columns() for own in cells],
        }
        return StudyResult(
            **{name: tables.stacked(study, own) for name, own in columns.items()},
            advice=tables.advice_table(study, rows),
            warnings=self._notices.warnings(),
        )

    def best_draws(self) -> tuple[Cell, Preview]:
        """Of a few chains on one data set, so that they can be diagnosed. Ask after `result`."""
        cell, failed = self._best.cell, {own.replicate for own in self._best.outcome.failures}
        first = next(replicate for replicate in range(cell.replicates) if replicate not in failed)
        assert cell.fitter
        alone = replace(cell, recipe=cell.fitter.on_data_of(cell.seed, first), simulation=None)
        return cell, preview(alone)

    def divergent_draws(self) -> None:
        """Those on different data sets cannot be set beside each other."""

    def _measure(self, cell: Cell, level: float) -> Precision:
        part = assemble(cell, self._parts[cell.key])
        self._notices.general += part.notes
        self._notices.failures(cell, part.outcome)
        self._notices.rejections(cell, part.outcome.estimates)
        self.seconds += part.outcome.seconds_per_draw * cell.lengths[-1] * cell.replicates
        recovery = Recovery(cell, part.outcome, level)
        undefined = np.sum(np.isfinite(recovery.fits.estimate) & ~recovery.sound, axis=0)
        if names := [name for name, own in zip(recovery.names, undefined, strict=True) if own]:
            self._notices.fault(
                cell,
                "no truth",
                f"the true value of {listed(names)} is NaN or infinite in up to "
                f"{undefined.max():,} replicates, which recovery.csv counts as failed. Check it "
                "under `quantities`, beside `simulate.values`.",
            )
        return Precision(recovery, part.outcome)

    def _doubt(self, own: Precision) -> _Doubts:
        doubts, warnings = worded(own.cell, own.findings())
        for kind, message in warnings.items():
            self._notices.fault(own.cell, kind, message)
        for kind, note in own.transitions.notes().items() if own.transitions else ():
            self._notices.note(own.cell, kind, f"{own.diverged} " * (kind == "divergences") + note)
        return doubts


def _merit(judged: tuple[Precision, _Doubts]) -> tuple[bool, float]:
    """The least is the cell that is most trusted."""
    own, doubts = judged
    return any(doubts), -float(np.fmin.reduce(own.ess[-1], initial=np.inf))


def _no_truth(cell: Cell) -> Truth:
    unknown = np.full(len(cell.quantities.names), np.nan)
    return Truth(unknown, unknown, [_NO_TRUTH] * len(unknown), [])


def _summary_columns(own: Precision) -> tables.Columns:
    usual = tables.summary_columns(own.cell, own.estimates, _no_truth(own.cell))
    return {**usual, **own.summary_columns()}


def _conflicts(cells: list[Precision], doubts: list[_Doubts]) -> list[str]:
    """Sound cells that fit the same data sets are each set beside the best of them."""
    groups, warnings = defaultdict(list), []
    for own, kinds in zip(cells, doubts, strict=True):
        if not any(kinds):
            groups[id(own.cell.quantities)].append((own, kinds))
    for group in groups.values():
        best, of_best = min(group, key=_merit)
        for own, kinds in group:
            if len(clashing := np.flatnonzero(own.differs_from(best))):
                for q in clashing:
                    kinds[q][:] = of_best[q][:] = ["conflict"]
                names = listed(own.cell.quantities.names[q] for q in clashing)
                warnings.append(
                    f"Samplers disagree about {names}: on the same data sets, {own.cell.name} and "
                    f"{best.cell.name} differ by far more than their standard errors. "
                    + DOUBTS["conflict"].remedy
                )
    return warnings
