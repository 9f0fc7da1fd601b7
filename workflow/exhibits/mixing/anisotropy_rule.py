"""Gormley's rule of thumb: the correlation time grows as the square of the ratio of scales."""

import numpy as np

from mcmc.report.kit import EXACT, Exhibit, colours, logarithmic, longest, panels, with_error


def exhibit(page: Exhibit) -> None:
    page.title = "The square of the ratio"
    summary = page.result("anisotropy").summary
    figure, (axes,) = panels(height=3.2)
    slopes = {}
    for name, colour in colours(summary["sampler"]).items():
        rows = longest(summary, sampler=name)
        time = rows["length"] * rows["rmse"] ** 2  # the quantity has variance 1
        relative = 2 * rows["rmse_mcse"] / rows["rmse"]
        axes.errorbar(
            rows["ratio"], time, 1.96 * time * relative, fmt="o-", color=colour, label=name
        )
        x = np.log(rows["ratio"]) - np.log(rows["ratio"]).mean()
        weights = x / np.sum(x**2)
        slopes[name] = with_error(weights @ np.log(time), np.hypot.reduce(weights * relative))
    axes.plot(rows["ratio"], rows["ratio"] ** 2, label="(σmax / σmin)²", **EXACT)
    logarithmic(axes)
    axes.set(xlabel="Ratio of scales, σmax / σmin", ylabel="Correlation time")
    axes.legend()
    page.figure(
        "rule",
        figure,
        f"""With fixed steps the log-log slope is {slopes["walk"]}, where the rule says 2. Steps
        that adapt to the target's shape make it {slopes["adaptive"]}.""",
    )
