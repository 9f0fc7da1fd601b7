"""PageRank: the time that a random surfer spends on each page."""

import numpy as np

import mcmc
from mcmc.report.kit import BLUE, GREY, Exhibit, panels

LINKS = {"A": "BC", "B": "CD", "C": "A", "D": "CE", "E": "F", "F": "AC"}
DAMPING = 0.85


def exhibit(page: Exhibit) -> None:
    page.title = "PageRank"
    names, steps = list(LINKS), page.length(10_000)
    links = np.array([[float(to in LINKS[name]) for to in names] for name in names])
    following = links / links.sum(axis=1, keepdims=True)
    ranks = mcmc.MarkovChain.pagerank(links, damping=DAMPING)
    surfer = mcmc.MarkovChain(DAMPING * following + (1 - DAMPING) / len(names))
    paths = surfer.simulate(steps, seed=page.seed, start=0, replicates=32)
    shares = np.array([(paths == k).mean(axis=1) for k in range(len(names))])

    figure, (left, right) = panels(1, 2, height=3.2)
    mcmc.MarkovChain(following, names).diagram(left)
    right.bar(names, ranks, color=GREY, alpha=0.3, label="PageRank")
    margins = 1.96 * shares.std(axis=1, ddof=1)
    right.errorbar(names, shares.mean(axis=1), margins, fmt="o", color=BLUE, label="simulated")
    right.set(xlabel="Page", ylabel="Share of time")
    right.legend()
    page.figure(
        "ranks",
        figure,
        f"""The ergodic theorem read the other way: a stationary law stands in for a long
        simulation. A surfer follows a link with chance {DAMPING} and otherwise jumps anywhere. Page
        {names[ranks.argmax()]} leads with {ranks.max():.1%}. Bars around the dots hold 95% of
        surfers, after {steps:,} clicks.""",
    )
