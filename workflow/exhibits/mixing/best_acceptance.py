"""Efficiency against acceptance rate, in one dimension and in many."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtr

from mcmc.report.kit import BLUE, EXACT, Exhibit, legend_below, longest, panels, rounded


def exhibit(page: Exhibit) -> None:
    page.title = "The best acceptance rate"
    one, many = page.result("step_size"), page.result("step_size_many")
    figure, (left, right) = panels(1, 2, height=3.1, sharey=True)
    best_in_one, _ = _plot(left, longest(one.replicates))
    left.plot(one.truth["acceptance"], 1 / one.truth["correlation_time"], label="theory", **EXACT)
    best_in_many, dimension = _plot(right, longest(many.replicates).query("quantity != 'average'"))
    # Roberts, Gelman and Gilks (1997): the limit for steps of sd s / √D.
    s = np.linspace(0.05, 7, 5000)
    rate = 2 * ndtr(-s / 2)
    right.plot(rate, s**2 * rate / 4, **EXACT)
    left.set_ylabel("Effective draws per step, × D")
    legend_below(figure, [left])
    page.figure(
        "efficiency",
        figure,
        f"""Efficiency peaks between timid steps and bold ones. A parabola through the best runs
        puts the peak at an acceptance rate of {rounded(best_in_one, 2)} in one dimension, and
        {rounded(best_in_many, 2)} in {dimension}; as D grows it tends to
        {rounded(rate[np.argmax(s**2 * rate)], 3)}. The peak is broad, so rough tuning will do.""",
    )


def _plot(axes: Axes, replicates: pd.DataFrame) -> tuple[float, int]:
    """The best rate and the dimension. Every coordinate has mean 0 and variance 1."""
    dimension = replicates["quantity"].nunique()
    runs = replicates.assign(time=replicates["length"] * replicates["estimate"] ** 2)
    cells = runs.groupby(["scale", "replicate"])[["time", "acceptance"]].mean().groupby("scale")
    rate, time = cells["acceptance"].mean(), cells["time"].mean()
    efficiency = dimension / time
    margin = 1.96 * efficiency * cells["time"].sem() / time
    axes.errorbar(rate, efficiency, margin, fmt="o", color=BLUE, label="runs, with 95% intervals")
    axes.set(title=f"D = {dimension}", xlabel="Acceptance rate", xlim=(0, 1))
    top = efficiency.nlargest(5).index  # the curve is nearly symmetric in the log of the step
    a, b, _ = np.polyfit(np.log(top), efficiency[top], 2)
    return float(np.interp(-b / (2 * a), np.log(rate.index), rate)), dimension
