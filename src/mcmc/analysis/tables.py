"""A study's tables, put together from the columns of its cells."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mcmc.analysis import advice, performance
from mcmc.analysis.doubts import Evidence
from mcmc.analysis.theory import Theory, predict
from mcmc.analysis.truth import Truth
from mcmc.arrays import Floats
from mcmc.runs.estimates import Estimates
from mcmc.samplers.base import READINGS
from mcmc.study.cell import Cell
from mcmc.study.study import Study

_MOST_THEORIES = 100  # cells; a prediction can cost more than a small cell's simulation
_RARER = ("indefinite", *READINGS)  # columns that only some studies have

Columns = Mapping[str, Any]


def tables(
    study: Study, evidence: list[Evidence], rows: list[list[advice.Row]]
) -> dict[str, pd.DataFrame]:
    """From each cell's evidence and its rows of advice."""
    theory = len(evidence) <= _MOST_THEORIES
    columns = {
        "replicates": [replicate_columns(e.cell, e.estimates) for e in evidence],
        "summary": [summary_columns(e.cell, e.estimates, e.accuracy.truth) for e in evidence],
        "rates": [_rate_columns(e) for e in evidence],
        "truth": [_predicted_columns(e, theory) for e in evidence],
    }
    return {name: stacked(study, own) for name, own in columns.items()} | {
        "advice": advice_table(study, rows)
    }


def stacked(study: Study, cells: Sequence[Columns]) -> pd.DataFrame:
    """Each cell's columns, after its keys, but for those that bear on no cell."""
    idle = {key for key in READINGS if all(np.isnan(own.get(key, 0)).all() for own in cells)}
    if not any(cell.recipe.sampled.indefinite for cell in study.cells):
        idle.add("indefinite")
    wanted = [key for key in cells[0] if key not in idle]
    body = pd.DataFrame({key: np.concatenate([c[key] for c in cells]) for key in wanted})
    return _keyed(study, body, [len(columns["quantity"]) for columns in cells])


def advice_table(study: Study, rows: list[list[advice.Row]]) -> pd.DataFrame:
    body = pd.DataFrame([row for own in rows for row in own], columns=advice.COLUMNS)
    return _keyed(study, body, list(map(len, rows)))


def _keyed(study: Study, body: pd.DataFrame, sizes: list[int]) -> pd.DataFrame:
    own = key_columns(study).iloc[np.repeat(np.arange(len(sizes)), sizes)].reset_index(drop=True)
    return pd.concat([own, body], axis=1)


def key_columns(study: Study) -> pd.DataFrame:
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


def replicate_columns(cell: Cell, estimates: Estimates) -> Columns:
    def flat(values: Floats) -> Floats:
        return np.broadcast_to(values, estimates.estimate.shape).transpose(1, 2, 0).ravel()

    return _grid_columns(cell, cell.replicates) | {
        "replicate": np.resize(np.arange(cell.replicates), estimates.estimate.size),
        "estimate": flat(estimates.estimate),
        "se": flat(estimates.se),
        "acceptance": flat(estimates.acceptance[..., None]),
        **{name: flat(getattr(estimates, name)[..., None]) for name in ("divergences", *_RARER)},
    }


def summary_columns(cell: Cell, estimates: Estimates, truth: Truth) -> Columns:
    failed = np.isnan(estimates.estimate).sum(axis=0)
    failed, count = np.where(cell.unanswered, 0, failed).ravel(), len(cell.quantities.names)
    found = performance.measures(estimates, cell.lengths, truth.values, truth.errors, truth.margins)
    return {
        **_grid_columns(cell, 1),
        "replicates": np.full(len(failed), cell.replicates),
        "failed": failed,
        **{name: values.ravel() for name, values in found.items()},
        **{
            name: np.repeat(performance.mean_and_error(getattr(estimates, name))[0], count)
            for name in _RARER
        },
    }


def _rate_columns(evidence: Evidence) -> Columns:
    cell, accuracy = evidence.cell, evidence.accuracy
    return {
        "quantity": cell.quantities.names,
        **performance.rate(accuracy.errors, cell.lengths),
        "reference": accuracy.reference,
    }


def _predicted_columns(evidence: Evidence, with_theory: bool) -> Columns:
    with np.errstate(all="ignore"):  # a variance may be beyond the range of a float
        theory = predict(evidence.cell, evidence.integrals) if with_theory else None
    return truth_columns(evidence.cell, evidence.accuracy.truth, theory)


def truth_columns(cell: Cell, truth: Truth, theory: Theory | None) -> Columns:
    names = cell.quantities.names
    unknown = np.full(len(names), np.nan)
    return {
        "quantity": names,
        "truth": truth.values,
        "error": truth.errors,
        "method": truth.methods,
        "variance": theory.variance if theory else unknown,
        "correlation_time": theory.correlation_time if theory else unknown,
        "acceptance": np.full(len(names), theory.acceptance) if theory else unknown,
    }
