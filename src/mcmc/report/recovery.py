"""The section of a study on simulated data: what its fits recover, and whether they are right."""

from itertools import pairwise
from typing import Any

import pandas as pd

from mcmc.analysis.calibration import FEWEST_RANKS
from mcmc.analysis.recovery import ENOUGH_DRAWS
from mcmc.formatting import listed, percent, with_error
from mcmc.report.tables import without_blanks
from mcmc.report.view import View
from mcmc.study.cell import cell_name

USUAL_POWER = 0.8
_HEADINGS = {
    "bias": "Bias",
    "rmse": "RMSE",
    "coverage": "Coverage",
    "width": "Width",
    "power": "Power",
}


def recovery_table(recovery: pd.DataFrame) -> pd.DataFrame:
    """From the view's."""
    measures = {
        heading: map(with_error, recovery[name], recovery[f"{name}_mcse"])
        for name, heading in _HEADINGS.items()
    }
    return without_blanks(
        {
            "Sampler": recovery["name"],
            "Quantity": recovery["quantity"],
            **measures,
            "Calibrated": recovery["calibrated"].fillna(""),
            "Failed": (str(count or "") for count in recovery["failed"]),
            "Diverged": (str(count or "") for count in recovery["diverged"]),
        }
    )


def calibration_answers(recovery: pd.DataFrame) -> list[str]:
    """A cell gets the worst verdict of its quantities."""
    verdicts, sentences = recovery["calibrated"].fillna(""), []
    if (verdicts == "").all():
        return [
            "Ranks cannot tell, since some values or data were not drawn from the model itself."
        ]
    for name, rows in recovery[verdicts == "no"].groupby("name", sort=False):
        sentences.append(
            f"No for {name!s}: the true values of {listed(rows['quantity'])} do not rank uniformly "
            "among its draws."
        )
    rest = recovery[~recovery["cell"].isin(recovery.loc[verdicts == "no", "cell"])]
    unclear = rest["cell"].isin(recovery.loc[verdicts == "unclear", "cell"])
    if unclear.any():
        sentences.append(
            f"Not settled for {listed(rest.loc[unclear, 'name'])}: no fault is seen, but a yes "
            f"takes {FEWEST_RANKS} `replicates`, and {ENOUGH_DRAWS} effective draws in each."
        )
    if len(passed := rest[~unclear & (rest["calibrated"] == "yes")]):
        sentences.append(
            f"Yes for {listed(passed['name'])}: every true value ranks uniformly among the draws."
        )
    return sentences


def power_answers(view: View, recovery: pd.DataFrame) -> list[str]:
    """Between which swept values the power passes the usual aim. Nothing is interpolated."""
    rows, sentences = of_the_user(view, recovery).dropna(subset="power"), []
    if not (key := _design_key(view)):
        return []
    rows = view.along(rows[rows.groupby("quantity")["power"].transform("min") < 1], key)
    doubted = set(view.advice.loc[view.advice["doubts"] != "", "cell"])

    def at(row: Any) -> str:
        value = cell_name("", {key: row.x}).strip()[1:-1]
        return f"{value} ({share_with_error(row.power, row.power_mcse)})"

    for (quantity, line), own in rows.groupby(["quantity", "line"], sort=False):
        points = list(own.assign(reached=own["power"] >= USUAL_POWER).sort_values("x").itertuples())
        reached = own["power"] >= USUAL_POWER
        passes = [
            f"between {at(one)} and {at(other)}"
            for one, other in pairwise(points)
            if one.reached != other.reached
        ]
        by_power = list(own.sort_values("power").itertuples())
        if passes:
            text = listed(passes)
        elif reached.all():
            text = f"everywhere, and it is least at {at(by_power[0])}"
        else:
            text = f"nowhere, and it is greatest at {at(by_power[-1])}"
        doubt = " But see the warnings." * bool(doubted & set(own["cell"]))
        sentences.append(f"For {quantity!s} by {line!s}: {text}.{doubt}")
    return sentences


def _design_key(view: View) -> str | None:
    """A swept number that changes the problem: for choice, the number of rows."""
    keys = [
        axis.name
        for axis in view.study.axes
        if axis.key[0] in ("target", "simulate")
        and not any(isinstance(cell.labels[axis.name], str) for cell in view.cells)
    ]
    sizes = [cell.settings.simulate and cell.settings.simulate.rows for cell in view.cells]
    return max(keys, key=lambda key: [c.labels[key] for c in view.cells] == sizes, default=None)


def of_the_user(view: View, recovery: pd.DataFrame) -> pd.DataFrame:
    """Without the log likelihood's rows, and in the order of the view's quantities."""
    places = recovery["quantity"].map({name: k for k, name in enumerate(view.quantities)})
    return recovery.loc[places.dropna().sort_values(kind="stable").index]


def share_with_error(share: float, error: float) -> str:
    return f"{percent(share)} ± {percent(max(error, 0.001))}"


def extremes(rows: pd.DataFrame, measure: str) -> str:
    """The rest of a sentence that begins with the measure's name."""
    rows, phrases = rows.dropna(subset=measure).sort_values(measure, kind="stable"), []
    if rows.empty:
        return "is not known"
    shown = share_with_error if measure in ("coverage", "power") else with_error
    varying = [column for column in ("quantity", "name") if rows[column].nunique() > 1]
    for row in (rows.iloc[0], rows.iloc[-1]):
        whose = f" for {' by '.join(row[varying])}" if varying else ""
        phrases.append(shown(row[measure], row[f"{measure}_mcse"]) + whose)
    return f"is {phrases[0]}" if len(rows) == 1 else f"runs from {phrases[0]} to {phrases[1]}"


def left_out(recovery: pd.DataFrame) -> str:
    """For the end of a caption. A fit counts as failed if any of its quantities does."""
    cells = recovery.groupby("cell")[["replicates", "failed", "diverged"]].max().sum()
    counts = [
        f"{cells[column]:,} {words}"
        for column, words in (
            ("failed", "failed, and went into no measure"),
            ("diverged", "had a divergence, and stayed in"),
        )
        if cells[column]
    ]
    return f" Of {cells['replicates']:,} fits, {'; '.join(counts)}." if counts else ""
