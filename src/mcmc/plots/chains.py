"""Traces, histograms and autocorrelations. Values are (chain, draw)."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcmc.arrays import Floats
from mcmc.errors import McmcWarning
from mcmc.plots.style import EXACT, PALETTE, legend_below, panels, shorten, styled

_MOST_POINTS = 2000  # of a trace; more cannot be seen


def _chain_style(chain: int) -> dict[str, Any]:
    return {"color": PALETTE[chain % len(PALETTE)], "label": f"chain {chain}" if chain < 6 else ""}


def trace(axes: Axes, values: Floats, name: str) -> None:
    every = -(-values.shape[1] // _MOST_POINTS)
    draws = np.arange(1, values.shape[1] + 1)[::every]
    for chain, own in enumerate(values):
        axes.plot(draws, own[::every], linewidth=0.5, alpha=0.8, **_chain_style(chain))
    axes.set(
        xlabel="Draw" if every == 1 else f"Draw (1 in {every} shown)", ylabel=shorten(name, 24)
    )
    axes.margins(x=0)
    axes.locator_params(axis="x", nbins=4)


def density(
    axes: Axes,
    values: Floats,
    name: str,
    log_weights: Floats | None = None,
    exact: Floats | None = None,
) -> None:
    """`exact` holds points and the true density there, as (2, n)."""
    axes.set(xlabel=shorten(name, 24), ylabel="Density")
    finite = values[np.isfinite(values)]
    if not finite.size:
        return
    ends = np.percentile(finite, [0.1, 99.9])
    low, high = ends if exact is None else (exact[0].min(), exact[0].max())
    if np.all(finite == np.round(finite)) and max(high, ends[1]) - min(low, ends[0]) < 200:
        edges = np.arange(np.floor(min(low, ends[0])) - 0.5, max(high, ends[1]) + 1)
    else:
        margin = max(1e-12 * abs(high), 0 if high > low else 0.5)
        edges = np.linspace(low - margin, high + margin, 51)
    for chain, own in enumerate(values):
        with np.errstate(invalid="ignore"):
            weights = (
                np.ones(len(own))
                if log_weights is None
                else np.exp(log_weights[chain] - log_weights[chain].max())
            )
            heights = np.histogram(own, edges, weights=weights)[0] / weights.sum() / np.diff(edges)
        outline = np.repeat(edges, 2), np.pad(np.repeat(np.nan_to_num(heights), 2), 1)
        axes.plot(*outline, linewidth=0.9, **_chain_style(chain))  # `stairs` is far slower
    if exact is not None:
        axes.plot(*exact, label="exact", **EXACT)
    axes.set_ylim(bottom=0)


def autocorrelation(axes: Axes, values: Floats, name: str) -> None:
    from mcmc import diagnostics

    axes.set(xlabel="Lag", ylabel="Autocorrelation", title=shorten(name, 24))
    if values.shape[1] < 4:
        return
    with warnings.catch_warnings(action="ignore", category=McmcWarning):  # a gap in the plot
        correlations = diagnostics.autocorrelation(values, values.shape[1] // 2)
    faded = np.flatnonzero(np.nan_to_num(correlations).mean(axis=0) < 0.05)
    for chain, own in enumerate(correlations[:, : max(20, 2 * faded[0]) if len(faded) else None]):
        axes.plot(own, linewidth=0.9, **_chain_style(chain))
    axes.axhline(0, **EXACT)


def chain_figure(
    values: Floats,
    names: Sequence[str],
    kinds: Sequence[str],
    log_weights: Floats | None = None,
    *,
    managed: bool = False,
) -> Figure:
    """`values` is (chain, draw, coordinate). Rows are coordinates; columns are kinds of plot."""
    with styled():
        height = 1.9 if len(names) > 1 else 3.0
        figure, axes = panels(len(names), len(kinds), height=height, managed=managed)
        for position, own in enumerate(axes):
            row, column = divmod(position, len(kinds))
            if kinds[column] == "density":
                density(own, values[..., row], names[row], log_weights)
            else:
                plot = trace if kinds[column] == "trace" else autocorrelation
                plot(own, values[..., row], names[row])
        legend_below(figure, axes, columns=6)
    return figure
