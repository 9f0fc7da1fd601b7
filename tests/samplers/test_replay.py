"""Chains rebuilt in plain Python from NumPy's own generator, one random number at a time."""

import math

import numpy as np
import pytest

import mcmc
from mcmc.runs.recipe import Recipe


def words(target, sampler, start, burn_in, thin, chain):
    (seed,) = Recipe(target._model, sampler, start, burn_in, thin).seeds(5, range(chain, chain + 1))
    generator = np.random.SFC64(seed)
    while True:
        yield int(generator.random_raw())


def uniform(word):
    return ((word >> 12) + 0.5) / 2**52


@pytest.mark.parametrize("chain", [0, 33])
def test_random_walk_metropolis(chain):
    target, sampler = mcmc.Target("-x**4 - y**2", ["x", "y"]), mcmc.RandomWalk(scale=1.5)
    start, burn_in, thin = {"x": 1.0, "y": 2.0}, 7, 3
    stream, (x, y), path = words(target, sampler, start, burn_in, thin, chain), start.values(), []
    for _ in range(burn_in + 300 * thin):
        radius = 1.5 * math.sqrt(-2 * math.log(uniform(next(stream))))
        angle = 2 * math.pi * uniform(next(stream))
        new_x, new_y = x + radius * math.cos(angle), y + radius * math.sin(angle)
        if uniform(next(stream)) < math.exp(x**4 + y**2 - new_x**4 - new_y**2):
            x, y = new_x, new_y
        path.append((x, y))
    draws = mcmc.sample(
        target, sampler, 300, chains=34, burn_in=burn_in, thin=thin, start=start, seed=5
    )
    np.testing.assert_allclose(draws.values[chain], path[burn_in + thin - 1 :: thin], atol=1e-12)


@pytest.mark.parametrize(
    ("size", "cost"), [(1, 0), (2, 1), (25, 1), (26, 0), (27, -2), (64, -0.5), (99, 0)]
)
def test_the_chessboard(size, cost):
    target, sampler = (
        mcmc.Target(model="chessboard", constants={"size": size, "K": cost}),
        mcmc.Flip(),
    )
    stream, board, counts = words(target, sampler, {}, 0, 1, chain=2), set(), []
    for _ in range(20_000):
        place, coin = divmod(next(stream), 2**32)
        row, column = square = divmod(place * size**2 >> 32, size)
        neighbours = {(row + i, column + j) for i in (-1, 0, 1) for j in (-1, 0, 1)} - {square}
        chance = 0.95 * min(1, math.exp(cost if square in board else -cost))
        if not neighbours & board and coin < chance * 2**32:
            board ^= {square}
        counts.append(len(board))
    assert mcmc.sample(target, sampler, 20_000, seed=5)["occupied"][2].tolist() == counts
