"""A step of a random walk on a target with a costly function, beside a step on a normal target."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, erfc, gammaln

import mcmc
from benchmarks.contest import header, row
from mcmc.arrays import Floats
from mcmc.engine.vectors import LANES
from mcmc.runs.block import Block
from mcmc.runs.recipe import Recipe

ROUNDS, STEPS = 300, 2000  # turns so short that the machine's speed hardly changes within a round
WALK, START = mcmc.RandomWalk(scale=2.4), {"x": 0.5}


class Case(NamedTuple):
    formula: str  # in which the constant a is 1.5
    log_density: Callable[[Floats], Floats]
    positive: bool = False  # then many proposals are negative

    @property
    def target(self) -> mcmc.Target:
        bounds = {"lower": 0} if self.positive else {}
        return mcmc.Target(self.formula, {"x": bounds}, constants={"a": 1.5})


CASES = [
    Case("-x**2 / 2", lambda x: -(x**2) / 2),
    Case("-abs(x)**1.5", lambda x: -(abs(x) ** 1.5)),
    Case("-x**a", lambda x: -(x**1.5), positive=True),
    Case("-lgamma(a + x**2)", lambda x: -gammaln(1.5 + x**2)),
    Case("-lgamma(x)", lambda x: -gammaln(x), positive=True),
    Case("-x**2 * digamma(a + x**2)", lambda x: -(x**2) * digamma(1.5 + x**2)),
    Case("erfc(x) - x**2 / 2", lambda x: erfc(x) - x**2 / 2),
    Case("tanh(x) - x**2 / 2", lambda x: np.tanh(x) - x**2 / 2),
    Case("sin(x) - x**2 / 2", lambda x: np.sin(x) - x**2 / 2),
    Case("atan(x) - x**2 / 2", lambda x: np.arctan(x) - x**2 / 2),
]


def _check(case: Case) -> None:
    x = np.arange(0 if case.positive else -20, 20, 1e-3) + 5e-4
    truth = np.average(x**2, weights=np.exp(case.log_density(x)))
    draws = mcmc.sample(case.target, WALK, 5000, chains=LANES, burn_in=500, start=START, seed=1)
    estimates = (draws["x"] ** 2).mean(axis=1)
    if not abs(estimates.mean() - truth) < 5 * estimates.std(ddof=1) / LANES**0.5:
        raise SystemExit(f"{case.formula}: the walk gives {estimates.mean()}, not {truth}.")


def _nanoseconds(block: Block) -> float:
    """Of this thread's processor time, for one step of one replicate."""
    before = block.seconds
    block.advance(STEPS)
    return 1e9 * (block.seconds - before) / (STEPS * LANES)


def main(_folder: Path) -> None:
    """Bare steps, with no sums of quantities to hide the difference."""
    for case in CASES:
        _check(case)
    recipes = [Recipe(case.target._model, WALK, START, STEPS, 1) for case in CASES]
    blocks = [Block(recipe, 1, range(LANES)) for recipe in recipes]
    rounds = np.array([list(map(_nanoseconds, blocks)) for _ in range(ROUNDS)])
    ratios = np.median(rounds / rounds[:, :1], axis=0)
    header("Log density", "Best ns a step", "Time over the normal's")
    for case, cost, ratio in zip(CASES, rounds.min(axis=0), ratios, strict=True):
        name = f"`{case.formula}`" + " for x > 0" * case.positive
        row(name, f"{cost:.1f}", f"{ratio:.2f}")
