"""Why a fixed 40 lags is not enough."""

from typing import Literal

import numpy as np
import pandas as pd
from _shared import Y_CUBED, mean_with_error, two_modes, walk_theory

import mcmc
from mcmc import diagnostics
from mcmc.formatting import rounded
from mcmc.plots.style import BLUE, EXACT, MARK, legend_below, logarithmic, panels
from mcmc.report.exhibit import Exhibit

METHODS: dict[str, Literal["varfact", "batch_means", "sokal", "geyer"]] = {
    "varfact": "varfact",
    "Batch means": "batch_means",
    "Sokal": "sokal",
    "Geyer": "geyer",
}
CASES: dict[str, tuple[mcmc.Target, int, Literal["normal", "laplace"]]] = {
    "The y³ chain": (Y_CUBED, 2, "normal"),
    "The bimodal walk, unthinned": (two_modes(16), 1, "laplace"),
}


def exhibit(page: Exhibit) -> None:
    page.title = "Forty lags are not always enough"
    figure, axes = panels(1, 2, height=3)
    length, rows = page.length(200_000), []
    for own, (title, (target, power, step)) in zip(axes, CASES.items(), strict=True):
        draws = mcmc.sample(
            target, mcmc.RandomWalk(step=step), length, chains=8, burn_in=5000, seed=page.seed
        )
        x, time = (
            draws.values[..., 0] ** power,
            walk_theory(target, power, step, 1).correlation_time[0],
        )
        sums = (
            2 * np.cumsum(diagnostics.autocorrelation(x, min(int(8 * time), length // 2)), axis=1)
            - 1
        )
        lags = np.arange(1, sums.shape[1])
        own.plot(lags, sums[:, 1:].T, color=BLUE, linewidth=0.7, alpha=0.6)
        own.axhline(time, label="exact", **EXACT)
        own.axvline(40, label="40 lags", **MARK)
        own.set(title=title, xlabel="Lags summed", ylim=(0, None))
        logarithmic(own, "x")
        times = (diagnostics.correlation_time(x[:, None], method) for method in METHODS.values())
        rows.append([title, rounded(time, 4), *map(mean_with_error, times)])
    axes[0].set_ylabel("1 + 2 × sum of autocorrelations")
    legend_below(figure, axes)
    page.figure(
        "sums",
        figure,
        f"""Each line is one run of {length:,} steps. The sum must go on until it levels off. Forty
        lags nearly do for Odette's chain, but stop far short on Karandikar's.""",
    )
    page.table(
        pd.DataFrame(rows, columns=["Correlation time", "Exact", *METHODS]),
        "The other three methods choose their window from the run.",
    )
