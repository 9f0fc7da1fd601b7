"""Uniform numbers turned into other laws: by the inverse CDF, and by Box and Muller's method."""

import numpy as np
import pandas as pd
from scipy import stats

import mcmc
from mcmc.report.kit import (
    BLUE,
    EXACT,
    VERMILION,
    Exhibit,
    Printed,
    histogram,
    normal_density,
    panels,
    published_table,
    rounded,
    with_error,
)

DRAWS = 5000


def exhibit(page: Exhibit) -> None:
    page.title = "From uniform numbers to other laws"
    inverse = mcmc.Direct(inverse_cdf="-log(1 - u)")
    waits = mcmc.sample(mcmc.Target(variables=["t"]), inverse, DRAWS, chains=1, seed=page.seed)[
        "t"
    ][0]
    pair = mcmc.Direct(distribution={"x": "normal(0, 1)", "y": "normal(0, 1)"})
    normals = mcmc.sample(mcmc.Target(variables=["x", "y"]), pair, DRAWS, chains=1, seed=page.seed)
    x, y = normals.values[0].T

    figure, (left, middle, right) = panels(1, 3, height=2.7)
    t, z = np.linspace(0, 6, 121), np.linspace(-4, 4, 161)
    histogram(left, waits, t[::4])
    left.plot(t, np.exp(-t), **EXACT)
    left.set(title="Inverse CDF", xlabel="−log(1 − U)")
    histogram(middle, x, z[::5], label="X")
    histogram(middle, y, z[::5], label="Y", color=VERMILION, fill=False, alpha=1)
    middle.plot(z, normal_density(z), **EXACT)
    middle.set(title="Box–Muller", xlabel="Value")
    middle.legend()
    right.plot(x, y, ".", color=BLUE, alpha=0.25, markersize=2, rasterized=True)
    right.set(title="The pair", xlabel="X", ylabel="Y", aspect="equal", xlim=(-4, 4), ylim=(-4, 4))
    plain, squared = (with_error(np.corrcoef(x**k, y**k)[0, 1], DRAWS**-0.5) for k in (1, 2))
    page.figure(
        "transforms",
        figure,
        f"""{DRAWS:,} draws of each, with the exact densities dashed. Box and Muller take
        √(−2 log U) times the cosine and the sine of 2πV. The two share a radius and yet are
        independent: their correlation is {plain}, and that of their squares {squared}.""",
    )
    area = float(np.trapezoid(np.exp(-(z**2) / 2) / (2 * np.pi), z))
    page.text(
        f"""The standard normal density is exp(−x²/2) / √(2π). Odette writes it once with 1/(2π),
        which would leave an area of {rounded(area)} under the curve."""
    )
    laws = {"Exponential": (waits, "expon"), "Normal X": (x, "norm"), "Normal Y": (y, "norm")}
    rows = [
        [name, *map(rounded, stats.kstest(draws, law, method="asymp"))]
        for name, (draws, law) in laws.items()
    ]
    page.table(
        pd.DataFrame(rows, columns=["Draws", "Largest gap", "p-value"]),
        "The Kolmogorov–Smirnov test against the exact distribution function.",
    )
    for number, row in enumerate(published_table("normals"), 1):
        draw = Printed("Odette", f"normal draw {number}", row["draw"])
        page.claim(draw.one_run(x, note="One draw from R's generator."))
