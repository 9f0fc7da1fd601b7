"""What users could store with release 8ad5908. It made the files here, and is not run again.

From this folder, with that commit installed:

    python make.py
    mcmc run study.yaml --out results

Of those results, all but the figures, pages and logs are kept.
"""

import math
import pickle
import warnings
from pathlib import Path

import pandas as pd
from scipy import sparse

import mcmc

LINE = "sum(normal_logpdf(y, a + b * x, sd))"


def samplers():
    walk, jump = mcmc.RandomWalk(scale=2), mcmc.Independence(proposal={"x": "normal(0, 2)"})
    return [
        mcmc.Cycle(of=[walk, mcmc.Slice(width=2)]),
        mcmc.Direct(distribution={"x": "normal(0, 1)"}),
        mcmc.Gibbs(conditionals={"x": "normal(0, 1)"}),
        mcmc.Importance(proposal={"x": "laplace(0, 1)"}),
        mcmc.MetropolisHastings(proposal={"x": "normal(x, 1)"}),
        mcmc.Mixture(of=[walk, jump]),
        mcmc.PythonSampler(function="own.py:draw", settings={"sd": 1.5}),
        mcmc.Rejection(proposal={"x": "laplace(0, 1)"}, bound=4),
        mcmc.Tempering(temperatures=[1, 4]),
    ]


def targets():
    line = {"variables": ["b", "a"], "constants": {"sd": 2}}
    return [
        mcmc.Target("-x**2 / 2", ["x"]),
        mcmc.Target(density="z[0] * exp(-sum(z))", variables={"z": {"size": 2, "lower": 0}}),
        mcmc.Target(LINE, **line, data="line.csv"),
        mcmc.Target(LINE, **line, data={"x": [1, 2], "y": [3, 5]}),
        mcmc.Target(math.fsum, {"x": {"lower": 0, "upper": 1}}),
        mcmc.Target(model="chessboard", constants={"size": 5, "K": 1}),
    ]


def chains():
    rows = [[0.9, 0.1, 0], [0.3, 0.6, 0.1], [0.5, 0, 0.5]]
    found = [mcmc.MarkovChain(rows, states=["sun", "rain", "snow"]), mcmc.MarkovChain(rows)]
    found.append(mcmc.MarkovChain(sparse.csr_array(rows)))
    for chain in found[::2]:  # so that they hold what they have worked out
        chain.spectral_gap(), chain.stationary_distributions, chain.period
    return found


def stored():
    normal = targets()[0]
    return {
        "samplers": samplers(),
        "flip": mcmc.Flip(probability=0.5),
        "targets": targets(),
        "frame_target": mcmc.Target(
            LINE, ["a", "b"], constants={"sd": 2}, data=pd.read_csv("line.csv")
        ),
        "chains": chains(),
        "draws": [mcmc.sample(normal, own, 50, seed=1) for own in samplers()[2:4]],
        "integral": mcmc.integrate("x", {"x": (0, 1)}, length=100, seed=1),
        "result": mcmc.run_study("study.yaml"),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, value in stored().items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(value))
