"""The error of an average becomes normal."""

import numpy as np

from mcmc.report.kit import (
    EXACT,
    Exhibit,
    exact,
    histogram,
    normal_density,
    panels,
    printed,
    rounded,
    select,
)


def exhibit(page: Exhibit) -> None:
    page.title = "Errors become normal"
    result = page.result("normal_expectations")
    theory = select(result.truth, quantity="log_abs").iloc[0]
    by_length = select(result.replicates, quantity="log_abs").groupby("length")["estimate"]
    lengths = result.summary["length"].unique()[:4]
    figure, axes = panels(1, len(lengths), height=2.4, sharey=True)
    z, skews = np.linspace(-5, 4, 181), []
    for own, n in zip(axes, lengths, strict=True):
        errors = (by_length.get_group(n) - theory["truth"]) * np.sqrt(n / theory["variance"])
        histogram(own, errors, z[::5])
        own.plot(z, normal_density(z), **EXACT)
        own.set(title=f"n = {n:,}", xlabel="Error × √n / σ")
        own.label_outer()
        skews.append(rounded(np.mean(errors**3), 2))
    page.figure(
        "errors",
        figure,
        f"""The error in the mean of n values of log |X|, whose expectation is
        {exact(theory["truth"], 6)}. One value is lopsided, but the scaled error approaches the
        standard normal, dashed. Its skewness goes {", ".join(skews)}.""",
    )
    truth = select(result.truth, quantity="probability")["truth"].iloc[0]
    page.claim(printed("interval_exact").fixed(truth))
    if len(runs := select(result.replicates, quantity="probability", length=10_000)):
        page.claim(printed("interval_estimate").one_run(runs["estimate"], truth))
