"""Karandikar's ten bimodal runs, among many of ours."""

import numpy as np
import pandas as pd

from mcmc.report.kit import (
    EXACT,
    RINGS,
    Exhibit,
    Printed,
    colours,
    histogram,
    legend_below,
    longest,
    normal_density,
    panels,
    printed,
    published_table,
    rounded,
    select,
    with_error,
)

PUBLISHED_LENGTH = 10_000


def exhibit(page: Exhibit) -> None:
    page.title = "Karandikar's ten bimodal runs"
    result, published = page.result("bimodal"), published_table("bimodal")
    means, squares = (
        longest(result.replicates, sampler="walk", quantity=name)["estimate"].to_numpy()
        for name in ("mean", "second_moment")
    )
    ours = {"mean": means, "sd": np.sqrt(squares - means**2), "variance": squares - means**2}
    theory = select(result.truth, sampler="walk", quantity="mean").iloc[0]
    truth = {
        "mean": theory["truth"],
        "sd": theory["variance"] ** 0.5,
        "variance": theory["variance"],
    }
    summary = longest(result.summary, sampler="walk", quantity="mean").iloc[0]
    sd = np.sqrt(theory["variance"] * theory["correlation_time"] / summary["length"])

    figure, (left, right) = panels(1, 2)
    theirs, colour = (
        pd.DataFrame(published).astype(float),
        colours(result.summary["sampler"])["walk"],
    )
    x = truth["mean"] + sd * np.linspace(-4, 4, 201)
    histogram(left, means, x[::8], color=colour, label="our runs")
    left.plot(x, normal_density(x, truth["mean"], sd), label="theory", **EXACT)
    left.plot(theirs["mean"], np.zeros(len(theirs)), label="published", clip_on=False, **RINGS)
    right.plot(means, ours["variance"], ".", color=colour, alpha=0.35)
    right.plot(theirs["mean"], theirs["variance"], **RINGS)
    left.set_xlabel("A run's mean")
    right.set(xlabel="A run's mean", ylabel="Its variance")
    legend_below(figure, [left])
    observed = np.sqrt(summary["variance"])
    page.figure(
        "runs",
        figure,
        f"""The published runs among {len(means):,} of ours. Theory gives a run's mean an sd of
        {rounded(sd)}, and ours have
        {with_error(observed, summary["variance_mcse"] / 2 / observed)}: the walk accepts
        {rounded(summary["acceptance"], 4)} of its steps (exactly,
        {rounded(theory["acceptance"], 4)}), but its {summary["length"]:,} kept draws are worth only
        {rounded(summary["length"] / theory["correlation_time"])} independent ones.""",
    )

    table = pd.DataFrame(published).add_prefix("Published ")
    first = pd.DataFrame(ours).head(len(table)).map(lambda x: f"{x:.6f}").add_prefix("Our ")
    page.table(table.join(first).fillna(""), "The text's ten runs, and our first ten.")
    for name, runs in ours.items():
        page.claim(printed(f"bimodal_{name}").fixed(truth[name]))
        repeats = printed(f"bimodal_{name}").uncounted
        for number, row in enumerate(published if summary["length"] == PUBLISHED_LENGTH else [], 1):
            claim = Printed(
                "Karandikar", f"bimodal run {number}, {name}", row[name], uncounted=repeats
            )
            page.claim(claim.one_run(runs, truth[name]))
