"""The AR(1) problem of the 36-350 notes: autocovariance, correlation time and eigenvalues."""

from typing import Literal

import numpy as np
import pandas as pd

import mcmc
from mcmc import diagnostics
from mcmc.report.kit import (
    PALETTE,
    Exhibit,
    dashed,
    legend_below,
    mean_with_error,
    normal_density,
    panels,
    rounded,
)

METHODS: dict[str, Literal["geyer", "sokal", "batch_means"]] = {
    "Geyer": "geyer",
    "Sokal": "sokal",
    "Batch means": "batch_means",
}


def exhibit(page: Exhibit) -> None:
    page.title = "The autoregression, where all is known"
    figure, (left, right) = panels(1, 2, height=3)
    length, lags, ranks, rows = page.length(20_000), np.arange(21), np.arange(8), []
    for phi, colour in zip((0.9, 0.5, -0.5), PALETTE, strict=False):
        # The recursion is reversible, so as a proposal it is always accepted.
        target = mcmc.Target("-(1 - phi**2) * y**2 / 2", ["y"], constants={"phi": phi})
        recursion = mcmc.MetropolisHastings(proposal={"y": "normal(phi * y, 1)"})
        y = mcmc.sample(target, recursion, length, chains=32, burn_in=200, seed=page.seed)["y"]
        left.plot(
            diagnostics.autocovariance(y, lags[-1]).mean(axis=0),
            "o",
            color=colour,
            label=f"φ = {phi}",
        )
        left.plot(phi**lags / (1 - phi**2), **dashed(colour))

        grid = np.linspace(-8, 8, 201) / np.sqrt(1 - phi**2)
        kernel = normal_density(grid - phi * grid[:, None])
        chain = mcmc.MarkovChain(kernel / kernel.sum(axis=1, keepdims=True))
        right.plot(chain.eigenvalues(len(ranks)).real, "o", color=colour)
        right.plot(phi**ranks, **dashed(colour))

        time = (1 + phi) / (1 - phi)
        times = (diagnostics.correlation_time(y[:, None], method) for method in METHODS.values())
        rows.append([phi, rounded(time), *map(mean_with_error, times), rounded(length / time)])
    left.set(xlabel="Lag b", ylabel="Autocovariance", xticks=lags[::5])
    right.set(xlabel="k", ylabel="Eigenvalue of the kernel")
    legend_below(figure, [left])
    page.figure(
        "autoregression",
        figure,
        """Y′ = φY + standard normal noise. The autocovariances of simulated runs follow φᵇ / (1 −
        φ²), dashed. Its kernel, cut into 201 cells, has the eigenvalues φᵏ: infinitely many in the
        limit, but with a gap below 1.""",
    )
    page.table(
        pd.DataFrame(rows, columns=["φ", "(1 + φ) / (1 − φ)", *METHODS, "Effective draws"]),
        f"""The correlation time τ = 1 + 2(ρ₁ + ρ₂ + …), exact and as estimated from runs of
        {length:,}. With φ below zero the draws are better than independent ones, and Sokal's window
        closes too soon.""",
    )
