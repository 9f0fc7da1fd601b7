"""Why a rejection must repeat the current state."""

import numpy as np

import mcmc
from mcmc.report.kit import (
    BLUE,
    EXACT,
    VERMILION,
    Exhibit,
    dashed,
    histogram,
    legend_below,
    mean_with_error,
    normal_density,
    panels,
    rounded,
)

SCALE = 2.4


def exhibit(page: Exhibit) -> None:
    page.title = "A rejection must count"
    target, walk = mcmc.Target("-x**2 / 2", ["x"]), mcmc.RandomWalk(scale=SCALE)
    start, runs = {"x": "normal(0, 1)"}, page.replicates(128)
    chains = mcmc.sample(
        target, walk, page.length(20_000), chains=runs, start=start, seed=page.seed
    )["x"]
    # Proposing again until one is accepted gives the same chain with its repeats struck out.
    retried = [chain[1:][np.diff(chain) != 0] for chain in chains]

    # Its law is the target times the chance of leaving each point.
    x = np.linspace(-8, 8, 801)
    step, density = x[1] - x[0], normal_density(x)
    flow = normal_density(x[:, None] - x, sd=SCALE) * np.minimum.outer(density, density)
    law = flow.sum(axis=1) / flow.sum() / step

    figure, (left, right) = panels(1, 2, height=2.9, sharey=True)
    histogram(left, chains, x[200:601:8], color=BLUE)
    histogram(right, np.concatenate(retried), x[200:601:8], color=VERMILION)
    right.plot(x, law, label="exact law of retrying", **dashed(VERMILION))
    for axes, title in ((left, "Repeat the state"), (right, "Propose again")):
        axes.plot(x, density, label="target", **EXACT)
        axes.set(title=title, xlabel="x", xlim=(-4, 4))
        axes.label_outer()
    legend_below(figure, [left, right])
    page.figure(
        "retrying",
        figure,
        f"""Steps of sd {SCALE} on a standard normal. Repeating the state gives a variance of
        {mean_with_error(np.mean(chains**2, axis=1))}. Proposing until one is accepted, as Gormley's
        notes have it, spends too little time where moves are hard to make, and gives
        {mean_with_error([np.mean(chain**2) for chain in retried])}; exactly,
        {rounded(step * law @ x**2, 5)}.""",
    )
