"""The Metropolis–Hastings construction, as a matrix."""

import numpy as np

import mcmc
from mcmc.report.kit import Exhibit, panels, rounded

PROPOSAL = np.array(
    [[0.1, 0.6, 0.2, 0.1], [0.4, 0.1, 0.4, 0.1], [0.3, 0.3, 0.1, 0.3], [0.5, 0.2, 0.2, 0.1]]
)
TARGET = np.array([0.1, 0.2, 0.3, 0.4])


def exhibit(page: Exhibit) -> None:
    page.title = "Any proposal, corrected"
    chain = mcmc.MarkovChain.metropolis_hastings(PROPOSAL, TARGET)
    flow = TARGET[:, None] * chain.power(1)
    matrices = {"Proposal J": PROPOSAL, "Chain K": chain.power(1), "Flow π(i) K(i, j)": flow}
    figure, axes = panels(1, 3, height=2.8)
    for own, (title, matrix) in zip(axes, matrices.items(), strict=True):
        own.imshow(matrix, cmap="Blues", vmin=0, vmax=1.8 * matrix.max())
        for (i, j), value in np.ndenumerate(matrix):
            own.text(j, i, f"{value:.3f}", ha="center", va="center", fontsize="small")
        own.set(title=title, xlabel="To state j", xticks=range(4), yticks=range(4))
        own.grid(visible=False)
    axes[0].set_ylabel("From state i")
    before, after = (
        ", ".join(rounded(p) for p in c.stationary_distributions[0])
        for c in (mcmc.MarkovChain(PROPOSAL), chain)
    )
    page.figure(
        "matrices",
        figure,
        f"""Left alone, the proposal settles at ({before}). Refusing some of its moves makes the
        flow between any two states the same both ways, to within
        {rounded(np.abs(flow - flow.T).max(), 1)}. That is detailed balance, and the chain then
        settles at the target, ({after}).""",
    )
