"""Odette's small chains: churn, a cycle, and four states."""

import numpy as np
import pandas as pd

import mcmc
from mcmc.report.kit import Exhibit, mean_with_error, panels, printed, rounded

ALPHA, BETA = 0.3, 0.1  # the chances of opening an account, and of closing one
FOUR_STATES = mcmc.MarkovChain(
    [[0.2, 0.3, 0.5, 0], [0, 0.1, 0.1, 0.8], [0.5, 0.2, 0, 0.3], [0.3, 0.1, 0.3, 0.3]],
    states=[1, 2, 3, 4],
)


def exhibit(page: Exhibit) -> None:
    page.title = "Three small chains"
    churn = mcmc.MarkovChain([[1 - ALPHA, ALPHA], [BETA, 1 - BETA]], states=["closed", "open"])
    cycle = mcmc.MarkovChain(np.roll(np.eye(3), 1, axis=1), states=["A", "B", "C"])
    figure, (whole,) = panels(height=4.2)
    whole.remove()
    axes = figure.subplot_mosaic("ac;bc", height_ratios=(2, 3), width_ratios=(2, 3)).values()
    for own, (title, chain) in zip(
        axes, {"Churn": churn, "Four states": FOUR_STATES, "A cycle": cycle}.items(), strict=True
    ):
        chain.diagram(own).set_title(title, loc="center")
    page.figure(
        "diagrams",
        figure,
        f"""An open account is open two periods later with chance αβ + (1 − β)² =
        {rounded(ALPHA * BETA + (1 - BETA) ** 2)}, a sum over two paths, and the square of the
        matrix gives {rounded(churn.power(2)[1, 1])}. The cycle has period {cycle.period}: it has a
        stationary law, but never settles into it.""",
    )

    chain, steps = FOUR_STATES, page.length(10_000)
    (law,), paths = (
        chain.stationary_distributions,
        chain.simulate(steps, seed=page.seed, replicates=32),
    )
    table = {
        "State": chain.states,
        **{
            f"After {n}": [rounded(p, 4) for p in chain.distribution(n, start=1)] for n in (1, 2, 5)
        },
        "Stationary": [rounded(p, 6) for p in law],
        "Published": [printed(f"stationary_{state}").text for state in chain.states],
        "Share of time": [mean_with_error((paths == k).mean(axis=1)) for k in range(len(law))],
    }
    gap = np.abs(chain.power(2) @ chain.power(3) - chain.power(5)).max()
    page.table(
        pd.DataFrame(table),
        f"""The four-state chain from state 1. Its second eigenvalue has modulus
        {rounded(1 - chain.spectral_gap(), 6)}. Chapman and Kolmogorov's P² P³ = P⁵ holds to
        within {rounded(gap, 1)}.""",
    )
    page.claim(*(printed(f"stationary_{k}").fixed(p) for k, p in enumerate(law, 1)))
