"""The ranks' distribution function less the diagonal, within the band that decides `calibrated`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcmc.analysis.calibration import FALSE_ALARMS, band, rank_counts
from mcmc.formatting import listed
from mcmc.plots.style import BLACK, EXACT, GREY, panels, shorten
from mcmc.report.recovery import left_out
from mcmc.report.view import View

_MOST_CELLS, _MOST_QUANTITIES = 4, 4


def rank_figure(view: View, recovery: pd.DataFrame, fits: pd.DataFrame) -> tuple[Figure, str]:
    """A row for each cell. Where there is not room for all, those that fail come first."""
    ranked = recovery[recovery["max_rank"].notna() & (recovery["failed"] < recovery["replicates"])]
    failing = ranked[ranked["calibrated"] == "no"]
    preferred = [*failing["cell"].unique()[: _MOST_CELLS - 1], *view.sample_of_cells(_MOST_CELLS)]
    present = set(ranked["cell"])
    cells = [cell for cell in dict.fromkeys([*preferred, *ranked["cell"]]) if cell in present]
    shown = [_shown(ranked[ranked["cell"] == cell]) for cell in sorted(cells[:_MOST_CELLS])]
    columns = max(map(len, shown), default=1)
    figure, axes = panels(len(shown) or 1, columns, height=2.3, sharey="row")
    for k, rows in enumerate(shown):
        in_row, own = axes[k * columns :][:columns], fits[fits["cell"] == rows["cell"].iloc[0]]
        in_row[0].set_ylabel("ECDF − diagonal")
        for panel, row in zip(in_row, rows.itertuples(), strict=False):
            _curve(panel, view, row, own.loc[own["quantity"] == row.quantity, "rank"], columns)
        for panel in in_row[len(rows) :]:
            panel.remove()
    caption = (
        "Each curve is the distribution function of the true values' ranks among the draws, less "
        "the diagonal, and its title says whether it is calibrated. With correct samplers, all the "
        f"curves keep within their grey bands at least {1 - FALSE_ALARMS:.0%} of the time. "
    )
    if len(failing):
        caption += (
            f"Here {len(ranked) - len(failing):,} of {len(ranked):,} do, and dots mark where those "
            f"of {listed(failing['name'])} leave. A hump or a dip means a biased posterior. A hump "
            "and then a dip means one that is too narrow, and the reverse one that is too wide."
        )
    else:
        caption += f"Here all {len(ranked):,} do." if len(ranked) else "No fit gave a rank."
    if (count := sum(map(len, shown))) < len(ranked):
        caption += f" The figure has room for {count}, and takes those that leave first."
    return figure, caption + left_out(recovery)


def _shown(rows: pd.DataFrame) -> pd.DataFrame:
    """Of one cell. Its last row is the log likelihood's, which speaks for all the variables."""
    urgency = 2 * (rows.index == rows.index[-1]) + (rows["calibrated"] == "no")
    return rows[rows.index.isin(urgency.nlargest(_MOST_QUANTITIES).index)].sort_index()


def _curve(axes: Axes, view: View, row: Any, ranks: "pd.Series[float]", columns: int) -> None:
    total, most = int(ranks.count()), int(row.max_rank)
    counts, (low, high) = (
        rank_counts(np.asarray(ranks, np.float64), most),
        band(total, most, row.rank_level),
    )
    x = np.linspace(0, 1, most + 2)
    curve, *edges = (np.r_[0, own / total, 1] - x for own in (counts, low, high))
    outside = np.flatnonzero((counts < low) | (counts > high)) + 1
    axes.fill_between(x, *edges, color=GREY, alpha=0.25, linewidth=0)
    axes.axhline(0, **EXACT | {"linewidth": 0.6})
    axes.plot(x, curve, color=view.colours[row.sampler])
    axes.plot(x[outside], curve[outside], ".", color=BLACK, markersize=3.5)
    room = 96 // columns
    title = f"{shorten(row.name, room)}\n{shorten(row.quantity, room - 9)}: {row.calibrated}"
    axes.set_title(title, fontsize="small")
    axes.set(xlabel="Fractional rank", xlim=(0, 1))
    axes.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
