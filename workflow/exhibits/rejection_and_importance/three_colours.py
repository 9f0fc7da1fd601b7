"""Von Neumann's way to choose among three with a fair coin."""

from itertools import product

import numpy as np
import pandas as pd

import mcmc
from mcmc.report.kit import Exhibit, exact, mean_with_error, printed

COLOURS = {"Green (HH)": (1, 1), "Red (HT)": (1, 0), "Purple (TH)": (0, 1)}


def exhibit(page: Exhibit) -> None:
    page.title = "Three colours from a fair coin"
    page.text(
        """Toss twice. Three of the outcomes each name a colour, and two tails mean starting again.
        That is rejection sampling at its simplest."""
    )
    heads = {"lower": 0, "upper": 1, "integer": True, "size": 2}
    target = mcmc.Target(density="sum(heads) > 0", variables={"heads": heads})
    coin = mcmc.Rejection(proposal={"heads": "bernoulli(0.5)"}, bound=4)
    runs, length = page.replicates(100), page.length(10_000)
    draws = mcmc.sample(target, coin, length, chains=runs, seed=page.seed)
    kept = np.exp(target.log_density(list(product((0, 1), repeat=2)))).sum()  # of four outcomes
    shares = {
        name: (draws["heads"] == tosses).all(axis=2).mean(axis=1)
        for name, tosses in COLOURS.items()
    }
    rows = [[name, mean_with_error(own), exact(1 / kept, 5)] for name, own in shares.items()]
    rows.append(["Tosses for a choice", mean_with_error(2 / draws.acceptance), exact(8 / kept, 5)])
    page.table(
        pd.DataFrame(rows, columns=["", "Observed", "Exact"]), f"Over {runs * length:,} choices."
    )
    page.claim(
        printed("colour").mean_of(np.inf, shares["Green (HH)"], 1 / kept, "Ours is for green.")
    )
