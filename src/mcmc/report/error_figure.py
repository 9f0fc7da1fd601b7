"""Error against length, beside what theory predicts."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcmc.analysis.performance import SHARP
from mcmc.formatting import between
from mcmc.plots.style import (
    GREY,
    MARK,
    MARKERS,
    bars,
    dashed,
    legend_below,
    logarithmic,
    panels,
    shades,
    shorten,
)
from mcmc.report.view import View

_MOST_LINES, _MOST_PANELS = 12, 4


def line_styles(view: View, cells: list[int]) -> dict[int, dict[str, Any]]:
    """Colour tells samplers apart, and markers their cells; a lone sampler's cells get shades."""
    styles = {}
    for position, (cell, shade) in enumerate(zip(cells, shades(len(cells)), strict=True)):
        sampler = view.cells[cell].sampler
        siblings = sum(view.cells[other].sampler == sampler for other in cells[:position])
        alone = len(view.colours) == 1 and len(cells) > 1
        colour = shade if alone else view.colours[sampler]
        styles[cell] = {"color": colour, "marker": MARKERS[siblings % len(MARKERS)]}
    return styles


def error_with_mcse(rows: pd.DataFrame) -> tuple[Any, Any]:
    """The root-mean-square error or, where there is no truth, the standard deviation.

    So too where the truth's own error could make up much of it, and no bias is clear.
    """
    sd = np.sqrt(rows["variance"])
    of_truth = rows["bias_mcse"] ** 2 - rows["variance"] / (rows["replicates"] - rows["failed"])
    blurred = (of_truth > (SHARP * sd) ** 2) & (rows["bias"].abs() < 5 * rows["bias_mcse"])
    rmse, mcse = (rows[name].mask(blurred) for name in ("rmse", "rmse_mcse"))
    return rmse.fillna(sd), mcse.fillna(rows["variance_mcse"] / (2 * sd))


def error_label(rows: pd.DataFrame) -> str:
    return "Root-mean-square error" if rows["truth"].notna().any() else "Sd of the estimate"


def error_figure(view: View) -> tuple[Figure, str]:
    quantities, cells = view.quantities[:_MOST_PANELS], view.sample_of_cells(_MOST_LINES)
    columns = len(quantities) if len(quantities) < 4 else 2
    rows = math.ceil(len(quantities) / columns)
    figure, axes = panels(rows, columns, height=(3.5 + 0.06 * len(cells)) / rows**0.4)
    styles, predicted = line_styles(view, cells), False
    for own, quantity in zip(axes, quantities, strict=True):
        predicted |= _panel(own, view, quantity, styles)
    if predicted:
        axes[-1].plot([], [], label="theory", **dashed(GREY))
    legend_below(figure, axes)

    caption = "How the error falls with length, with 95% Monte Carlo intervals."
    rates = view.rates[view.rates["quantity"] == quantities[0]].dropna(subset="slope")
    if len(rates) > 4:
        low, high = rates["slope"].min(), rates["slope"].max()
        caption += f" The slopes for {quantities[0]} run from {low:.2f} to {high:.2f}"
    elif len(rates):
        slopes = (
            f"{between(row['slope'], row['slope_low'], row['slope_high'], 3)} for {row['name']}"
            for _, row in rates.iterrows()
        )
        caption += (
            f" The slope of the mean absolute error of {quantities[0]} is {'; '.join(slopes)}"
        )
    caption += "; a run in equilibrium has −0.5." if len(rates) else ""
    caption += " Dashed lines are exact for long runs, with nothing fitted." * predicted
    if len(cells) < len(view.cells) or len(quantities) < len(view.quantities):
        caption += (
            f" Shown: {len(cells)} of {len(view.cells):,} cells and {len(quantities)} of "
            f"{len(view.quantities)} quantities."
        )
    return figure, caption


def _panel(axes: Axes, view: View, quantity: str, styles: dict[int, dict[str, Any]]) -> bool:
    """Whether any theory was drawn."""
    summary = view.summary[view.summary["quantity"] == quantity]
    theory = view.truth[view.truth["quantity"] == quantity].set_index("cell")
    errors, mcses = (own.to_numpy() for own in error_with_mcse(summary))
    # An error at the level of rounding has no place on a log scale.
    shown = errors > 1e-12 * summary["mean"].abs().to_numpy()
    predicted = drawn = False
    for cell, style in styles.items():
        if not (own := shown & (summary["cell"].to_numpy() == cell)).any():
            continue
        drawn, lengths, error = True, summary["length"].to_numpy()[own], errors[own]
        factor, colour = np.exp(1.96 * np.nan_to_num(mcses[own]) / error), style["color"]
        axes.plot(lengths, error, label=" " + shorten(view.names[cell]), **style)
        bars(axes, lengths, error / factor, lengths, error * factor, color=colour, linewidth=1)
        variance, time = theory["variance"][cell], theory["correlation_time"][cell]
        if (settled := lengths[lengths > time]).size:
            predicted = True
            axes.plot(settled, np.sqrt(variance * time / settled), **dashed(colour))
    tolerance = view.advice.loc[view.advice["quantity"] == quantity, "tolerance"].dropna()
    if drawn and len(tolerance):
        axes.axhline(tolerance.iloc[0], label="tolerance", **MARK)
    axes.set(xlabel="Length (kept draws)", ylabel=error_label(summary), title=shorten(quantity, 30))
    if drawn:
        logarithmic(axes)
    else:
        axes.text(0.5, 0.5, "No error to show", ha="center", transform=axes.transAxes)
    return predicted
