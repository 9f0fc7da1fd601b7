"""Measures against one swept key, with a line for each sampler and each value of the other keys."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from mcmc.plots.style import MARKERS, bars, logarithmic, shades, shorten
from mcmc.report.view import View

_MOST_LINES = 10


def sweep_lines(panel: dict[str, Axes], view: View, rows: pd.DataFrame, key: str) -> str:
    """`panel` is by column, which has bars if `rows` has its `_low` and `_high` too.

    Gives a sentence for the caption if there were too many lines to draw each.
    """
    rows = view.along(rows, key)
    ticks = list(dict.fromkeys(rows["x"]))
    if not (numeric := not any(isinstance(tick, str) for tick in ticks)):
        rows = rows.assign(x=list(map(ticks.index, rows["x"])))
    crowded, samplers = rows["line"].nunique() > _MOST_LINES, rows["sampler"].nunique()
    lines = list(rows.groupby("sampler" if crowded else "line", sort=False))
    seen: list[str] = []
    for (label, own), shade in zip(lines, shades(len(lines)), strict=True):
        sampler, own = own["sampler"].iloc[0], own.sort_values("x")
        colour = shade if samplers == 1 and len(lines) > 1 else view.colours[sampler]
        style: dict[str, Any] = {
            "color": colour,
            "marker": "" if crowded else MARKERS[seen.count(sampler) % len(MARKERS)],
            "linestyle": "-" if numeric else ":",
            "label": " " + shorten(str(label), 36),
        }
        seen.append(sampler)
        for column, axes in panel.items():
            axes.plot(own.groupby("x")[column].median(), **style)
            if crowded:
                axes.plot(own["x"], own[column], ".", color=colour, alpha=0.25, markersize=2.5)
            elif f"{column}_low" in own:
                low, high = own[f"{column}_low"], own[f"{column}_high"]
                bars(axes, own["x"], low, own["x"], high, color=colour)
    for axes in panel.values():
        axes.set_xlabel(shorten(key))
        if not numeric:
            labels = [shorten(str(tick), 18) for tick in ticks]
            axes.set_xticks(range(len(ticks)), labels, rotation=30 if len(ticks) > 3 else 0)
            axes.margins(x=0.15)
        elif len(rows) and 0 < 8 * rows["x"].min() <= rows["x"].max():
            logarithmic(axes, "x")
    if lines:
        [*panel.values()][-1].legend(
            loc="upper left", bbox_to_anchor=(1, 1), fontsize="x-small", handlelength=1.2
        )
    return " Where lines would crowd, dots are cells and the line is their median." * crowded
