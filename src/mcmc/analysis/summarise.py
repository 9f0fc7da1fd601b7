"""From simulated parts to a study's tables."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mcmc.analysis import advice, performance, rivals
from mcmc.analysis.accuracy import Accuracy
from mcmc.analysis.doubts import Evidence, find_doubts
from mcmc.analysis.preview import Preview, preview
from mcmc.analysis.result import StudyResult
from mcmc.analysis.theory import predict
from mcmc.analysis.truth import Integrals, Tables, Truth, exact_density, find_truth
from mcmc.arrays import Floats
from mcmc.draws.weighted import weight_health
from mcmc.errors import SamplingError
from mcmc.runs.replicates import Outcome
from mcmc.study import parts
from mcmc.study.cell import Cell
from mcmc.study.parts import Part
from mcmc.study.study import Study
from mcmc.targets.plain import UNREPEATABLE

_MOST_PREVIEWS, _MOST_CONFLICTS = 6, 5
_MOST_THEORIES = 100  # cells; a prediction can cost more than a small cell's simulation

Columns = Mapping[str, Any]


class Summariser:
    def __init__(self, study: Study, simulated: Iterable[Part], tables: Tables) -> None:
        self.study, self._exact_tables = study, tables
        self._parts: dict[str, list[Part]] = defaultdict(list)
        for part in simulated:
            self._parts[part.span.key].append(part)
        self._tables: dict[str, list[tuple[int, Columns]]] = defaultdict(list)
        self._integrals: dict[tuple[int, str], Integrals] = {}
        self._rivals: dict[tuple[int, str], list[dict[str, Any]]] = defaultdict(list)
        self._warnings: list[str] = []
        # Cells that share a sampler and a kind of fault share a warning, so a sweep stays readable.
        self._faults: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
        self.previews: dict[int, Preview] = {}
        self.seconds = 0.0  # of sampling, after burn-in

    def result(self) -> StudyResult:
        cells = self.study.cells
        shown = _shown(cells)
        opened = []
        for position, cell in enumerate(cells):
            part = parts.assemble(cell, self._parts[cell.key])
            self._warnings += [n for n in part.notes if not n.startswith(UNREPEATABLE)]  # a doubt
            self.seconds += part.outcome.seconds_per_draw * cell.lengths[-1] * cell.replicates
            self._note_failures(cell, part.outcome)
            needed = position in shown or cell.recipe.weighted or cell.recipe.model.function
            draws = preview(cell) if needed else None
            integrals = self._integrals_of(cell, draws)
            integrals.ground.add(part.outcome.estimates.final)
            if draws and position in shown:
                density = exact_density(cell, integrals, self._exact_tables, draws.values)
                self.previews[position] = replace(draws, density=density)
            opened.append((cell, part, integrals, _weight_columns(cell, draws, integrals)))
        for position, own in enumerate(opened):  # each is judged on the ground that all have seen
            self._add(position, *own)
        conflicts = list(filter(None, map(rivals.check_agreement, self._rivals.values())))
        self._warnings += conflicts[:_MOST_CONFLICTS]
        for rows in self._rivals.values():
            rivals.add_efficiency(rows)
        for found in self._faults.values():
            (name, message), others = next(iter(found.items())), len(found) - 1
            also = f" and {others} more cell{'s' * (others > 1)} of this sampler" if others else ""
            self._warnings.append(f"{name}{also}: {message}")
        frames = {name: self._frame(name) for name in ("replicates", "summary", "rates", "truth")}
        return StudyResult(
            **frames,
            advice=self._frame("advice"),
            warnings=list(dict.fromkeys([*self.study.notes, *self._warnings])),
        )

    def _fault(self, cell: Cell, kind: str, message: str) -> None:
        self._faults[cell.sampler, kind].setdefault(cell.name, message)

    def _note_failures(self, cell: Cell, outcome: Outcome) -> None:
        failures, total = outcome.failures, cell.replicates
        if failures:
            example = f"In replicate {failures[0].replicate}, {failures[0].message}."
            if len(failures) == total:
                raise SamplingError(
                    f"{self.study.path}: {cell.name}: every replicate failed. {example}"
                )
            self._fault(
                cell,
                "failed",
                f"{len(failures)} of {total} replicates failed, and the measures describe only "
                f"the rest. {example}",
            )
        undefined = np.isnan(outcome.estimates.estimate[:, -1]).sum(axis=0) - len(failures)
        for name, count in zip(cell.quantities.names, undefined, strict=True):
            cause = (
                "it is NaN or infinite at some draw"
                + cell.recipe.weighted * ", or no draw has weight"
            )
            if count + len(failures) == total:
                raise SamplingError(
                    f"{self.study.path}: {cell.name}: every replicate failed for '{name}': {cause}."
                )
            if count:
                self._fault(
                    cell, name, f"{count} of {total} replicates failed for '{name}': {cause}."
                )

    def _integrals_of(self, cell: Cell, draws: Preview | None) -> Integrals:
        key = (id(cell.recipe.model), json.dumps(cell.quantities.formulas))
        if key not in self._integrals:
            self._integrals[key] = Integrals(cell, draws.by_row(cell) if draws else None)
        return self._integrals[key]

    def _add(
        self, position: int, cell: Cell, part: Part, integrals: Integrals, weights: list[Columns]
    ) -> None:
        outcome = part.outcome
        truth = find_truth(cell, integrals, self._exact_tables)
        self._warnings += truth.warnings
        names = cell.quantities.names
        accuracy = Accuracy(cell, outcome.estimates, truth, len(self.study.cells))
        doubts, warnings = find_doubts(Evidence(accuracy, integrals, part.notes))
        for kind, message in warnings.items():
            self._fault(cell, kind, message)
        rows = advice.advise(accuracy, doubts, outcome.seconds_per_draw)
        for row, own in zip(rows, weights, strict=True):
            row |= own
            self._rivals[id(integrals), row["quantity"]].append(row)
            self._tables["advice"].append((position, row))

        with np.errstate(all="ignore"):  # a variance may be beyond the range of a float
            theory = predict(cell, integrals) if len(self.study.cells) <= _MOST_THEORIES else None
        unknown = np.full(len(names), np.nan)
        columns = {
            "replicates": _replicate_columns(cell, outcome),
            "summary": _summary_columns(cell, outcome, truth),
            "rates": {
                "quantity": names,
                **performance.rate(accuracy.errors, cell.lengths),
                "reference": [row["reference"] for row in rows],
            },
            "truth": {
                "quantity": names,
                "truth": truth.values,
                "error": truth.errors,
                "method": truth.methods,
                "variance": theory.variance if theory else unknown,
                "correlation_time": theory.correlation_time if theory else unknown,
                "acceptance": np.full(len(names), theory.acceptance) if theory else unknown,
            },
        }
        for name, table in columns.items():
            self._tables[name].append((position, table))

    def _frame(self, name: str) -> pd.DataFrame:
        positions, tables = zip(*self._tables.pop(name), strict=True)
        if name == "advice":
            body, sizes = pd.DataFrame(tables, columns=advice.COLUMNS), [1] * len(tables)
            body["advised_basis"] = [row.get("advised_basis", "") for row in tables]
        else:
            body = pd.DataFrame(
                {key: np.concatenate([t[key] for t in tables]) for key in tables[0]}
            )
            sizes = [len(table["quantity"]) for table in tables]
        keys = _key_columns(self.study).iloc[np.repeat(positions, sizes)].reset_index(drop=True)
        return pd.concat([keys, body], axis=1)


def _weight_columns(cell: Cell, draws: Preview | None, integrals: Integrals) -> list[Columns]:
    """For each quantity's row of advice."""
    count = len(cell.quantities.names)
    if not draws or draws.log_weights is None or not draws.log_weights.size:
        return [{}] * count
    log_weights = draws.log_weights.ravel()
    weights = weight_health(log_weights)
    tails = [weights] * count
    if not cell.recipe.self_normalized:  # it averages weight × quantity, so that tail counts
        with np.errstate(all="ignore"):
            logs = log_weights + np.log(np.abs(integrals.quantities(draws.by_row(cell)).T))
        tails = [weight_health(own) for own in np.where(log_weights > -np.inf, logs, -np.inf)]
    return [{"weight_ess": weights.size / len(log_weights), "pareto_k": tail.k} for tail in tails]


