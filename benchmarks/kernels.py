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
from benchmarks import peers
from benchmarks.contest import Side, contest, estimates_of, header, study_side
from benchmarks.peers import BURN_IN, CHAINS, UNIFORM_MEAN
from mcmc.arrays import Integers
from mcmc.chessboard.transfer import board_counts, occupied_law


def main(folder: Path) -> None:
    header("Work", "Side", "ns each", "Time over ours", "First call, extra s", "z")
    for case in (chessboard, bimodal, normal, regression, finite_chain, effective_size):
        case(folder)
    without_avx512(folder / "uniform.yaml", folder / "bimodal.yaml")


def chessboard(folder: Path) -> None:
    def side(name: str, cost: float, truth: float, **more: object) -> Side:
        return study_side(
            folder / f"{name}.yaml",
            truth,
            target={"model": "chessboard", "constants": {"size": 25, "K": cost}},
            samplers={name: {"method": "flip", **more}},
            burn_in=10_000,
            lengths=1_000_000,
            replicates=CHAINS,
        )

    # Reweighting to K = 1 is there to be wrong. To K = 0.05 it does the same work and is right.
    counts = board_counts(25)
    tilted, weighted = (occupied_law(counts, cost) @ np.arange(len(counts)) for cost in (0.05, 1))
    sides = {
        "ours, uniform": side("uniform", 0, UNIFORM_MEAN),
        "ours, Metropolis": side("metropolis", 1, float(weighted)),
        "ours, reweighted": side("reweighted", 0.05, float(tilted), reweight_from={"K": 0}),
        "plain C": peers.plain_c(folder),
    }
    contest("Chessboard step", sides)


def walk(
    path: Path, truth: float, length: int, target: object, start: object, **step: object
) -> Side:
    return study_side(
        path,
        truth,
        target=target,
        samplers={"walk": {"method": "random_walk", **step}},
        quantities={"first": "x[0]"},
        start={"x": start},
        burn_in=BURN_IN,
        lengths=length,
        replicates=CHAINS,
    )


def bimodal(folder: Path) -> None:
    import jax

    formula = "logaddexp(-(x[0] - 4)**2 / 8, -(x[0] - 16)**2 / 8)"
    target = {"variables": {"x": {"size": 1}}, "log_density": formula}
    sides = {
        "ours": walk(folder / "bimodal.yaml", 10, 500_000, target, 0, step="laplace"),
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

    target = {"variables": {"x": {"size": 10}}, "log_density": "-sum(x**2) / 2"}
    sides = {
        "ours": walk(folder / "normal.yaml", 0, 30_000, target, 3, scale=0.75),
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
    """Slope, intercept and log sd, with flat priors: the slope's mean is that of least squares."""
    import jax

    u, noise = np.random.default_rng(1).normal(size=(2, 434))
    y = 1 + 2 * u + noise
    np.savetxt(
        folder / "rows.csv", np.column_stack([u, y]), delimiter=",", header="u,y", comments=""
    )
    formula = "sum(normal_logpdf(y, x[0] * u + x[1], exp(x[2])))"
    target = {"variables": {"x": {"size": 3}}, "log_density": formula, "data": "rows.csv"}
    slope = np.polyfit(u, y, 1)[0]
    sides = {
        "ours": walk(folder / "regression.yaml", slope, 50_000, target, 1, scale=0.06),
        "BlackJAX": peers.blackjax_walk(
            lambda x: (
                -((y - x[0] * u - x[1]) ** 2).sum() / 2 * jax.numpy.exp(-2 * x[2]) - len(y) * x[2]
            ),
            lambda key: 0.06 * jax.random.normal(key, (3,)),
            np.ones(3),
            500,
            slope,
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
