"""The same work as others would do it, each in its best fair set-up."""

import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

from benchmarks.contest import Side
from mcmc.arrays import Floats

CHAINS = 1000
BURN_IN = 3000
UNIFORM_MEAN = 90.450628408


def plain_c(folder: Path) -> Side:
    program, runs, steps = folder / "plain", 20, 5_000_000
    source = Path(__file__).with_name("plain.c")
    subprocess.run(["cc", "-O3", "-march=native", source, "-o", program], check=True)
    command = [str(program), str(runs), str(steps)]
    return Side(
        lambda: [*map(float, subprocess.check_output(command).split())], runs * steps, UNIFORM_MEAN
    )


def blackjax_walk(
    log_density: Callable[[Any], Any],
    noise: Callable[[Any], Any],
    start: Floats,
    length: int,
    truth: float,
) -> Side:
    """In float64, compiled whole, and mapped over the chains. It estimates the first coordinate."""
    import blackjax
    import jax

    jax.config.update("jax_enable_x64", True)
    walk = blackjax.additive_step_random_walk(log_density, lambda key, _: noise(key))

    def advance(carry: Any, key: Any) -> Any:
        state, _ = walk.step(key, carry[0])
        return (state, carry[1] + state.position[0]), None

    def chain(key: Any) -> Any:
        keys = jax.random.split(key, BURN_IN + length)
        (state, _), _ = jax.lax.scan(advance, (walk.init(start), 0.0), keys[:BURN_IN])
        return jax.lax.scan(advance, (state, 0.0), keys[BURN_IN:])[0][1] / length

    chains, keys = jax.jit(jax.vmap(chain)), jax.random.split(jax.random.key(1), CHAINS)
    return Side(lambda: np.asarray(chains(keys)), CHAINS * (BURN_IN + length), truth)


def bimodal(x: Any, library: Any = np) -> Any:
    return library.logaddexp(-((x - 4) ** 2) / 8, -((x - 16) ** 2) / 8)


def emcee_bimodal(length: int) -> Side:
    import emcee

    def run() -> Floats:
        move = emcee.moves.MHMove(lambda x, rng: (x + rng.laplace(size=x.shape), np.zeros(len(x))))
        sampler = emcee.EnsembleSampler(
            CHAINS, 1, lambda x: bimodal(x[:, 0]), moves=move, vectorize=True
        )
        sampler.random_state = np.random.RandomState(1).get_state()
        start, total = np.linspace(-1, 1, CHAINS)[:, None], np.zeros(CHAINS)
        for step, state in enumerate(
            sampler.sample(start, iterations=BURN_IN + length, store=False)
        ):
            total += state.coords[:, 0] * (step >= BURN_IN)
        return total / length

    return Side(run, CHAINS * (BURN_IN + length), 10)


def numpy_bimodal(length: int) -> Side:
    def run() -> Floats:
        rng, (x, total) = np.random.Generator(np.random.SFC64(1)), np.zeros((2, CHAINS))
        here = bimodal(x)
        for step in range(BURN_IN + length):
            there = bimodal(y := x + rng.laplace(size=CHAINS))
            accept = rng.standard_exponential(CHAINS) > here - there
            x, here = np.where(accept, y, x), np.where(accept, there, here)
            total += x * (step >= BURN_IN)
        means: Floats = total / length
        return means

    return Side(run, CHAINS * (BURN_IN + length), 10)


def numba_bimodal(length: int) -> Side:
    def chain(rng: np.random.Generator) -> float:
        x, here, total = 10.0, -np.inf, 0.0
        for _ in range(length):
            y = x + rng.laplace()
            there = np.logaddexp(-((y - 4) ** 2) / 8, -((y - 16) ** 2) / 8)
            if rng.standard_exponential() > here - there:
                x, here = y, there
            total += x
        return total / length

    compiled = numba.njit(chain)
    return Side(lambda: [compiled(np.random.default_rng(k)) for k in range(20)], 20 * length, 10)
