"""What a model costs to compile and to evaluate as it grows, and what its gradient adds."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import mcmc
from benchmarks.contest import header, row
from mcmc.engine import memory
from mcmc.engine.kernels import Step
from mcmc.engine.vectors import LANES
from mcmc.formatting import rounded
from mcmc.targets.free import FreeScale

ROUNDS = 15


def groups(rows: int, count: int) -> dict[str, Any]:
    generator = np.random.default_rng(1)
    return {
        "data": {
            "group": np.arange(rows) % count,
            "X": generator.normal(size=(rows, 4)),
            "y": generator.random(rows) < 0.4,
        },
        "variables": {"z": {"by": "group"}, "b": {"size": 4}},
        "prior": {"z": "normal(0, 1)", "b": "normal(0, 1)", "tau": "half_normal(1)"},
        "likelihood": {"y": "bernoulli(inv_logit((tau * z)[group] + X @ b))"},
    }


def volatility(rows: int) -> dict[str, Any]:
    following = "base + news * (y[t - 1] - mu)**2 + memory * variance[t - 1]"
    return {
        "data": {"y": np.random.default_rng(1).normal(size=rows)},
        "variables": {
            "news": {"lower": 0, "upper": 1},
            "memory": {"lower": 0, "upper": "1 - news"},
        },
        "define": {"variance": {"for": "t", "size": rows, "first": 1, "next": following}},
        "prior": {"mu": "normal(0, 1)", "base": "exponential(1)"},
        "likelihood": {"y": "normal(mu, sqrt(variance))"},
    }


def hidden_states(rows: int) -> dict[str, Any]:
    following = "logsumexp(forward[t - 1][:, None] + log(A), axis=0) - (y[t] - mu)**2 / 2"
    return {
        "data": {"y": np.random.default_rng(1).normal(size=rows)},
        "variables": {"A": {"size": [3, 3], "simplex": True}, "mu": {"size": 3, "ordered": True}},
        "define": {"forward": {"for": "t", "size": rows, "first": "0 * mu", "next": following}},
        "log_density": "logsumexp(forward[-1])",
    }


def process(rows: int) -> dict[str, Any]:
    return {
        "data": {"x": np.arange(rows), "y": np.random.default_rng(1).normal(size=rows)},
        "define": {"K": "exp(-((x[:, None] - x) / reach)**2) + noise * eye(len(x))"},
        "prior": {"reach": "gamma(2, 1)", "noise": "exponential(1)"},
        "likelihood": {"y": "multivariate_normal(0, K)"},
    }


CASES: dict[str, Callable[[], dict[str, Any]]] = {
    "Logistic, 10,000 rows, 100 groups": lambda: groups(10_000, 100),
    "100,000 rows, 100 groups": lambda: groups(100_000, 100),
    "100,000 rows, 1,000 groups": lambda: groups(100_000, 1000),
    "GARCH, 10,000 steps": lambda: volatility(10_000),
    "GARCH, 100,000 steps": lambda: volatility(100_000),
    "Three hidden states, 1,000 steps": lambda: hidden_states(1000),
    "Three hidden states, 10,000 steps": lambda: hidden_states(10_000),
    "Gaussian process, 50 points": lambda: process(50),
}


def _steps(keys: dict[str, Any]) -> tuple[float, float, Step, Step]:
    """The seconds to read the model and to compile its gradient; its density, and that gradient."""
    began = time.process_time()
    model = mcmc.Target(**keys)._model
    read, scale = time.process_time(), FreeScale(model, model.layout.variables)
    position, point = memory.rows(scale.dimension, 0.1), memory.rows(model.layout.dimension)
    arguments = memory.rows(2 + scale.dimension), position, point, 1.0, LANES
    gradient = scale.bind_gradient(*arguments)
    return read - began, time.process_time() - read, scale.bind_density(*arguments), gradient


def _seconds(step: Step) -> float:
    began = time.process_time()
    step.run()
    return time.process_time() - began


def main(_folder: Path) -> None:
    _steps(volatility(10))  # the kernels
    made = [_steps(keys()) for keys in CASES.values()]
    rounds = [[(_seconds(own[2]), _seconds(own[3])) for own in made] for _ in range(ROUNDS)]
    header("Model", "Reading, s", "Compiling, s", "Density, µs", "With gradient, µs", "Ratio")
    for name, (reading, compiling, *_), times in zip(
        CASES, made, np.median(rounds, 0), strict=True
    ):
        figures = *(1e6 * times / LANES), times[1] / times[0]
        row(name, f"{reading:.2f}", f"{compiling:.2f}", *map(rounded, figures))
