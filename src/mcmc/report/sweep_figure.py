"""The error, and acceptance or divergences, against each swept value."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mcmc.formatting import rounded
from mcmc.plots.style import MARKERS, logarithmic, panels, shades, shorten
from mcmc.report.error_figure import error_label, error_with_mcse
from mcmc.report.view import View
from mcmc.study.cell import cell_name

_MOST_KEYS, _MOST_LINES = 4, 10
_ENDINGS = {
    "error": ".",
    "acceptance": ", and the acceptance rate.",
    "divergences": ", and the share of steps that diverged.",
}


def sweep_figure(view: View) -> tuple[Figure, str]:
    quantity = view.quantities[0]
    last = view.summary[view.summary["quantity"] == quantity].groupby("cell").tail(1)
    error, mcse = error_with_mcse(last)
    last = last.assign(error=error, margin=1.96 * mcse.fillna(0))
    keys = [axis.name for axis in view.study.axes][:_MOST_KEYS]
    measures = ["error", "acceptance"] if (last["acceptance"] < 1).any() else ["error"]
    if (last["divergences"] > 0).any():  # it says more than a rate that was tuned
        measures = ["error", "divergences"]
    figure, axes = panels(len(keys), len(measures), height=3.1)
    axes[0].set_title(f"{shorten(quantity, 24)}, at {last['length'].max():,} draws")
    crowded, remaining = False, iter(axes)
    for key in keys:
        rows = last[[key in view.cells[cell].swept for cell in last["cell"]]]
        crowded |= _row(dict(zip(measures, remaining, strict=False)), view, rows, key)
    caption = f"The error in {quantity} at the longest length, with 95% intervals"
    caption += _ENDINGS[measures[-1]]
    if (known := last.dropna(subset="error").sort_values("error")).size:
        (low, best), (high, worst) = known[["error", "name"]].to_numpy()[[0, -1]]
        caption += f" The error runs from {rounded(low)} for {best} to {rounded(high)} for {worst}."
    return (
        figure,
        caption
        + " Where lines would crowd, dots are cells and the line is their median." * crowded,
    )


def _row(panel: dict[str, Axes], view: View, rows: pd.DataFrame, key: str) -> bool:
    """`panel` is by measure. Gives whether there were too many lines to draw each."""
    left = panel["error"]
    cells = [view.cells[cell] for cell in rows["cell"]]
    values = [cell.labels[key] for cell in cells]
    ticks = list(dict.fromkeys(values))
    numeric = not any(isinstance(value, str) for value in values)
    others = [cell_name(c.sampler, {k: v for k, v in c.labels.items() if k != key}) for c in cells]
    rows = rows.assign(x=values if numeric else list(map(ticks.index, values)), line=others)
    crowded, samplers = len(set(others)) > _MOST_LINES, rows["sampler"].nunique()
    lines = list(rows.groupby("sampler" if crowded else "line", sort=False))
    seen: list[str] = []
    for (label, own), shade in zip(lines, shades(len(lines)), strict=True):
        sampler, own = own["sampler"].iloc[0], own.sort_values("x")
        style: dict[str, Any] = {
            "color": shade if samplers == 1 and len(lines) > 1 else view.colours[sampler],
            "marker": "" if crowded else MARKERS[seen.count(sampler) % len(MARKERS)],
            "linestyle": "-" if numeric else ":",
            "label": " " + shorten(str(label), 36),
        }
        seen.append(sampler)
        for column, axes in panel.items():
            axes.plot(own.groupby("x")[column].median(), **style)
            if crowded:
                axes.plot(
                    own["x"], own[column], ".", color=style["color"], alpha=0.25, markersize=2.5
                )
        if not crowded:
            factor = np.exp(own["margin"] / own["error"])
            left.vlines(
                own["x"], own["error"] / factor, own["error"] * factor, color=style["color"]
            )
    left.set(xlabel=shorten(key), ylabel=error_label(rows))
    if right := panel.get("acceptance"):
        right.set(xlabel=shorten(key), ylabel="Acceptance rate", ylim=(-0.03, 1.03))
    elif right := panel.get("divergences"):
        most = rows["divergences"].fillna(0).to_numpy().max(initial=0)
        right.set(xlabel=shorten(key), ylabel="Steps that diverged", ylim=(0, 1.08 * most or None))
        right.yaxis.set_major_formatter(PercentFormatter(1))
    if len(rows) and rows["error"].min() > 1e-6 * rows["error"].max():
        logarithmic(left, "y")
    for axes in panel.values():
        if not numeric:
            labels = [shorten(str(tick), 18) for tick in ticks]
            axes.set_xticks(range(len(ticks)), labels, rotation=30 if len(ticks) > 3 else 0)
            axes.margins(x=0.15)
        elif len(rows) and 0 < 8 * rows["x"].min() <= rows["x"].max():
            logarithmic(axes, "x")
    if lines:
        (right or left).legend(
            loc="upper left", bbox_to_anchor=(1, 1), fontsize="x-small", handlelength=1.2
        )
    return crowded
