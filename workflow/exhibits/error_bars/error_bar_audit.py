"""How often each kind of error bar covers the truth, and how often R-hat passes a wrong run."""

import warnings

import numpy as np
import pandas as pd
from varfact_lags import Y_CUBED, two_modes

import mcmc
from mcmc import diagnostics
from mcmc.report.kit import (
    BLACK,
    EXACT,
    MARKERS,
    PALETTE,
    Exhibit,
    Floats,
    integrated,
    legend_below,
    logarithmic,
    panels,
)

CHAINS, RUNS, AT_ONCE = 4, 200, 40
LENGTHS = (100, 1000, 10_000)
METHODS = ("Naive", "varfact", "Batch means", "Geyer")
NORMAL, LAPLACE = mcmc.Target("-x**2 / 2", ["x"]), mcmc.RandomWalk(step="laplace")
CASES = {  # target, sampler and start
    "Normal, tuned steps": (NORMAL, mcmc.RandomWalk(scale=2.4), "normal(0, 3)"),
    "Normal, short steps": (NORMAL, mcmc.RandomWalk(scale=0.2), "normal(0, 3)"),
    "The y³ chain": (Y_CUBED, mcmc.RandomWalk(), "uniform(0, 1)"),
    "Two modes": (two_modes(16), LAPLACE, "laplace(0, 1)"),
    "Far modes, spread starts": (two_modes(30), LAPLACE, "uniform(0, 34)"),
    "Far modes, one start": (two_modes(30), LAPLACE, "laplace(0, 1)"),
}


def exhibit(page: Exhibit) -> None:
    page.title = "An audit of error bars"
    runs, lengths = page.replicates(RUNS), sorted({page.length(n) for n in LENGTHS})
    page.text(
        f"""A run here is {CHAINS} chains, after 1000 steps of burn-in. Its 95% interval for the
        mean is ± 1.96 sd √(τ / n), with τ taken as 1 (naive) or estimated in one of three ways. A
        run is wrong if it misses the mean by over a fifth of the target's sd, and it passes if its
        R-hat is under 1.01. An interval that cannot be computed counts as a miss."""
    )
    frames = []
    for title, (target, sampler, law) in CASES.items():
        mean, square = integrated(target, lambda x: np.hstack([x, x**2])).values
        for first in range(0, runs, AT_ONCE):
            count, start = min(AT_ONCE, runs - first), {target.names[0]: law}
            x = mcmc.sample(
                target,
                sampler,
                lengths[-1],
                chains=count * CHAINS,
                burn_in=1000,
                start=start,
                seed=page.seed + first,
            ).values.reshape(count, CHAINS, -1)
            for length in lengths:
                with warnings.catch_warnings(action="ignore", category=mcmc.McmcWarning):
                    found = _judge(x[..., :length], mean, np.sqrt(square - mean**2))
                frames.append(found.assign(Target=title, Length=length))
    shares = pd.concat(frames).groupby(["Target", "Length"], sort=False).mean()

    figure, axes = panels(2, 3, height=2.5, sharex=True, sharey=True)
    for own, title in zip(axes, CASES, strict=True):
        rows = shares.xs(title)
        for k, method in enumerate(METHODS):
            share, offset = rows[method], 1.07 ** (k - 1.5)
            margin = 1.96 * np.sqrt(share * (1 - share) / runs)
            own.errorbar(
                rows.index * offset,
                100 * share,
                100 * margin,
                color=PALETTE[k],
                marker=MARKERS[k],
                label=method,
            )
        own.plot(
            100 * rows["Wrong, yet passes"], ":x", color=BLACK, label="wrong, yet passes R-hat"
        )
        own.axhline(95, **EXACT)
        own.set(
            title=title, xlabel="Draws in each chain", ylabel="Share of runs (%)", ylim=(-4, 104)
        )
        logarithmic(own, "x")
        own.label_outer()
    legend_below(figure, axes, columns=5)
    last = shares.xs(lengths[-1], level="Length")
    page.figure(
        "coverage",
        figure,
        f"""Honest intervals would cover the truth in 95% of runs, the dashed line. At
        {lengths[-1]:,} draws on two modes, Geyer's cover {last["Geyer"]["Two modes"]:.1%},
        varfact's {last["varfact"]["Two modes"]:.1%} and the naive ones
        {last["Naive"]["Two modes"]:.1%}. No method sees a mode that no chain visits: with far
        modes and one start, {last["Wrong, yet passes"]["Far modes, one start"]:.1%} of runs
        are wrong and still pass R-hat. Spreading the starts makes that
        {last["Wrong, yet passes"]["Far modes, spread starts"]:.1%}.""",
    )
    page.table(
        shares.map(lambda share: f"{share:.0%}").reset_index(),
        f"""Coverage by method, and the verdicts of R-hat, over {runs} runs. No standard error is
        above {50 / runs**0.5:.1f} points.""",
    )
    page.csv("audit", shares.reset_index())


def _judge(x: Floats, truth: float, sd: float) -> pd.DataFrame:
    """A row of yes and no for each run. `x` is (run, chain, draw)."""
    errors = np.abs(x.mean(axis=(1, 2)) - truth)
    naive = 1.96 * x.std(axis=(1, 2), ddof=1) / np.sqrt(x[0].size)
    times = (
        1.0,
        diagnostics.correlation_time(x, "varfact"),
        diagnostics.correlation_time(x, "batch_means"),
        diagnostics.correlation_time(x, "geyer"),
    )
    covered = {
        name: errors**2 <= naive**2 * time for name, time in zip(METHODS, times, strict=True)
    }
    wrong, passes = errors > sd / 5, diagnostics.rhat(x) < 1.01
    verdicts = {"Wrong": wrong, "Passes R-hat": passes, "Wrong, yet passes": wrong & passes}
    return pd.DataFrame(covered | verdicts)