def _shown(cells: list[Cell]) -> list[int]:
    """The cells whose draws are plotted: all of a few, or else each sampler's first."""
    firsts = {cell.sampler: position for position, cell in reversed(list(enumerate(cells)))}
    few = len(cells) <= _MOST_PREVIEWS
    return list(range(len(cells))) if few else sorted(firsts.values())[:_MOST_PREVIEWS]


def _key_columns(study: Study) -> pd.DataFrame:
    columns: dict[str, Any] = {"sampler": [cell.sampler for cell in study.cells]}
    for axis in study.axes:
        if axis.name != "burn_in":
            labels = [cell.labels.get(axis.name) for cell in study.cells]
            if any(isinstance(label, str) for label in labels):
                columns[axis.name] = ["" if label is None else str(label) for label in labels]
            else:
                columns[axis.name] = [np.nan if label is None else label for label in labels]
    return pd.DataFrame(columns | {"burn_in": [cell.recipe.burn_in for cell in study.cells]})


def _grid_columns(cell: Cell, repeats: int) -> dict[str, Any]:
    names = np.array(cell.quantities.names, dtype=object)
    return {
        "length": np.repeat(cell.lengths, len(names) * repeats),
        "quantity": np.tile(np.repeat(names, repeats), len(cell.lengths)),
    }


def _replicate_columns(cell: Cell, outcome: Outcome) -> Columns:
    estimates = outcome.estimates

    def flat(values: Floats) -> Floats:
        return np.broadcast_to(values, estimates.estimate.shape).transpose(1, 2, 0).ravel()

    return _grid_columns(cell, cell.replicates) | {
        "replicate": np.resize(np.arange(cell.replicates), estimates.estimate.size),
        "estimate": flat(estimates.estimate),
        "se": flat(estimates.se),
        "acceptance": flat(estimates.acceptance[..., None]),
    }


def _summary_columns(cell: Cell, outcome: Outcome, truth: Truth) -> Columns:
    failed = np.isnan(outcome.estimates.estimate).sum(axis=0).ravel()
    found = performance.measures(outcome.estimates, cell.lengths, truth.values, truth.errors)
    return {
        **_grid_columns(cell, 1),
        "replicates": np.full(len(failed), cell.replicates),
        "failed": failed,
        **{name: values.ravel() for name, values in found.items()},
    }
