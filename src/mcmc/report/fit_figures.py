"""Each fit to simulated data beside its true value: the estimates, and the zip plot."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcmc.arrays import Floats
from mcmc.formatting import with_error
from mcmc.plots.style import EXACT, GREY, VERMILION, panels, shorten
from mcmc.report.coverage_figure import zipper
from mcmc.report.recovery import extremes, left_out, of_the_user, share_with_error
from mcmc.report.view import View

_MOST_PANELS, _MOST_POINTS = 6, 400
_ALIKE = (
    8  # the greatest ratio of the spans of a quantity's panels at which they share their x axis
)

# Draws a row of recovery.csv and its fits. Gives its title, and the values on its x axis.
_Panel = Callable[[Axes, Any, pd.DataFrame], tuple[str, Floats]]


def estimates_figure(view: View, recovery: pd.DataFrame, fits: pd.DataFrame) -> tuple[Figure, str]:
    kinds = set()

    def panel(axes: Axes, row: Any, own: pd.DataFrame) -> tuple[str, Floats]:
        kinds.add(kind := _histogram if own["true_value"].nunique() == 1 else _scatter)
        return f"Bias {with_error(row.bias, row.bias_mcse)}", kind(axes, row, own)

    figure, shown, note = _grid(view, recovery, fits, panel)
    caption = (
        "Each dot is one data set's posterior mean against its true value, with its 95% interval, "
        "in orange if that misses. The dashed line is equality, and a prior pulls the dots from it "
        "towards the prior's own centre. "
    ) * (_scatter in kinds) + (
        "Each histogram holds the posterior means of all the data sets, in orange where the 95% "
        "interval misses the true value, which is dashed. "
    ) * (_histogram in kinds)
    if len(shown):
        quantity = shown["quantity"].iloc[0]
        rows = recovery[recovery["quantity"] == quantity]
        caption += f"The root-mean-square error of {quantity} {extremes(rows, 'rmse')}."
    return figure, caption + note


def zip_figure(view: View, recovery: pd.DataFrame, fits: pd.DataFrame) -> tuple[Figure, str]:
    figure, shown, note = _grid(view, recovery, fits, _zip)
    caption = (
        "Each line is one data set's 95% posterior interval, less its true value. The further out "
        "that value is in the posterior, the higher the line, and orange ones miss it. If the "
        "intervals cover as they claim, the orange starts at the dotted line. The coverage "
        f"{extremes(of_the_user(view, recovery), 'coverage')}."
    )
    return figure, caption * bool(len(shown)) + note


def _grid(
    view: View, recovery: pd.DataFrame, fits: pd.DataFrame, panel: _Panel
) -> tuple[Figure, pd.DataFrame, str]:
    """A panel for each of some cells and quantities. Gives those, and what it leaves out."""
    rows, cells = of_the_user(view, recovery), view.sample_of_cells(_MOST_PANELS)
    sound = rows[rows["failed"] < rows["replicates"]]
    shown = sound[sound["cell"].isin(cells)] if sound["cell"].isin(cells).any() else sound
    count = shown["cell"].nunique()
    shown = shown.groupby("cell").head(max(1, _MOST_PANELS // (count or 1))).head(_MOST_PANELS)
    columns = 2 if count == 2 or len(shown) == 4 else min(3, len(shown)) or 1
    figure, axes = panels(math.ceil(len(shown) / columns) or 1, columns, height=2.9)
    if shown.empty:
        axes[0].set_axis_off()
        axes[0].set_title(nothing := "No fit has both an estimate and a true value.")
        return figure, shown, nothing + left_out(recovery)
    fits = fits[fits["cell"].isin(shown["cell"])].dropna(subset="estimate")
    ends, cut = [], False
    for own, row in zip(axes, shown.itertuples(), strict=False):
        title, values = panel(
            own, row, fits[(fits["cell"] == row.cell) & (fits["quantity"] == row.quantity)]
        )
        failed = f", {cast(int, row.failed):,} failed" if row.failed else ""
        own.set_title(f"{shorten(str(row.name), 96 // columns)}\n{title}{failed}", fontsize="small")
        own.locator_params(axis="x", nbins=4)
        ends.append(_bulk(values))
        cut |= bool(np.any((values < ends[-1][0]) | (values > ends[-1][1])))
    for places in shown.groupby("quantity").indices.values():
        low, high = np.transpose(ends)[:, places]
        if high.max() - low.min() < _ALIKE * (high - low).min():
            low[:], high[:] = low.min(), high.max()
        for place, *span in zip(np.asarray(places).tolist(), low, high, strict=True):
            axes[place].set_xlim(*span)
    for own in axes[len(shown) :]:
        own.remove()
    note = f" The figure shows {len(shown)} of the table's rows." * (len(shown) < len(rows))
    return figure, shown, note + " A few far values lie beyond the axes." * cut + left_out(recovery)


def _bulk(values: Floats) -> tuple[float, float]:
    """The limits of an axis, which a heavy tail must not stretch until nothing can be seen."""
    values = values[np.isfinite(values)]
    low, high = np.quantile(values, [0.05, 0.95])
    if high > low:
        values = values[(values >= low - 2 * (high - low)) & (values <= high + 2 * (high - low))]
    low, high = values.min(), values.max()
    margin = max(0.04 * (high - low), 1e-9 * abs(high)) if high > low else max(0.5, abs(high) / 10)
    return low - margin, high + margin


def _scatter(axes: Axes, row: Any, fits: pd.DataFrame) -> Floats:
    fits = fits.head(_MOST_POINTS)
    for covers, colour in ((1, GREY), (0, VERMILION)):
        own = fits[fits["covers"] == covers]
        axes.vlines(own["true_value"], own["low"], own["high"], colour, alpha=0.3, linewidth=0.5)
        axes.plot(own["true_value"], own["estimate"], ".", color=colour, markersize=3)
    truths, name = fits["true_value"].to_numpy(), shorten(row.quantity, 20)
    axes.plot(_bulk(truths), _bulk(truths), **EXACT)
    heights = fits[["true_value", "low", "high"]].to_numpy().ravel()
    axes.set(xlabel=f"True {name}", ylabel="Posterior mean", ylim=_bulk(heights))
    return truths


def _histogram(axes: Axes, row: Any, fits: pd.DataFrame) -> Floats:
    truth, estimates = fits["true_value"].iloc[0], fits["estimate"].to_numpy()
    covers, bins = (fits["covers"] == 1).to_numpy(), int(np.clip(math.sqrt(len(fits)), 5, 40))
    edges = np.linspace(*_bulk(estimates), bins + 1).tolist()
    stacks, colours = [estimates[~covers], estimates[covers]], [VERMILION, GREY]
    axes.hist(stacks, edges, stacked=True, color=colours, histtype="stepfilled")
    axes.axvline(truth, **EXACT)
    axes.set(xlabel=f"Posterior mean of {shorten(row.quantity, 14)}", ylabel="Data sets")
    return np.append(estimates, np.full(len(fits), truth))  # so that the truth is never far out


def _zip(axes: Axes, row: Any, fits: pd.DataFrame) -> tuple[str, Floats]:
    """In the order of the posterior's tail area, as Morris, White and Crowther use the p-value."""
    low, high = ((fits[end] - fits["true_value"]).to_numpy() for end in ("low", "high"))
    missed, tail = (fits["covers"] == 0).to_numpy(), (fits["share_below"] - 0.5).abs()
    order = np.lexsort((np.abs(low + high), tail, missed))
    zipper(axes, low[order], high[order], missed[order])
    axes.set(xlabel=f"{shorten(row.quantity, 18)} − true value", ylabel="Percentile of data sets")
    return f"{share_with_error(row.coverage, row.coverage_mcse)} cover", np.r_[low, high, 0]
