"""Effective draws of `ensemble` beside emcee's, for each evaluation and each second.

Both have the same walkers and burn-in, and one estimator judges both: emcee's integrated time, of
whichever coordinate or square is slowest.
"""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mcmc
from benchmarks.contest import header, row
from mcmc.arrays import Floats
from mcmc.formatting import rounded

WALKERS, BURN_IN, SWEEPS, ENSEMBLES = 32, 2000, 30_000, 8


class Problem(NamedTuple):
    size: int
    formula: str
    function: Callable[[Floats], Floats]  # of (walker, coordinate)


PROBLEMS = {
    "Banana, 2 coordinates": Problem(
        2,
        "-x[0]**2 / 2 - 2 * (x[1] - x[0]**2 / 2)**2",
        lambda x: -(x[:, 0] ** 2) / 2 - 2 * (x[:, 1] - x[:, 0] ** 2 / 2) ** 2,
    ),
    "Student's t with 10 degrees, 5": Problem(
        5, "-5.5 * sum(log1p(x**2 / 10))", lambda x: -5.5 * np.log1p(x**2 / 10).sum(axis=1)
    ),
    "Correlated normal, 10": Problem(
        10,
        "-x[0]**2 / 2 - sum((x[1:] - 0.9 * x[:-1])**2) / 0.38",
        lambda x: -(x[:, 0] ** 2) / 2 - ((x[:, 1:] - 0.9 * x[:, :-1]) ** 2).sum(axis=1) / 0.38,
    ),
}


class Score(NamedTuple):
    per_evaluation: float
    per_second: float


def _score(runs: Floats, seconds: float) -> Score:
    """Of (ensemble, sweep, walker, coordinate)."""
    from emcee.autocorr import integrated_time

    times = [integrated_time(np.concatenate([run, run**2], axis=2), tol=0) for run in runs]
    each = 1 / float(np.mean(times, axis=0).max())
    return Score(each, each * runs[..., 0].size / seconds)


def _ours(problem: Problem, **settings: Any) -> Score:
    target = mcmc.Target(problem.formula, {"x": {"size": problem.size}})
    sampler = mcmc.Ensemble(walkers=WALKERS, **settings)
    mcmc.sample(target, sampler, 1, chains=ENSEMBLES, burn_in=1)  # compiles
    began = time.process_time()
    draws = mcmc.sample(
        target, sampler, WALKERS * SWEEPS, chains=ENSEMBLES, burn_in=BURN_IN, seed=1, progress=False
    )
    seconds = time.process_time() - began
    return _score(draws.values.reshape(ENSEMBLES, WALKERS, SWEEPS, -1).swapaxes(1, 2), seconds)


def _emcee(problem: Problem, stretch: float) -> Score:
    import emcee

    moves = [(emcee.moves.StretchMove(), stretch), (emcee.moves.DEMove(), 1 - stretch)]
    sampler = emcee.EnsembleSampler(
        WALKERS, problem.size, problem.function, moves=moves, vectorize=True
    )
    sampler.random_state = np.random.RandomState(1).get_state()
    start = np.random.default_rng(1).uniform(-2, 2, (WALKERS, problem.size))
    began = time.process_time()
    sampler.run_mcmc(start, BURN_IN + SWEEPS)
    return _score(sampler.get_chain(discard=BURN_IN)[None], time.process_time() - began)


def main(folder: Path) -> None:
    header(
        "Target", "Moves", "Ours, for 1,000 evaluations", "emcee", "Ratio", "Ratio for each second"
    )
    for name, problem in PROBLEMS.items():
        usual, stretches = _ours(problem), _emcee(problem, 1.0)
        pairs = {
            "Each side's default": (usual, stretches),
            "Stretches alone": (_ours(problem, stretch=1), stretches),
            "A fifth stretches": (usual, _emcee(problem, mcmc.Ensemble().stretch)),
        }
        for moves, (ours, theirs) in pairs.items():
            shares = (rounded(1000 * side.per_evaluation) for side in (ours, theirs))
            ratios = (rounded(a / b, 2) for a, b in zip(ours, theirs, strict=True))
            row(name * (ours is usual and theirs is stretches), moves, *shares, *ratios)
