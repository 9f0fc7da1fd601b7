"""`sample` and `run_study` on two cores, beside one, on about ten seconds of work."""

import statistics
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import mcmc
from benchmarks.contest import header, row, timed
from mcmc.arrays import Floats
from mcmc.runs.workers import shared_out

_SECONDS, _ROUNDS, _TRIAL = 10.0, 3, 2000

Work = Callable[[int, int], Floats]  # of a length and a number of cores


def _logistic() -> dict[str, Any]:
    generator = np.random.default_rng(1)
    x, y = generator.normal(size=(500, 5)), 1.0 * (generator.random(500) < 0.5)
    return {
        "variables": {"b": {"size": 5}},
        "prior": {"b": "normal(0, 1)"},
        "likelihood": {"y": "bernoulli(inv_logit(X @ b))"},
        "data": {"X": x, "y": y},
    }


def _draws(target: mcmc.Target, sampler: mcmc.Sampler, chains: int) -> Work:
    draw = partial(mcmc.sample, target, sampler, chains=chains, seed=1, progress=False)
    return lambda length, cores: draw(length, cores=cores).values


def _study(length: int, cores: int) -> Floats:
    study = {"target": _logistic(), "lengths": [length], "replicates": 128}
    return mcmc.run_study(study, progress=False, cores=cores).replicates["estimate"].to_numpy()


def _in_python(x: Floats) -> float:
    from scipy.special import log_ndtr  # which numba cannot compile

    return float(log_ndtr(x[0]) - x[0] ** 2 / 2)


def _unshared(work: Work, length: int) -> float:
    """Half the time of two whole runs side by side, which is the best that two cores can do."""
    return timed(lambda: shared_out([lambda _: work(length, 1).size] * 2, 2))[0] / 2


def _compare(name: str, work: Work) -> None:
    work(_TRIAL, 1)  # compiles
    short, long = (timed(partial(work, n * _TRIAL, 1))[0] for n in (1, 3))
    length = round(_TRIAL * (1 + 2 * (_SECONDS - short) / (long - short)))
    rounds = []
    for _ in range(_ROUNDS):
        (one, numbers), (two, others) = (timed(partial(work, length, n)) for n in (1, 2))
        if numbers.tobytes() != others.tobytes():
            raise SystemExit(f"{name}: the numbers differ between 1 and 2 cores.")
        rounds.append((one, two, two / one, _unshared(work, length) / one))
    row(name, *(f"{statistics.median(column):.2f}" for column in zip(*rounds, strict=True)))


def main(folder: Path) -> None:
    header("Work", "Seconds on one core", "On two", "Ratio", "The machine's best")
    logistic, walk = mcmc.Target(**_logistic()), mcmc.RandomWalk(scale=2.0)
    with warnings.catch_warnings(action="ignore", category=mcmc.McmcWarning):
        _compare("`run_study`, 128 replicates of two samplers", _study)
        for chains in 64, 4:
            _compare(f"`sample`, {chains} chains of NUTS", _draws(logistic, mcmc.Nuts(), chains))
        python = mcmc.Target(_in_python, ["x"])
        _compare("`sample`, 4 chains of a walk on a Python function", _draws(python, walk, 4))
