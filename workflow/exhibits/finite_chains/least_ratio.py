"""Gormley's condition that the least T/p is positive, and the bound on convergence from it."""

import math

import numpy as np
import pandas as pd
from equilibrium import rooms
from hastings_matrix import PROPOSAL, TARGET
from small_chains import FOUR_STATES

import mcmc
from mcmc.report.kit import BLUE, EXACT, Exhibit, legend_below, logarithmic, panels, rounded

CLOSE = 0.01
CHAINS = {
    "Metropolis–Hastings": mcmc.MarkovChain.metropolis_hastings(PROPOSAL, TARGET),
    "Two rooms": rooms(0.01),
    "Four states": FOUR_STATES,
}


def least_ratio(chain: mcmc.MarkovChain, steps: int) -> float:
    """Of the chance of reaching a state in so many steps, from anywhere, to its stationary one."""
    (law,) = chain.stationary_distributions
    return float(np.min(chain.power(steps) / law))


def exhibit(page: Exhibit) -> None:
    page.title = "A condition that bounds the distance"
    page.text(
        """Gormley's condition for a chain to settle at its invariant law p is that ν, the least
        value of T(x′ | x) / p(x′), is positive. (The notes divide by p(x); the bound needs the
        state that is entered.) Every step is then, with chance ν, a fresh draw from p. So after t
        steps from any start, the total variation from p is at most (1 − ν)ᵗ."""
    )
    figure, axes = panels(1, 3, height=2.9, sharey=True)
    rows = []
    for own, (title, chain) in zip(axes, CHAINS.items(), strict=True):
        stride = chain.primitivity_index()
        assert stride
        ratio = least_ratio(chain, stride)
        steps = np.unique(np.linspace(0, chain.mixing_time(1e-6), 26).astype(int))
        distances = chain.distance_to_equilibrium(steps)
        own.plot(steps, distances, "o", color=BLUE, label="exact, from the worst start")
        own.plot(steps, (1 - ratio) ** (steps // stride), label="bound", **EXACT)
        own.set(title=f"{title}\nm = {stride}, ν = {rounded(ratio)}", xlabel="Step t")
        own.locator_params(axis="x", integer=True, nbins=5)
        logarithmic(own, "y")
        enough = stride * math.ceil(math.log(CLOSE) / math.log1p(-ratio))
        ratios = (rounded(least_ratio(chain, 1)), stride, rounded(ratio))
        rows.append([title, *ratios, enough, int(chain.mixing_time(CLOSE))])
    axes[0].set_ylabel("Total variation from p")
    legend_below(figure, axes)
    page.figure(
        "bound",
        figure,
        """The exact distance never passes the bound. For the two rooms the bound has the true
        rate, and for the others it is cautious. The condition is not necessary: the four-state
        chain has zeros in its matrix, and gets its bound by taking m steps at a time.""",
    )
    columns = ["Chain", "ν of one step", "m", "ν of m steps", "Steps, by the bound", "Exact steps"]
    page.table(
        pd.DataFrame(rows, columns=columns),
        f"The steps that bring any start within {CLOSE} of p.",
    )
    shut, wait = rooms(0), 10**6
    distance = np.abs(shut.distribution(wait, start=0) - 1 / len(shut.states)).sum() / 2
    page.text(
        f"""With the door between the rooms shut, the chain is still reversible and aperiodic, and
        the uniform law is still stationary. But it is reducible, ν is 0, and after {wait:,} steps
        it is still {rounded(distance)} from that law. One of Odette's lists of what a sampler needs
        has "reducible", where irreducible is meant."""
    )
