"""The message of the 36-350 notes, decoded by a chain and by listing every candidate."""

from itertools import product

import numpy as np
import pandas as pd

import mcmc
from mcmc.report.kit import (
    BLACK,
    GREY,
    Exhibit,
    colours,
    legend_below,
    longest,
    mean_with_error,
    panels,
    rounded,
)


def exhibit(page: Exhibit) -> None:
    page.title = "Which message was sent?"
    data = page.data("noisy_channel")
    received, size = data["received"].to_numpy(), len(data)
    target = mcmc.Target(
        "sum(bernoulli_logpdf(bit != received, 0.2))"
        " + sum(bernoulli_logpdf(bit[1:] == bit[:-1], 0.85))",
        {"bit": {"lower": 0, "upper": 1, "integer": True, "size": size}},
        data={"received": received},
    )
    messages = np.array(list(product((0, 1), repeat=size)))
    posterior = np.exp(target.log_density(messages))
    posterior /= posterior.sum()

    summary = longest(page.result("noisy_channel").summary)
    figure, (axes,) = panels(height=2.8)
    places = np.arange(size)
    axes.bar(places, posterior @ messages, color=GREY, alpha=0.3, label="exact")
    for offset, (name, colour) in zip(
        (-0.15, 0.15), colours(summary["sampler"]).items(), strict=True
    ):
        rows = summary[summary["sampler"] == name]
        margin = 1.96 * np.sqrt(rows["variance"])
        axes.errorbar(places + offset, rows["mean"], margin, fmt="o", color=colour, label=name)
    axes.plot(places, received, "x", color=BLACK, label="received", clip_on=False)
    axes.set(xlabel="Bit", ylabel="Chance that a 1 was sent", xticks=places)
    legend_below(figure, [axes], columns=4)
    likeliest = np.argsort(-posterior)[:5]
    changed = np.sum(messages[likeliest[0]] != received)
    page.figure(
        "bits",
        figure,
        f"""Bits tend to repeat, so a lone one is doubted: the likeliest message changes {changed}
        of the {size} that were received. Bars around the dots hold 95% of runs.""",
    )
    draws = mcmc.sample(
        target, mcmc.Gibbs(), page.length(2000), chains=32, burn_in=200, seed=page.seed
    )
    table = {
        "Message": ["".join(map(str, message)) for message in messages[likeliest]],
        "Exact": [rounded(chance, 4) for chance in posterior[likeliest]],
        "Share of a Gibbs chain": [
            mean_with_error((draws["bit"] == message).all(axis=2).mean(axis=1))
            for message in messages[likeliest]
        ],
    }
    page.table(pd.DataFrame(table), f"The likeliest of the {len(messages):,} messages.")
