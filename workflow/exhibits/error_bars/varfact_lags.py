"""Why a fixed 40 lags is not enough."""

from typing import Literal

import numpy as np
import pandas as pd

import mcmc
from mcmc import diagnostics
from mcmc.report.kit import (
    BLUE,
    EXACT,
    MARK,
    Exhibit,
    legend_below,
    logarithmic,
    mean_with_error,
    panels,
    rounded,
    walk_theory,
)

METHODS: dict[str, Literal["varfact", "batch_means", "sokal", "geyer"]] = {
    "varfact": "varfact",
    "Batch means": "batch_means",
    "Sokal": "sokal",
    "Geyer": "geyer",
}
Y_CUBED = mcmc.Target(
    density="y**3 * sin(y**4) * cos(y**5)", variables={"y": {"lower": 0, "upper": 1}}
)


def two_modes(second: float) -> mcmc.Target:
    """Karandikar's mixture, whose first mode is at 4."""
    formula = "logaddexp(-(x - 4)**2 / 8, -(x - second)**2 / 8)"
    return mcmc.Target(formula, ["x"], constants={"second": second})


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
