"""The table of a study's posterior, and the verdict on it."""

import math

import pandas as pd

from mcmc.analysis.doubts import DOUBTS
from mcmc.formatting import listed, supported, with_error
from mcmc.report.view import View

_MOST_ROWS, _MOST_ELEMENTS = 40, 8
_CHECKS = {  # -> what it says of the means; the first that applies to any is given
    "differs from exact": "The mean of {names} is slightly off its exact value, though.",
    "contradicted": "Another sampler, itself in doubt, gives a different mean for {names}.",
    "none": "There is no exact value, and no second sampler free of doubt, to confirm {names}.",
    "confirmed": "A second sampler agrees with it.",
    "exact": "Its means agree with the exact values that were computed.",
}


def posterior_table(view: View, posterior: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """With its caption."""
    rows, vectors = posterior, posterior["variable"].str.partition("[")[0]
    if len(rows) > _MOST_ROWS:
        rows = rows[rows.groupby(["cell", vectors]).cumcount() < _MOST_ELEMENTS].head(_MOST_ROWS)

    def digits(column: str) -> list[str]:
        whole = column != "sd"
        return [
            f"{value:,.0f}"
            if whole and math.isfinite(value) and _is_integer(view, cell, name)
            else supported(value, error)
            for value, error, cell, name in zip(
                rows[column], rows[f"{column}_mcse"], rows["cell"], rows["variable"], strict=True
            )
        ]

    table = pd.DataFrame(
        {
            "Variable": list(rows["variable"]),
            "Mean": list(map(with_error, rows["mean"], rows["mean_mcse"])),
            "Sd": digits("sd"),
            "95% interval": [
                f"{low} to {high}" if low else ""
                for low, high in zip(digits("lower"), digits("upper"), strict=True)
            ],
            "From": list(rows["name"]),
            "Doubts": [doubts or "none" for doubts in rows["doubts"]],
        }
    )
    caption = (
        "The posterior. A mean is ± one Monte Carlo standard error, and the other numbers stop at "
        "the digit that theirs reaches."
    )
    if len(rows) < len(posterior):
        caption += f" These are {len(rows)} of the {len(posterior):,} rows of posterior.csv."
    if posterior["cell"].nunique() < len({id(cell.recipe.model) for cell in view.cells}):
        caption += " Only the first targets of the sweep are described."
    return table, caption


def _is_integer(view: View, cell: int, name: str) -> bool:
    return view.cells[cell].recipe.model.layout.variables[name.partition("[")[0]].integer


def verdicts(view: View, posterior: pd.DataFrame) -> list[str]:
    """One for each target."""
    return [_verdict(view, rows) for _, rows in posterior.groupby("cell", sort=False)]


def _verdict(view: View, rows: pd.DataFrame) -> str:
    cell, name = rows["cell"].iloc[0], rows["name"].iloc[0]
    advice, summary = (table[table["cell"] == cell] for table in (view.advice, view.summary))
    kinds = dict.fromkeys(" ".join([*rows["doubts"], *advice["doubts"]]).split())
    reasons = [DOUBTS[kind].words for kind in kinds]
    reasons += ["some replicates failed"] * bool(summary["failed"].any())
    if reasons:
        warned = (advice["doubts"] != "").any() or summary["failed"].any()
        remedy = "See the warnings." if warned else DOUBTS["disagree"].remedy
        return f"Not to be trusted as it stands. With {name}, {'; '.join(reasons[:3])}. {remedy}"
    check = next(check for check in _CHECKS if (rows["check"] == check).any())
    names = listed(rows.loc[rows["check"] == check, "variable"])
    opening = "Unclear" if check == "contradicted" else "No sign of trouble"
    return (
        f"{opening}: {view.cells[cell].replicates:,} independent runs of {name} raise no doubt. "
        + _CHECKS[check].format(names=names)
    )
