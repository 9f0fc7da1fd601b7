"""Gormley's formulas for the cost of dimension, beside runs."""

import numpy as np
from numpy.typing import ArrayLike

import mcmc
from mcmc.report.kit import (
    BLUE,
    EXACT,
    MARK,
    Exhibit,
    Floats,
    logarithmic,
    longest,
    panels,
    rounded,
)


def weight_variance(sigma: ArrayLike, dimension: ArrayLike) -> Floats:
    square = np.square(sigma)
    variance: Floats = (square / (2 - 1 / square)) ** (np.asarray(dimension) / 2) - 1
    return variance


def exhibit(page: Exhibit) -> None:
    page.title = "The cost of each dimension"
    rejection = longest(page.result("curse_of_dimension").summary, sampler="rejection")
    sigma = page.target("curse_of_dimension").constants["sigma"]
    dimensions, every = rejection["D"].astype(int), np.arange(1, 17)
    figure, (left, middle, right) = panels(1, 3, height=2.8)
    left.plot(dimensions, rejection["acceptance"], "o", color=BLUE)
    left.plot(every, sigma**-every, **EXACT)
    left.set(title=f"Rejection, σ = {sigma}", xlabel="Dimension D", ylabel="Acceptance rate")

    sampler = mcmc.Importance(proposal={"z": f"normal(0, {sigma})"})
    for dimension in dimensions:
        target = mcmc.Target("sum(normal_logpdf(z, 0, 1))", {"z": {"size": dimension}})
        logs = mcmc.sample(target, sampler, 1000, chains=32, seed=page.seed).log_weights
        assert logs is not None
        variances = np.exp(logs).var(axis=1, ddof=1)
        margin = 1.96 * variances.std(ddof=1) / np.sqrt(len(variances))
        middle.errorbar(dimension, variances.mean(), margin, fmt="o", color=BLUE)
    middle.plot(every, weight_variance(sigma, every), **EXACT)
    middle.set(
        title=f"Importance, σ = {sigma}", xlabel="Dimension D", ylabel="Variance of a weight"
    )

    sigmas = 0.5**0.5 + np.geomspace(1e-3, 1.8, 300)
    right.plot(sigmas, 1 + weight_variance(sigmas, 4), **EXACT)
    right.axvline(0.5**0.5, **MARK)
    right.set(
        title="Importance, D = 4", xlabel="Proposal's sd σ", ylabel="1 + variance", ylim=(0.8, 100)
    )
    for axes in (left, right):
        logarithmic(axes, "y")
    page.figure(
        "curse",
        figure,
        f"""Dots are runs and dashes are exact. Rejection accepts σ^−D of its proposals, so that at
        D = 100 it would keep one in {rounded(sigma**100, 2)}. The weights' variance,
        (σ² / (2 − 1/σ²))^(D/2) − 1, would be {rounded(float(weight_variance(sigma, 100)), 2)}.
        It is finite only to the right of the dotted line, σ = 1/√2.""",
    )
