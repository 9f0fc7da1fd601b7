"""The error, and acceptance or divergences, against each swept value."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mcmc.formatting import rounded
from mcmc.plots.style import logarithmic, panels, shorten
from mcmc.report.error_figure import error_label, error_with_mcse
from mcmc.report.sweep_lines import sweep_lines
from mcmc.report.view import View

_MOST_KEYS = 4
_ENDINGS = {
    "error": ".",
    "acceptance": ", and the acceptance rate.",
    "divergences": ", and the share of steps that diverged.",
}


def sweep_figure(view: View) -> tuple[Figure, str]:
    quantity = view.quantities[0]
    last = view.summary[view.summary["quantity"] == quantity].groupby("cell").tail(1)
    error, mcse = error_with_mcse(last)
    factor = np.exp(1.96 * mcse.fillna(0) / error)
    last = last.assign(error=error, error_low=error / factor, error_high=error * factor)
    keys = [axis.name for axis in view.study.axes][:_MOST_KEYS]
    measures = ["error", "acceptance"] if (last["acceptance"] < 1).any() else ["error"]
    if (last["divergences"] > 0).any():  # it says more than a rate that was tuned
        measures = ["error", "divergences"]
    figure, axes = panels(len(keys), len(measures), height=3.1)
    axes[0].set_title(f"{shorten(quantity, 24)}, at {last['length'].max():,} draws")
    crowding, remaining = "", iter(axes)
    for key in keys:
        panel = dict(zip(measures, remaining, strict=False))
        crowding = sweep_lines(panel, view, last, key) or crowding
        _label(panel, view.along(last, key))
    caption = f"The error in {quantity} at the longest length, with 95% intervals"
    caption += _ENDINGS[measures[-1]]
    if (known := last.dropna(subset="error").sort_values("error")).size:
        (low, best), (high, worst) = known[["error", "name"]].to_numpy()[[0, -1]]
        caption += f" The error runs from {rounded(low)} for {best} to {rounded(high)} for {worst}."
    return figure, caption + crowding


def _label(panel: dict[str, Axes], rows: pd.DataFrame) -> None:
    """`panel` is by measure."""
    left = panel["error"]
    left.set_ylabel(error_label(rows))
    if right := panel.get("acceptance"):
        right.set(ylabel="Acceptance rate", ylim=(-0.03, 1.03))
    elif right := panel.get("divergences"):
        most = rows["divergences"].fillna(0).to_numpy().max(initial=0)
        right.set(ylabel="Steps that diverged", ylim=(0, 1.08 * most or None))
        right.yaxis.set_major_formatter(PercentFormatter(1))
    if len(rows) and rows["error"].min() > 1e-6 * rows["error"].max():
        logarithmic(left, "y")
