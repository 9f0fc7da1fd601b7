"""From simulated parts to a study's tables."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mcmc.arrays import Floats
from mcmc.draws.weighted import PARETO_LIMIT, weight_health
from mcmc.errors import SamplingError
from mcmc.sampling.runs import Outcome
from mcmc.study import advice, parts, performance, rivals
from mcmc.study.cell import Cell
from mcmc.study.parts import Part
from mcmc.study.preview import Preview, preview
from mcmc.study.result import StudyResult
from mcmc.study.study import Study
from mcmc.study.theory import predict
from mcmc.study.truth import BoardCounts, Integrals, Truth, exact_density, find_truth

_MOST_PREVIEWS, _MOST_CONFLICTS = 6, 5
_MOST_THEORIES = 100  # cells; a prediction can cost more than a small cell's simulation

Columns = Mapping[str, Any]


class Summariser:
    def __init__(self, study: Study, simulated: Iterable[Part], board_counts: BoardCounts) -> None:
        self.study, self._board_counts = study, board_counts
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
        for position, cell in enumerate(cells):
            part = parts.assemble(cell, self._parts[cell.key])
            self._warnings += part.notes
            self.seconds += part.outcome.seconds_per_draw * cell.lengths[-1] * cell.replicates
            self._note_failures(cell, part.outcome)
            needed = position in shown or cell.recipe.weighted or cell.recipe.model.function
            draws = preview(cell) if needed else None
            if draws and position in shown:
                integrals = self._integrals_of(cell, draws)
                density = exact_density(cell, integrals, self._board_counts, draws.values)
                self.previews[position] = replace(draws, density=density)
            self._add(position, cell, part.outcome, draws)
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

    def _add(self, position: int, cell: Cell, outcome: Outcome, draws: Preview | None) -> None:
        integrals = self._integrals_of(cell, draws)
        truth = find_truth(cell, integrals, self._board_counts)
        self._warnings += truth.warnings
        names = cell.quantities.names
        rows = advice.advise(cell, outcome, truth, len(self.study.cells))
        if draws:
            self._judge_weights(cell, rows, draws, integrals)
        for row in rows:
            self._rivals[id(integrals), row["quantity"]].append(row)
            self._tables["advice"].append((position, row))
        for kind, words in advice.DOUBTS.items():
            if doubted := [row["quantity"] for row in rows if kind in row["doubts"].split()]:
                more = f" and {len(doubted) - 3} more" if len(doubted) > 3 else ""
                self._fault(cell, kind, f"{words} (for {', '.join(doubted[:3])}{more}).")

        theory = predict(cell, integrals) if len(self.study.cells) <= _MOST_THEORIES else None
        unknown = np.full(len(names), np.nan)
        errors = outcome.estimates.estimate - advice.reference(outcome, truth)
        columns = {
            "replicates": _replicate_columns(cell, outcome),
            "summary": _summary_columns(cell, outcome, truth),
            "rates": {
                "quantity": names,
                **performance.rate(errors, cell.lengths),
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

    def _judge_weights(
        self, cell: Cell, rows: list[dict[str, Any]], draws: Preview, integrals: Integrals
    ) -> None:
        if draws.log_weights is None or not (log_weights := draws.log_weights.ravel()).size:
            return
        weights = weight_health(log_weights)
        if cell.recipe.self_normalized:
            tails, doubtful = [weights] * len(rows), [weights] if weights.warning else []
        else:  # it averages weight × quantity, so only the tail of that product counts
            with np.errstate(all="ignore"):
                logs = log_weights + np.log(np.abs(integrals.quantities(draws.by_row(cell)).T))
            tails = [weight_health(own) for own in np.where(log_weights > -np.inf, logs, -np.inf)]
            # These are only the first draws, and may hold few or none of a rare event.
            doubtful = [tail for tail in tails if tail.k > PARETO_LIMIT]
        for row, tail in zip(rows, tails, strict=True):
            row |= {"weight_ess": weights.size / len(log_weights), "pareto_k": tail.k}
        if doubtful:
            message = doubtful[0].warning
            self._fault(cell, "weights", message[0].lower() + message[1:])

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
