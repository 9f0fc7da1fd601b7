"""Bender's two figures."""

import math

import numpy as np

import mcmc
from mcmc.report.kit import (
    EXACT,
    GREY,
    Exhibit,
    between,
    colours,
    logarithmic,
    panels,
    printed,
    rounded,
    select,
    walk_theory,
)

PUBLISHED_RUNS = 20


def exhibit(page: Exhibit) -> None:
    page.title = "Bender's figures"
    result = page.result("integration")
    _running_error(page, result.truth["truth"].iloc[0])
    _error_against_length(page, result)


def _running_error(page: Exhibit, truth: float) -> None:
    target = page.target("integration")
    walk, length = mcmc.RandomWalk(step="uniform", scale=5), page.length(100_000)
    x = mcmc.sample(target, walk, length, chains=5, seed=page.seed)["x"]
    n = np.arange(1, length + 1)
    errors, shown = np.cumsum(9 * x**2, axis=1) / n / truth - 1, np.s_[99::100]
    theory = walk_theory(target, 2, "uniform", 5)
    band = 1.96 * 9 * np.sqrt(theory.variance[0] * theory.correlation_time[0] / n) / truth
    figure, (axes,) = panels(height=3)
    axes.plot(n[shown], 100 * errors[:, shown].T, linewidth=0.9)
    axes.plot(n[shown], 100 * band[shown], label="95% of runs, in theory", **EXACT)
    axes.plot(n[shown], -100 * band[shown], **EXACT)
    axes.set(xlabel="Steps", ylabel="Relative error (%)", xlim=(0, length), ylim=(-8, 8))
    axes.legend()
    page.figure(
        "running",
        figure,
        f"""The text's first figure: five runs with steps of up to 5. They err on both sides, inside
        a band that narrows as 1/√n. After {length:,} steps the worst is off by
        {np.abs(errors[:, -1]).max():.2%}.""",
    )


def _error_against_length(page: Exhibit, result: mcmc.StudyResult) -> None:
    summary, theory, rate = (
        select(table, sampler="metropolis")
        for table in (result.summary, result.truth, result.rates)
    )
    truth, fit, n = theory["truth"].iloc[0], rate.iloc[0], summary["length"].to_numpy()
    constant = math.sqrt(2 / math.pi * (theory["variance"] * theory["correlation_time"]).iloc[0])
    colour = colours(result.summary["sampler"])["metropolis"]
    figure, (axes,) = panels()
    errors, margins = (summary[name] / truth for name in ("mean_abs_error", "mean_abs_error_mcse"))
    axes.errorbar(n, errors, 1.96 * margins, fmt="o", color=colour, label="mean over the runs")
    axes.plot(n, np.exp(fit["intercept"]) * n ** fit["slope"] / truth, color=colour, label="fitted")
    axes.plot(n, constant / truth / np.sqrt(n), label="exact for long runs", **EXACT)
    axes.plot(n[:-1], errors[1:], label="as the appendix pairs them", color=GREY, linestyle=":")
    logarithmic(axes)
    axes.set(xlabel="Steps n", ylabel="Mean absolute relative error")
    axes.legend()
    page.figure(
        "slope",
        figure,
        f"""The text's second figure, with steps of up to 2. The fitted slope is
        {between(fit["slope"], fit["slope_low"], fit["slope_high"], 3)}, and the exact line is
        {rounded(constant / truth, 5)}/√n. The appendix plots each error against half its length,
        which lowers the line by √2 and leaves the slope alone.""",
    )
    if n[-1] == 2**21:
        # The experiment many times over: 20 of our runs at each length, chosen afresh for each.
        runs = select(result.replicates, sampler="metropolis")["estimate"].to_numpy()
        absolute = np.abs(runs - truth).reshape(len(n), -1)[1:]
        generator = np.random.default_rng(page.seed)
        means = [generator.choice(row, (1000, PUBLISHED_RUNS)).mean(axis=1) for row in absolute]
        page.claim(printed("slope").one_run(np.polyfit(np.log(n[1:]), np.log(means), 1)[0], -0.5))
