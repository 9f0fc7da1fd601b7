"""What rejection sampling returns when its envelope is too low."""

import numpy as np
import pandas as pd

import mcmc
from mcmc.report.kit import (
    EXACT,
    VERMILION,
    Exhibit,
    histogram,
    integrated,
    legend_below,
    longest,
    panels,
    rounded,
    with_error,
)

POSITIVE = {"x": {"lower": 0}}


def exhibit(page: Exhibit) -> None:
    page.title = "Under the envelope"
    target = page.target("rejection_envelope")
    figure, axes = panels(1, 2, height=3, sharey=True)
    x = np.linspace(0, 4, 161)
    for own, bound in zip(axes, (1.65, 0.8), strict=True):
        sampler = mcmc.Rejection(
            proposal={"x": "exponential(1)"}, bound=bound, allow_violation=True
        )
        draws = mcmc.sample(target, sampler, page.length(20_000), seed=page.seed)
        histogram(
            own, draws["x"], x[::4], area=bound * draws.acceptance.mean(), label="accepted draws"
        )
        own.plot(x, np.exp(-(x**2) / 2), label="target f", **EXACT)
        own.plot(x, bound * np.exp(-x), color=VERMILION, label="envelope, bound × h")
        own.set(title=f"Bound {bound}", xlabel="x", ylabel="Unnormalised density")
        own.label_outer()
    legend_below(figure, axes)
    page.figure(
        "envelope",
        figure,
        """Accepted draws fill the space under the lower of the two curves. On the left that is the
        target. On the right it is not, and nothing in the draws gives that away.""",
    )
    rows = []
    for _, row in longest(page.result("rejection_envelope").summary).iterrows():
        lower = mcmc.Target("min(-x**2 / 2, log(M) - x)", POSITIVE, constants={"M": row["bound"]})
        law = integrated(lower, lambda x: x)
        rates = (row["acceptance"], np.exp(law.log_normalizer) / row["bound"])
        means = (with_error(row["mean"], row["bias_mcse"]), rounded(law.values[0], 5))
        rows.append([f"{row['bound']:g}", *(rounded(rate, 4) for rate in rates), *means])
    page.table(
        pd.DataFrame(
            rows, columns=["Bound", "Acceptance", "Z / bound", "Mean", "Mean of min(f, bound × h)"]
        ),
        f"Z is the area under the lower curve. The target's mean is {rounded(row['truth'], 5)}.",
    )
