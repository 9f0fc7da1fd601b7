"""Odette's simple random walks, and the gambler's ruin."""

import numpy as np
import pandas as pd
from scipy import sparse

import mcmc
from mcmc.report.kit import PALETTE, Exhibit, dashed, legend_below, mean_with_error, panels, rounded

CHANCES = {"⅓": 1 / 3, "½": 1 / 2, "⅔": 2 / 3}
STEPS, STAKE = 2000, 5


def walk(p: float, reach: int) -> mcmc.MarkovChain:
    """Up with chance p and otherwise down, until it is `reach` from zero."""
    inside = np.ones(2 * reach - 1)
    moves = [
        np.append((1 - p) * inside, 0),
        np.pad(0 * inside, 1, constant_values=1),
        np.append(0, p * inside),
    ]
    return mcmc.MarkovChain(sparse.diags_array(moves, offsets=[-1, 0, 1]), range(-reach, reach + 1))


def exhibit(page: Exhibit) -> None:
    page.title = "Random walks and the gambler's ruin"
    figure, axes = panels(1, 3, height=2.7)
    rows = []
    for k, ((label, p), colour) in enumerate(zip(CHANCES.items(), PALETTE, strict=False)):
        path = walk(p, STEPS).simulate(STEPS, seed=page.seed + k, start=0)[0] - STEPS
        for own, steps in zip(axes, (20, 200, STEPS), strict=True):
            own.plot(path[: steps + 1], color=colour, label=f"p = {label}")
            own.plot([0, steps], [0, (2 * p - 1) * steps], **dashed(colour))
            own.set_xlabel("Step")

        game = walk(p, STAKE)
        paths = game.simulate(1000, seed=page.seed + k, start=0, replicates=page.replicates(2000))
        playing = np.abs(paths - STAKE) < STAKE
        rows.append(
            [
                label,
                rounded(game.absorption_probabilities()[STAKE, 0], 4),
                rounded(1 / (1 + (p / (1 - p)) ** STAKE), 4),
                mean_with_error(paths[:, -1] == 0),
                rounded(game.absorption_times()[STAKE], 4),
                mean_with_error(playing.sum(axis=1)),
            ]
        )
    axes[0].set_ylabel("Position")
    legend_below(figure, axes)
    page.figure(
        "walks",
        figure,
        """The same three walks over longer and longer spans. Chance rules the short run, and the
        drift of 2p − 1 a step, dashed, rules the long one.""",
    )
    columns = [
        "p",
        "Ruin, from the matrix",
        "1 / (1 + (p/q)⁵)",
        "Simulated",
        "Bets, exact",
        "Simulated",
    ]
    page.table(
        pd.DataFrame(rows, columns=columns),
        f"A gambler has {STAKE}, wins each bet of 1 with chance p, and stops at 0 or {2 * STAKE}.",
    )
