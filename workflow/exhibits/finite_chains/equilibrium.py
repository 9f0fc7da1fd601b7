"""The way to equilibrium, and what the second eigenvalue says about it."""

import numpy as np
import pandas as pd
from small_chains import FOUR_STATES

import mcmc
from mcmc.report.kit import (
    BLUE,
    EXACT,
    Exhibit,
    legend_below,
    logarithmic,
    panels,
    printed,
    rounded,
)


def rooms(door: float) -> mcmc.MarkovChain:
    """Two rooms of three states each. A step changes room with chance `door`."""
    return mcmc.MarkovChain(np.kron([[1 - door, door], [door, 1 - door]], np.full((3, 3), 1 / 3)))


def exhibit(page: Exhibit) -> None:
    page.title = "How fast a chain forgets its start"
    chains = {"Four states": FOUR_STATES, "Two rooms and a narrow door": rooms(0.01)}
    figure, axes = panels(1, 2, height=3, sharey=True)
    rows = []
    for own, (title, chain) in zip(axes, chains.items(), strict=True):
        steps = np.unique(np.linspace(0, chain.mixing_time(1e-6), 25).astype(int))
        second = 1 - chain.spectral_gap()
        own.plot(steps, chain.distance_to_equilibrium(steps), "o", color=BLUE, label="worst start")
        own.plot(steps, second**steps, label="|λ₂|ᵗ", **EXACT)
        own.set(title=title, xlabel="Step t")
        own.locator_params(axis="x", integer=True)
        logarithmic(own, "y")
        rows += [
            [
                title,
                rounded(second, 6),
                b,
                rounded(chain.spectral_mixing_time(b)),
                int(chain.mixing_time(b)),
            ]
            for b in (0.25, 0.01, 0.0001)
        ]
    axes[0].set_ylabel("Total variation from equilibrium")
    legend_below(figure, axes)
    slow = mcmc.MarkovChain([[1 - 5e-13, 5e-13], [5e-13, 1 - 5e-13]])
    left = 1 - 2 * slow.power(1000)[0, 1]
    page.figure(
        "distance",
        figure,
        f"""The distance falls as |λ₂|ᵗ, times a constant. That is exponentially fast, which is no
        comfort when λ₂ is near 1: with λ₂ = 1 − 10⁻¹², a thousand steps close only {1 - left:.0e}
        of the distance.""",
    )
    page.table(
        pd.DataFrame(
            rows, columns=["Chain", "|λ₂|", "Distance b", "log b / log |λ₂|", "Exact steps"]
        ),
        "Mixing times, from the eigenvalue and from powers of the matrix.",
    )
    page.claim(printed("fading").fixed(left))
