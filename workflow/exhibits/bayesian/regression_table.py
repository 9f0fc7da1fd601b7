"""Odette's regression: the summary table, traces and densities."""

import numpy as np
import pandas as pd

import mcmc
from mcmc.report.kit import (
    EXACT,
    Exhibit,
    Printed,
    chain_figure,
    integrated,
    published_table,
    rounded,
)

STEPS, PERCENTS = 20_000, (2.5, 25, 50, 75, 97.5)


def exhibit(page: Exhibit) -> None:
    page.title = "The regression's summary table"
    target = page.target("regression")
    walk, runs = mcmc.RandomWalk(scale=[0.1, 0.5, 0.3]), page.replicates(128)
    draws = mcmc.sample(target, walk, STEPS, chains=runs, start=[4, 2, 8], seed=page.seed)
    means, squares = np.split(integrated(target, lambda x: np.hstack([x, x**2])).values, 2)

    rows = []
    for published, mean, square in zip(published_table("regression"), means, squares, strict=True):
        name = published.pop("variable")
        x = draws[name]
        sd = x.std(axis=1, ddof=1)
        errors = sd / np.sqrt(STEPS), np.asarray(mcmc.diagnostics.mcse(x[:, None]))
        ours = [x.mean(axis=1), sd, *errors, *np.percentile(x, PERCENTS, axis=1)]
        exact = [mean, np.sqrt(square - mean**2), *[np.nan] * (len(ours) - 2)]
        for (column, text), values, truth in zip(published.items(), ours, exact, strict=True):
            repeats = "It is the sd over √n." if column == "naive se" else ""
            claim = Printed("Odette", f"regression {name}, {column}", text, uncounted=repeats)
            page.claim(claim.one_run(values, truth))
        rows += [
            [f"{name}, published", *published.values()],
            [f"{name}, our first run", *(rounded(values[0], 4) for values in ours)],
            [f"{name}, exact", *(rounded(truth, 5) for truth in exact)],
        ]
    page.table(
        pd.DataFrame(rows, columns=["", *published]),
        f"""{STEPS:,} steps from the text's start, with none dropped. The naive standard error takes
        the draws as independent; the time-series one does not.""",
    )
    figure = chain_figure(draws.values[:1], draws.names, ["trace", "density"])
    for axes, mean in zip(figure.axes[1::2], means, strict=True):
        axes.axvline(mean, **EXACT)
    figure.legends.clear()
    page.figure(
        "chain",
        figure,
        f"""Our first run, with the exact means dashed. It accepts {draws.acceptance[0]:.0%} of its
        steps, which are too short for the intercept and for sigma.""",
    )
