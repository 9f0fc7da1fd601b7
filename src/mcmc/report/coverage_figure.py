"""The zip plot of Morris, White and Crowther (2019): every run's own interval, the worst on top."""

import math
from itertools import compress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcmc.analysis.performance import half_widths
from mcmc.arrays import Booleans, Floats
from mcmc.formatting import percent
from mcmc.plots.style import EXACT, GREY, MARK, VERMILION, bars, panels, shorten
from mcmc.report.view import View

_MOST_PANELS, _MOST_INTERVALS = 6, 250


def coverage_figure(view: View) -> tuple[Figure, str]:
    unanswered = {
        name
        for cell in view.cells
        for name in compress(cell.quantities.names, cell.unanswered.tolist())
    }
    quantity = min(view.quantities, key=unanswered.__contains__)  # one that all can be compared on
    advice = view.advice[view.advice["quantity"] == quantity].set_index("cell")
    cells = [
        position
        for position in view.sample_of_cells(_MOST_PANELS)
        if position in advice.index
        and (quantity not in unanswered or view.cells[position].recipe.gives_evidence)
    ]
    columns = 2 if len(cells) == 4 else max(1, min(3, len(cells)))
    figure, axes = panels(math.ceil(len(cells) / columns) or 1, columns, height=2.8, sharey=True)
    replicates = view.replicates[view.replicates["quantity"] == quantity]
    truths = view.truth[view.truth["quantity"] == quantity].set_index("cell")["truth"]
    truths = truths.where(advice["reference"] == "truth")
    for own in axes[len(cells) :]:
        own.remove()
    for own, cell in zip(axes, cells, strict=False):
        length = view.cells[cell].lengths[-1]
        runs = replicates[(replicates["cell"] == cell) & (replicates["length"] == length)].dropna(
            subset=["estimate", "se"]
        )
        centre = runs["estimate"].mean() if np.isnan(truths[cell]) else truths[cell]
        errors = runs["estimate"].to_numpy() - centre
        widths = (
            half_widths(runs["se"].to_numpy()[None], [length])[0] + 1e-13 * abs(centre) + 1e-300
        )
        with np.errstate(over="ignore"):
            order = np.argsort(np.abs(errors) / widths)
        errors, widths = errors[order], widths[order]
        zipper(own, errors - widths, errors + widths, np.abs(errors) > widths)
        covered = percent(advice["coverage"][cell]) or "none"
        own.set_title(
            f"{shorten(view.names[cell], 108 // columns)}\n{covered} cover", fontsize="small"
        )
        own.set_xlabel("Error")
        own.locator_params(axis="x", nbins=4)
    for own in axes[::columns]:
        own.set_ylabel("Percentile of |error| / width")
    about = "the truth" if truths.notna().any() else "the runs' own mean, as there is no truth"
    return figure, (
        f"Each line is one run's own 95% interval for {quantity}, at the longest length. Orange "
        f"ones miss {about}. If the error bars are honest, the orange starts at the dotted line."
    )


def zipper(axes: Axes, low: Floats, high: Floats, missed: Booleans) -> None:
    """Intervals about zero, from the bottom up. Of many, an evenly spaced few are drawn."""
    ranks = np.unique(np.linspace(0, len(low) - 1, _MOST_INTERVALS).astype(int))[: len(low)]
    heights = 100 * (ranks + 1) / max(1, len(low))
    low, high, missed = low[ranks], high[ranks], missed[ranks]
    thin = high - low < 0.006 * np.max(np.maximum(-low, high), initial=0)
    for own, colour in ((~missed, GREY), (missed, VERMILION)):
        bars(axes, low[own], heights[own], high[own], heights[own], color=colour, linewidth=0.6)
        if (dots := own & thin).any():
            axes.plot((low + high)[dots] / 2, heights[dots], "o", color=colour, markersize=2)
    axes.axvline(0, **EXACT)
    axes.axhline(95, **MARK)
    axes.set_ylim(0, 102)
