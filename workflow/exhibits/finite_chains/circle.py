"""Karandikar's circle that is too large to cross, and the rule of thumb for the burn-in."""

from itertools import pairwise, product

import numpy as np
import pandas as pd

import mcmc
from mcmc.report.kit import BLUE, EXACT, MARK, Exhibit, panels, rounded


def ring(points: int) -> mcmc.MarkovChain:
    forward = np.roll(np.eye(points), 1, axis=1)
    return mcmc.MarkovChain((forward + forward.T) / 2)


def chessboard(size: int) -> mcmc.MarkovChain:
    """The flip chain, whose moves join feasible boards that differ in one square."""
    rows = [row for row in range(2**size) if not row & row << 1]
    boards = [
        board
        for board in product(rows, repeat=size)
        if not any(a & (b | b << 1 | b >> 1) for a, b in pairwise(board))
    ]
    differences = np.bitwise_count(np.array(boards)[:, None] ^ np.array(boards)).sum(axis=2)
    moves = (differences == 1) * 0.95 / size**2
    return mcmc.MarkovChain(moves + np.diag(1 - moves.sum(axis=1)))


def exhibit(page: Exhibit) -> None:
    page.title = "A circle too large to cross"
    line, length = mcmc.Target("0", {"x": {"integer": True}}), page.length(10_000)
    runs = page.replicates(256)
    x = mcmc.sample(line, mcmc.RandomWalk(), length, chains=runs, start=[0], seed=page.seed)["x"]
    figure, (axes,) = panels(height=3)
    steps = np.arange(1, length + 1)[::10]
    axes.plot(steps, x[:30, ::10].T, color=BLUE, linewidth=0.5, alpha=0.5)
    for multiple, style in ((2, EXACT), (10, MARK)):
        axes.plot(steps, multiple * np.sqrt(steps), label=f"± {multiple}√L", **style)
        axes.plot(steps, -multiple * np.sqrt(steps), **style)
    axes.set(xlabel="Steps L", ylabel="Distance from the start", xlim=(0, length))
    axes.legend(loc="upper left")
    page.figure(
        "walks",
        figure,
        f"""A walk on a circle of 2¹⁰⁰ points has the uniform law as its stationary law, and no run
        will ever show it. The furthest of {runs} walks got
        {rounded(np.abs(x).max() / length**0.5, 2)}√L from its start, so going round would take some
        2²⁰⁰ steps.""",
    )
    chains = {f"Circle of {n}": ring(n) for n in (11, 51, 100, 101)}
    chains |= {f"{n} × {n} chessboard": chessboard(n) for n in (3, 4)}
    rows = [
        [
            name,
            len(chain.states),
            chain.primitivity_index() or "none",
            f"{chain.mixing_time(0.01):,.0f}",
        ]
        for name, chain in chains.items()
    ]
    page.table(
        pd.DataFrame(rows, columns=["Chain", "States", "M", "Steps to within 0.01"]).replace(
            "inf", "never"
        ),
        """The text's rule takes J of the order of M, the first power of the matrix with no zero in
        it. That says when every state can be reached, not when it is likely to be: on a circle of N
        points M grows as N and the mixing time as N². An even circle is periodic, and has no M.""",
    )
