"""Where the divergences fall among the draws."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcmc.analysis.divergent import Divergent
from mcmc.arrays import Floats
from mcmc.formatting import rounded, small_percent
from mcmc.plots.style import GREY, VERMILION, legend_below, logarithmic, panels, shorten
from mcmc.report.view import View

_CLEAR = 2.5  # √n times Kolmogorov's distance, which chance passes once in 100,000
_LABELS = "All draws", "Draws whose step diverged"


def divergence_figure(view: View, found: Divergent) -> tuple[Figure, str]:
    layout = view.cells[found.cell].recipe.model.layout
    names = [layout.row_names[row] for row in layout.written]
    distances = np.array(list(map(_distance, found.points.T, found.among.T)))
    order = np.argsort(-np.where(layout.integer[layout.written], -1, distances), kind="stable")
    first, variables = order[0], [name.partition("[")[0] for name in names]
    # A neck lies between a scale and what it scales, which is another variable.
    pair = [first, *sorted(order[1:], key=lambda k: variables[k] == variables[first])[:1]]

    figure, (axes,) = panels(height=3.8)
    logs = [layout.lower[layout.written[k]] == 0 and _is_a_scale(found, k) for k in pair]
    if len(pair) == 1:
        _histograms(axes, found.points[:, first], found.among[:, first], logs[0])
    else:
        axes.plot(*found.among[:, pair].T, ".", color=GREY, alpha=0.3, mew=0, label=_LABELS[0])
        axes.plot(*found.points[:, pair].T, "x", color=VERMILION, mew=0.9, label=_LABELS[1])
        axes.set_ylabel(shorten(names[pair[1]]))
        if logs[1]:
            logarithmic(axes, "y")
    if logs[0]:
        logarithmic(axes, "x")
    axes.set(xlabel=shorten(names[first]), title=shorten(view.names[found.cell], 60))
    legend_below(figure, [axes])

    share = view.summary.loc[view.summary["cell"] == found.cell, "divergences"].iloc[-1]
    caption = f"In {view.names[found.cell]}, {small_percent(share)} of the steps diverged. "
    if distances[first] * np.sqrt(len(found.points)) > _CLEAR:
        caption += _place(names[first], found.points[:, first], found.among[:, first])
    else:
        caption += "They do not clearly gather in one place."
    chosen = ", in the two coordinates where they gather most" * (len(names) > 2)
    return figure, f"{caption} These are draws of the first replicates{chosen}."


def _distance(some: Floats, among: Floats) -> float:
    """Kolmogorov's, between their distribution functions."""
    some, among = np.sort(some), np.sort(among)
    own, others = (np.searchsorted(x, among, "right") / len(x) for x in (some, among))
    return float(np.abs(own - others).max())


def _is_a_scale(found: Divergent, k: int) -> bool:
    values = np.concatenate([found.points[:, k], found.among[:, k]])
    return bool(0 < 10 * values.min() < values.max())


def _histograms(axes: Axes, some: Floats, among: Floats, log: bool) -> None:
    both = np.concatenate([some, among])
    edges = np.histogram_bin_edges(np.log(both) if log else both, 40)
    edges = np.exp(edges) if log else edges
    others, own = (np.histogram(x, edges)[0] / len(x) for x in (among, some))
    axes.stairs(others, edges, fill=True, color=GREY, alpha=0.4, label=_LABELS[0])
    axes.stairs(own, edges, color=VERMILION, linewidth=1.4, label=_LABELS[1])
    axes.set_ylabel("Share of each")


def _place(name: str, some: Floats, among: Floats) -> str:
    """The range that holds half of the divergences and the least of the other draws."""
    low, middle, high = np.quantile(some, [0.25, 0.5, 0.75])
    shares = {
        f"below {rounded(middle, 2)}": np.mean(among <= middle),
        f"above {rounded(middle, 2)}": np.mean(among >= middle),
        f"between {rounded(low, 2)} and {rounded(high, 2)}": np.mean(
            (low <= among) & (among <= high)
        ),
        f"outside {rounded(low, 2)} to {rounded(high, 2)}": np.mean(
            (among <= low) | (high <= among)
        ),
    }
    place = min(shares, key=shares.__getitem__)
    share = small_percent(float(shares[place]))
    return f"Half of them have {name} {place}, where only {share} of all the draws lie."
