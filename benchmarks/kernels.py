"""Each piece of work on one core, ours beside its peers."""

import json
import os
import subprocess
import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import mcmc
from benchmarks import peers, studies
from benchmarks.contest import Side, contest, estimates_of, header
from mcmc.arrays import Integers


def main(folder: Path) -> None:
    header("Work", "Side", "ns each", "Time over ours", "First call, extra s", "z")
    for case in (chessboard, bimodal, normal, regression, finite_chain, effective_size):
        case(folder)
    without_avx512(folder / "uniform.yaml", folder / "bimodal.yaml")


def chessboard(folder: Path) -> None:
    # Reweighting to K = 1 is there to be wrong. To K = 0.05 it does the same work and is right.
    sides = {
        "ours, uniform": studies.chessboard(folder / "uniform.yaml", 0),
        "ours, Metropolis": studies.chessboard(folder / "metropolis.yaml", 1),
        "ours, reweighted": studies.chessboard(folder / "tilt.yaml", 0.05, reweight_from={"K": 0}),
        "plain C": peers.plain_c(folder),
    }
    contest("Chessboard step", sides)


def bimodal(folder: Path) -> None:
    import jax

    sides = {
        "ours": studies.bimodal(folder / "bimodal.yaml"),
        "BlackJAX": peers.blackjax_walk(
            lambda x: peers.bimodal(x[0], jax.numpy),
            lambda key: jax.random.laplace(key, (1,)),
            np.zeros(1),
            2000,
            10,
        ),
        "emcee": peers.emcee_bimodal(1000),
        "NumPy over replicates": peers.numpy_bimodal(5000),
        "scalar numba": peers.numba_bimodal(500_000),
    }
    contest("Bimodal step", sides)


def normal(folder: Path) -> None:
    import jax

    sides = {
        "ours": studies.normal(folder / "normal.yaml"),
        "BlackJAX": peers.blackjax_walk(
            lambda x: -x @ x / 2,
            lambda key: 0.75 * jax.random.normal(key, (10,)),
            np.full(10, 3.0),
            500,
            0,
        ),
    }
    contest("10-dimensional normal step", sides)


def regression(folder: Path) -> None:
    import jax

    (u, y), ours = studies.regression_rows(), studies.regression(folder / "regression.yaml")
    sides = {
        "ours": ours,
        "BlackJAX": peers.blackjax_walk(
            lambda x: (
                -((y - x[0] * u - x[1]) ** 2).sum() / 2 * jax.numpy.exp(-2 * x[2]) - len(y) * x[2]
            ),
            lambda key: 0.06 * jax.random.normal(key, (3,)),
            np.ones(3),
            500,
            ours.truth,
        ),
    }
    contest("Regression step, 434 rows", sides)


def finite_chain(folder: Path) -> None:
    import quantecon

    matrix = np.random.default_rng(1).dirichlet(np.ones(50), size=50)
    ours, theirs, runs, steps = mcmc.MarkovChain(matrix), quantecon.MarkovChain(matrix), 20, 500_000
    truth = float(ours.stationary_distributions[0] @ np.arange(50))
    simulations: dict[str, Callable[[], Integers]] = {
        "ours": lambda: ours.simulate(steps, seed=1, start=0, replicates=runs),
        "QuantEcon": lambda: theirs.simulate_indices(
            steps + 1, init=0, num_reps=runs, random_state=1
        ),
    }

    def side(name: str) -> Side:  # the check reads few states, so that it adds no time
        return Side(lambda: simulations[name]()[:, 100::100].mean(axis=1), runs * steps, truth)

    contest("50-state chain step", {name: side(name) for name in simulations})


def effective_size(folder: Path) -> None:
    with warnings.catch_warnings(action="ignore"):
        import arviz

    x = lfilter([1], [1, -0.5], np.random.default_rng(1).normal(size=(200, 4, 10_000)))
    ours = np.asarray(mcmc.diagnostics.ess(x, "mean"))
    np.testing.assert_allclose(ours, [arviz.ess(own, method="mean") for own in x], rtol=1e-3)
    truth = float(ours.mean())  # about 40,000 / 3; the sides are held to each other
    sides = {
        "ours": Side(lambda: mcmc.diagnostics.ess(x, "mean"), x.size, truth),
        "ArviZ": Side(lambda: [arviz.ess(own, method="mean") for own in x], x.size, truth),
    }
    contest("Mean ESS, a draw", sides)


def without_avx512(*studies: Path) -> None:
    code = "import sys, benchmarks.contest as c; print(c.estimates_of(sys.argv[1]).tolist())"
    older = os.environ | {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
    for study in studies:
        theirs = subprocess.check_output([sys.executable, "-c", code, study], env=older)
        if json.loads(theirs) != np.asarray(estimates_of(study)).tolist():
            raise SystemExit(f"{study.stem}: code for Haswell gives other numbers.")
    print("\nCode for Haswell, which has no AVX-512, gives the same numbers to the last bit.")
