"""Why reweighting the uniform chain fails."""

import numpy as np

from mcmc.report.kit import (
    BLACK,
    EXACT,
    GREY,
    Exhibit,
    colours,
    logarithmic,
    panels,
    rounded,
    select,
)

STUDY = "chessboard_weighted"


def exhibit(page: Exhibit) -> None:
    page.title = "Why reweighting fails"
    result = page.result(STUDY)
    visited, wanted = page.exact_law(STUDY, K=0), page.exact_law(STUDY)
    n, truth = np.arange(len(wanted)), result.truth["truth"].iloc[0]
    figure, (left, right) = panels(1, 2)
    left.plot(n, visited, color=GREY, label="where the uniform chain goes")
    left.plot(n, wanted, color=BLACK, label="where the weight is")
    logarithmic(left, "y")
    left.set(
        xlabel="Occupied squares", ylabel="Exact probability", xlim=(40, 115), ylim=(1e-12, 30)
    )
    left.legend(loc="upper left")
    for name, colour in colours(result.summary["sampler"]).items():
        estimates = select(result.replicates, sampler=name).groupby("length")["estimate"]
        low, middle, high = (estimates.quantile(q) for q in (0.025, 0.5, 0.975))
        right.fill_between(middle.index, low, high, color=colour, alpha=0.25, linewidth=0)
        right.plot(middle, color=colour, label=name)
    right.axhline(truth, label="exact", **EXACT)
    logarithmic(right, "x")
    right.set(xlabel="Length L", ylabel="Estimate: median, and 95% of runs")
    right.legend()

    held = visited > 0
    cost = np.sum(wanted[held] ** 2 / visited[held])  # the mean square of the weights
    page.figure(
        "weights",
        figure,
        f"""The weight lies where the uniform chain hardly goes. Of the weighted law,
        {wanted[n <= truth].sum():.0%} is on boards with at most {int(truth)} pieces, where the
        uniform chain spends one step in {rounded(1 / visited[n <= truth].sum(), 2)}. Even
        independent boards would need {rounded(cost, 2)} draws to be worth one. So each run is
        ruled by the emptiest boards that it happens to meet, and improves only as those do.""",
    )
