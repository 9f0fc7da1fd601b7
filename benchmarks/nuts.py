"""NUTS beside nutpie, NumPyro and BlackJAX: the least bulk ESS per second, on one core.

Two of the models need posteriordb's data, as eight_schools.csv and kidiq.csv in the folder that the
environment's POSTERIORS names. The peers run under the Python that PEERS names.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import mcmc
from benchmarks.contest import header, row
from benchmarks.nuts_peers import BURN_IN, DRAWS, REPEATS
from mcmc.arrays import Floats
from mcmc.engine.memory import view
from mcmc.formatting import rounded
from mcmc.runs.block import Block
from mcmc.runs.recipe import Recipe

MANY, FEW = 32, 4  # chains


class Case(NamedTuple):
    keys: dict[str, Any]
    metrics: tuple[str, ...] = ("diagonal",)  # those that may be a peer's best
    file: str | None = None


CASES = {
    "schools": Case(
        {
            "variables": {"z": {"size": 8}},
            "prior": {"mu": "normal(0, 5)", "tau": "half_cauchy(5)", "z": "normal(0, 1)"},
            "likelihood": {"effect": "normal(mu + tau * z, se)"},
        },
        file="eight_schools.csv",
    ),
    "kidiq": Case(
        {
            "variables": {"b": {"size": 2}},
            "prior": {"sigma": "half_cauchy(2.5)"},
            "likelihood": {"kid_score": "normal(b[0] + b[1] * mom_iq, sigma)"},
        },
        ("dense",),
        "kidiq.csv",
    ),
    "normals": Case({"prior": {"x": "normal(0, sds)"}}),
    "logistic": Case(
        {
            "variables": {"beta": {"size": 25}},
            "prior": {"beta": "normal(0, 1)"},
            "likelihood": {"y": "bernoulli(inv_logit(X @ beta))"},
        },
        ("diagonal", "dense"),
    ),
}


class Speed(NamedTuple):
    compiling: float
    per_second: float  # ESS, as is the next
    per_gradient: float

    @classmethod
    def of(cls, compiling: float, runs: list[list[float]]) -> "Speed":
        seconds, ess, gradients = np.transpose(runs)
        return cls(compiling, float(np.median(ess / seconds)), float(np.median(ess / gradients)))


def data_of(name: str) -> dict[str, Floats] | None:
    if file := CASES[name].file:
        path = Path(os.environ.get("POSTERIORS", "")) / file
        if not path.is_file():
            return None
        return {str(key): own.to_numpy(float) for key, own in pd.read_csv(path).items()}
    if name == "normals":
        return {"sds": np.geomspace(0.1, 10, 100)}
    generator = np.random.default_rng(20240101)
    x, beta = generator.standard_normal((1000, 25)), generator.standard_normal(25) * 0.5
    return {"X": x, "y": 1.0 * (generator.random(1000) < 1 / (1 + np.exp(-x @ beta)))}


def _sample(target: mcmc.Target, chains: int, seed: int, length: int = DRAWS) -> mcmc.Draws:
    burn_in = BURN_IN if length == DRAWS else length
    with warnings.catch_warnings(action="ignore", category=mcmc.McmcWarning):
        return mcmc.sample(target, mcmc.Nuts(), length, chains=chains, burn_in=burn_in, seed=seed)


def ours(name: str, data: dict[str, Floats], chains: int) -> Speed:
    """By the public path, which includes the checks that `sample` makes on its draws."""
    import arviz

    began = time.process_time()
    target = mcmc.Target(data=data, **CASES[name].keys)
    _sample(target, chains, 0, 10)
    compiling, runs = time.process_time() - began, []
    for seed in range(1, REPEATS + 1):
        began = time.process_time()
        draws = _sample(target, chains, seed)
        seconds = time.process_time() - began
        ess = arviz.ess({"all": np.asarray(draws.values)}, method="bulk")["all"].min()
        runs.append([seconds, float(ess), _gradients(target, chains, seed)])
    return Speed.of(compiling, runs)


def _gradients(target: mcmc.Target, chains: int, seed: int) -> float:
    """Those of the same run, burn-in included."""
    block = Block(Recipe(target._model, mcmc.Nuts(), {}, BURN_IN, 1), seed, range(chains))
    block.advance(DRAWS)
    return float(block.burn_in_evaluations.sum() + view(block.chain.ledger.evaluations).sum())


def run_peer(module: str, *arguments: object) -> Any:
    """What one of the benchmark's modules prints last, as JSON, under the peers' Python."""
    command = [os.environ.get("PEERS", sys.executable), "-m", f"benchmarks.{module}"]
    command += map(str, arguments)
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr[-2000:]}")
    return json.loads(done.stdout.splitlines()[-1])


def peers(name: str, path: Path) -> Iterator[tuple[str, int, Speed]]:
    """Each in every set-up that may be its best: chains in turn, or many at once under `vmap`."""
    for metric in CASES[name].metrics:
        for peer in ("nutpie", "numpyro", "blackjax"):
            for chains in (FEW,) if peer == "nutpie" else (FEW, MANY):
                measured = run_peer("nuts_peers", name, path, peer, metric, chains)
                yield f"{peer}, {metric}", chains, Speed.of(*measured)


def main(folder: Path) -> None:
    _sample(
        mcmc.Target(prior={"x": "gamma(2, 1)", "y": "normal(x, x)"}), MANY, 0, 200
    )  # the kernels
    header(
        "Model", "Side", "Chains", "Compiling, s", "ESS a second", "ESS for 1,000 gradients",
        "Times the best peer",
    )  # fmt: skip
    for name in CASES:
        if (data := data_of(name)) is None:
            row(name, f"skipped: POSTERIORS names no folder with {CASES[name].file}", *[""] * 5)
            continue
        np.savez(path := folder / f"{name}.npz", allow_pickle=False, **data)
        sides = list(peers(name, path))
        best = {n: max(s.per_second for _, chains, s in sides if chains <= n) for n in (MANY, FEW)}
        for side, chains, speed in [*(("ours", n, ours(name, data, n)) for n in best), *sides]:
            ratio = rounded(speed.per_second / best[chains]) if side == "ours" else ""
            figures = speed.per_second, 1000 * speed.per_gradient
            row(name, side, chains, f"{speed.compiling:.1f}", *map(rounded, figures), ratio)
