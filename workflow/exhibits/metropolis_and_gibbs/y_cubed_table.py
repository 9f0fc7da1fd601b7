"""Odette's table for a first Metropolis chain."""

import numpy as np
import pandas as pd

import mcmc
from mcmc.report.kit import (
    EXACT,
    RINGS,
    Exhibit,
    histogram,
    mean_with_error,
    panels,
    printed,
    rounded,
    trace,
)

BURN_IN, LENGTH = 1000, 10_000
LABELS = {
    "mean": "Mean of y²",
    "naive_se": "Standard error if independent",
    "varfact": "varfact",
    "se": "Standard error",
    "low": "95% interval from",
    "high": "95% interval to",
}


def exhibit(page: Exhibit) -> None:
    page.title = "One run and its error bar"
    target, runs = page.target("y_cubed"), page.replicates(400)
    y = mcmc.sample(
        target, mcmc.RandomWalk(), LENGTH, chains=runs, burn_in=BURN_IN, seed=page.seed
    )["y"]
    h = y**2
    mean, naive = h.mean(axis=1), h.std(axis=1, ddof=1) / np.sqrt(LENGTH)
    varfact = np.asarray(mcmc.diagnostics.correlation_time(h[:, None], "varfact"))
    se = naive * np.sqrt(varfact)
    ours = (mean, naive, varfact, se, mean - 1.96 * se, mean + 1.96 * se)

    theory = page.result("y_cubed").truth.iloc[0]
    time, independent = theory["correlation_time"], np.sqrt(theory["variance"] / LENGTH)
    exact = (theory["truth"], independent, time, independent * np.sqrt(time), np.nan, np.nan)
    rows = []
    for (key, label), values, truth in zip(LABELS.items(), ours, exact, strict=True):
        published = printed(f"cubed_{key}")
        page.claim(published.one_run(values, truth))
        rows.append(
            [label, published.text, f"{values[0]:.4f}", mean_with_error(values), rounded(truth, 4)]
        )

    figure, (left, right) = panels(1, 2, height=2.7, width_ratios=(3, 2))
    trace(left, y[:1, :2000], "y")
    histogram(right, varfact, np.linspace(10, 35, 31))
    right.axvline(time, label="exact", **EXACT)
    value = printed("cubed_varfact").value
    right.plot(value, 0, label="published", clip_on=False, **RINGS)
    right.set_xlabel("A run's varfact")
    right.legend()
    page.figure(
        "run",
        figure,
        f"""Only {theory["acceptance"]:.1%} of the steps are accepted, so the chain moves in spells
        and {rounded(time, 4)} draws are worth one. varfact, a sum of the first 40 autocorrelations,
        is each run's own estimate of that number.""",
    )
    page.table(
        pd.DataFrame(
            rows, columns=["", "Published", "Our first run", f"Mean of {runs} runs", "Exact"]
        ),
        f"{BURN_IN + LENGTH:,} steps, of which the first {BURN_IN:,} are dropped.",
    )
