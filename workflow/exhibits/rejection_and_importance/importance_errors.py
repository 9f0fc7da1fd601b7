"""Odette's two importance samplers, and the standard error of each."""

import numpy as np
import pandas as pd

import mcmc
from mcmc.report.kit import (
    EXACT,
    RINGS,
    Exhibit,
    colours,
    explained,
    histogram,
    legend_below,
    mean_with_error,
    normal_density,
    panels,
    printed,
    rounded,
    select,
    with_error,
)

DRAWS = 5000


def exhibit(page: Exhibit) -> None:
    page.title = "The standard error of a weighted mean"
    target = page.target("half_normal")
    sampler, runs = mcmc.Importance(proposal={"x": "exponential(2)"}), page.replicates(400)
    draws = mcmc.sample(target, sampler, DRAWS, chains=runs, seed=page.seed)
    assert draws.log_weights is not None
    x, w = draws["x"], np.exp(draws.log_weights)
    shares = w / w.sum(axis=1, keepdims=True)
    ratio = np.sum(shares * x, axis=1)
    found = {  # each run's estimate, and its standard error
        "importance": (np.mean(w * x, axis=1), np.std(w * x, axis=1, ddof=1) / np.sqrt(DRAWS)),
        "self_normalized": (ratio, np.sqrt(np.sum((shares * (x - ratio[:, None])) ** 2, axis=1))),
    }

    mistaken = np.std(DRAWS * shares, axis=1, ddof=1)  # the text's sqrt(var(W / mean(W)))

    truths = page.result("half_normal").truth
    figure, axes = panels(1, 2, height=2.9, sharex=True, sharey=True)
    rows = []
    for own, (name, (estimates, errors)) in zip(axes, found.items(), strict=True):
        theory = select(truths, sampler=name).iloc[0]
        truth, se = (
            theory["truth"],
            np.sqrt(theory["variance"] * theory["correlation_time"] / DRAWS),
        )
        grid = truth + np.linspace(-0.07, 0.07, 141)
        histogram(own, estimates, grid[::4], color=colours(truths["sampler"])[name])
        own.plot(grid, normal_density(grid, truth, se), label="theory", **EXACT)
        mean = printed(f"{name}_mean")
        own.plot(mean.value, 0, label="published", clip_on=False, **RINGS)
        own.set(title=name, xlabel="Estimate")
        own.label_outer()
        page.claim(mean.one_run(estimates, truth))
        for number, power in ((printed(f"{name}_variance"), 2), (printed(f"{name}_se"), 1)):
            claim = number.one_run(errors**power, se**power)
            page.claim(
                explained(claim, number.one_run(mistaken**power)) if number.erratum else claim
            )
        sd = estimates.std(ddof=1)
        observed = with_error(sd, sd / np.sqrt(2 * runs))
        rows.append(
            [name, rounded(se, 5), observed, mean_with_error(errors), printed(f"{name}_se").text]
        )
    legend_below(figure, axes)
    page.figure(
        "estimates",
        figure,
        f"""{runs} estimates of the half-normal's mean, each from {DRAWS:,} weighted draws. Dividing
        by the sum of the weights needs no normalising constant, and here it also lowers the
        error.""",
    )
    page.table(
        pd.DataFrame(
            rows, columns=["Standard error", "Exact", "Sd over runs", "From one run", "Published"]
        ),
        f"""With weights w that sum to one, a run's standard error is √Σ w² (x − mean)². The text
        prints the sd of the weights scaled to a mean of one, which in our runs is
        {mean_with_error(mistaken)} and does not fall with n.""",
    )
