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
from benchmarks.nuts_peers import BURN_IN, DRAWS
from mcmc.arrays import Floats
from mcmc.formatting import rounded
from mcmc.runs.chains import Chains

MANY, FEW = 32, 4  # chains
_TURN = 0.3  # seconds


class Case(NamedTuple):
    keys: dict[str, Any]
    metrics: tuple[str, ...] = ("diagonal",)  # those that may be a peer's best
    file: str | None = None
    together: bool = False  # whether `vmap` may win, as it can where a gradient is a matrix product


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
        together=True,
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


class Ours:
    """By the public path, which includes the checks that `sample` makes on its draws."""

    def __init__(self, name: str, data: dict[str, Floats], chains: int) -> None:
        began = time.process_time()
        self.target, self.chains = mcmc.Target(data=data, **CASES[name].keys), chains
        _sample(self.target, chains, 0, 10)
        self.compiling, self.runs = time.process_time() - began, list[list[float]]()

    def take_turn(self) -> None:
        """A run may be a hundred times as short as a peer's, so a turn may have several."""
        import arviz

        spent = 0.0
        while spent < _TURN:
            began = time.process_time()
            draws = _sample(self.target, self.chains, 1 + len(self.runs))
            spent += (seconds := time.process_time() - began)
            assert isinstance(draws._chains, Chains)
            (block,) = draws._chains.blocks
            gradients = block.burn_in_evaluations.sum() + block.evaluations.sum()
            ess = arviz.ess({"all": np.asarray(draws.values)}, method="bulk")["all"].min()
            self.runs.append([seconds, float(ess), float(gradients)])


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
            together = CASES[name].together and peer != "nutpie" and metric == "diagonal"
            for chains in (FEW, MANY) if together else (FEW,):
                measured = run_peer("nuts_peers", name, path, peer, metric, chains)
                yield f"{peer}, {metric}", chains, Speed.of(*measured)


def main(folder: Path) -> None:
    for size, chains in (2, MANY), (20, FEW):  # which compile the kernels
        warm = mcmc.Target(prior={"x": "gamma(2, 1)", "y": f"normal(x + arange({size}), x)"})
        _sample(warm, chains, 0, 200)
    header(
        "Model", "Side", "Chains", "Compiling, s", "ESS a second", "ESS for 1,000 gradients",
        "Times the best peer",
    )  # fmt: skip
    for name in CASES:
        if (data := data_of(name)) is None:
            row(name, f"skipped: POSTERIORS names no folder with {CASES[name].file}", *[""] * 5)
            continue
        np.savez(path := folder / f"{name}.npz", allow_pickle=False, **data)
        ours, sides = [Ours(name, data, chains) for chains in (MANY, FEW)], []
        for side in peers(name, path):  # in turns, since the machine's speed drifts
            sides.append(side)
            for own in ours:
                own.take_turn()
        best = {n: max(s.per_second for _, chains, s in sides if chains <= n) for n in (MANY, FEW)}
        mine = [("ours", own.chains, Speed.of(own.compiling, own.runs)) for own in ours]
        for label, chains, speed in [*mine, *sides]:
            ratio = rounded(speed.per_second / best[chains]) if label == "ours" else ""
            figures = speed.per_second, 1000 * speed.per_gradient
            row(name, label, chains, f"{speed.compiling:.1f}", *map(rounded, figures), ratio)
