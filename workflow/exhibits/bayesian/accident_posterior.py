"""The closing problem of the 36-350 notes: histograms against exact posteriors."""

import numpy as np
import pandas as pd

import mcmc
from mcmc.report.kit import (
    EXACT,
    Exhibit,
    histogram,
    integrated,
    longest,
    panels,
    rounded,
    with_error,
)

SHAPE = 2
PRIORS = {"gamma": f"gamma_logpdf(rate, {SHAPE}, 1)", "lognormal": "lognormal_logpdf(rate, 0.5, 1)"}


def exhibit(page: Exhibit) -> None:
    page.title = "The posterior of a rate"
    summary = longest(page.result("accident_rate").summary).sort_values(["lognormal", "x"])
    sampler = mcmc.MetropolisHastings(proposal={"rate": "lognormal(log(rate), 1.4)"})
    figure, axes = panels(2, 3, height=2.1, sharex="col")
    rows = []
    for own, (_, row) in zip(axes, summary.iterrows(), strict=True):
        prior, x = list(PRIORS)[int(row["lognormal"])], row["x"]
        formula = f"exponential_logpdf(x, rate) + {PRIORS[prior]}"
        target = mcmc.Target(formula, {"rate": {"lower": 0}}, constants={"x": x})
        draws = mcmc.sample(target, sampler, page.length(20_000), burn_in=200, seed=page.seed)
        rate = np.linspace(0, 10 / (1 + x), 161)
        histogram(own, draws["rate"], rate[::4])
        log_density = (
            target.log_density(rate[:, None]) - integrated(target, lambda x: x).log_normalizer
        )
        own.plot(rate, np.exp(log_density), **EXACT)
        own.set(title=f"{prior} prior, x = {x:g}", xlabel="Rate")
        own.set_ylabel(own.get_ylabel() if own in axes[::3] else "")
        closed = rounded((SHAPE + 1) / (1 + x), 5) if prior == "gamma" else ""
        observed = with_error(row["mean"], row["bias_mcse"])
        rows.append([prior, f"{x:g}", observed, rounded(row["truth"], 5), closed])
    page.figure(
        "posteriors",
        figure,
        f"""A long wait x points to a low rate. The chain never needs the normalising constant,
        which the dashed densities get by quadrature. With the gamma prior they are
        gamma({SHAPE + 1}, 1 + x).""",
    )
    page.fold()
    columns = ["Prior", "x", "Mean of the runs", "Quadrature", "(a + 1) / (1 + x)"]
    page.table(pd.DataFrame(rows, columns=columns), "The posterior mean of the rate.")
