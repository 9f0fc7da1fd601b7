"""Odette's sequential updating of a binomial chance, on a grid."""

import matplotlib as mpl
import numpy as np
import pandas as pd
from scipy.special import betaln

import mcmc
from mcmc.report.kit import RINGS, Exhibit, panels, rounded

SUCCESSES, TRIALS = [7, 3, 5, 2, 3, 4, 5, 2], 10  # what the seed in the text gives
A, B, STEP = 7, 2, 0.001


def exhibit(page: Exhibit) -> None:
    page.title = "Updating on a grid"
    p = np.linspace(0.01, 0.99, 981)
    prior = p ** (A - 1) * (1 - p) ** (B - 1)
    laws = mcmc.update_grid(prior, lambda k: k * np.log(p) + (TRIALS - k) * np.log1p(-p), SUCCESSES)
    a = A + np.cumsum([0, *SUCCESSES])
    b = A + B + TRIALS * np.arange(len(laws)) - a

    figure, (axes,) = panels(height=3.2)
    shades = mpl.colormaps["viridis_r"](np.linspace(0.1, 1, len(laws)))
    for step, (law, shade) in enumerate(zip(laws, shades, strict=True)):
        label = f"after {SUCCESSES[step - 1]} of {TRIALS}" if step else f"prior, beta({A}, {B})"
        axes.plot(p, law / STEP, color=shade, label=label)
    final = np.exp((a[-1] - 1) * np.log(p) + (b[-1] - 1) * np.log1p(-p) - betaln(a[-1], b[-1]))
    axes.plot(p[::15], final[::15], label="exact", **RINGS)
    axes.set(xlabel="Chance of success", ylabel="Density", xlim=(0, 1))
    axes.legend(loc="upper left")
    page.figure(
        "updates",
        figure,
        f"""Each posterior is the prior for the next ten trials. The last is beta({a[-1]}, {b[-1]}),
        from which the grid's density is nowhere further than
        {np.abs(laws[-1] / STEP - final).max():.0e}.""",
    )
    table = {
        "Step": range(len(laws)),
        "Successes": ["", *SUCCESSES],
        "Mean on the grid": [rounded(mean, 5) for mean in laws @ p],
        "Exact law": [f"beta({i}, {j})" for i, j in zip(a, b, strict=True)],
        "Its mean": [rounded(mean, 5) for mean in a / (a + b)],
    }
    page.fold()
    page.table(pd.DataFrame(table), "The grid ends at 0.99, which cuts a little off the prior.")
