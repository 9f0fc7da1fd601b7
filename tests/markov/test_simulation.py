"""Simulated paths: their law, their streams, and what they cost to import."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mcmc.markov import MarkovChain

SWITCH = MarkovChain([[0.9, 0.1], [0.3, 0.7]], ["off", "on"])
UNEVEN = np.array([[0.2, 0.3, 0.5, 0], [0, 0, 0, 1], [0.5, 0.01, 0, 0.49], [0.3, 0.1, 0.3, 0.3]])


def star(size):
    """One long row among short ones, so that the tables are not padded."""
    P = 0.3 * np.eye(size)
    P[:, 0] += 0.7
    P[0] = np.linspace(1, 3, size) / (2 * size)
    return P


def worst_z(path, P):
    counts = np.zeros(P.shape)
    np.add.at(counts, (path[:-1], path[1:]), 1)
    expected = counts.sum(axis=1, keepdims=True) * P
    return (abs(counts - expected) / np.sqrt(expected * (1 - P) + 1e-9)).max()


@pytest.mark.parametrize("P", [UNEVEN, star(80)])
def test_moves_have_the_right_frequencies(P):
    (path,) = MarkovChain(P).simulate(10**6, seed=1)
    assert worst_z(path, P) < 5


def test_the_frequency_check_can_fail():
    wrong = UNEVEN.copy()
    wrong[0] = 0.21, 0.29, 0.5, 0
    assert worst_z(MarkovChain(wrong).simulate(10**6, seed=1)[0], UNEVEN) > 5


def test_replicates_are_independent_and_start_in_equilibrium():
    replicates = 20_000
    paths = SWITCH.simulate(20, seed=2, replicates=replicates)
    assert abs(paths.mean(axis=0) - 0.25).max() < 5 * np.sqrt(3 / 16 / replicates)
    means = paths.mean(axis=1)
    for lag in range(1, 9):
        assert abs(np.corrcoef(means[:-lag], means[lag:])[0, 1]) < 5 / np.sqrt(replicates)


def test_the_first_stream_is_numpys():
    (path,) = MarkovChain(np.full((16, 16), 1 / 16)).simulate(1000, seed=3)
    assert_array_equal(path, np.random.SFC64(3).random_raw(1001) >> 60)


def test_more_steps_or_replicates_extend_a_result():
    long = SWITCH.simulate(200, seed=4, start="on", replicates=5)
    np.random.seed(0)  # noqa: NPY002
    assert_array_equal(SWITCH.simulate(100, seed=4, start="on", replicates=2), long[:2, :101])
    assert long[:, 0].all()
    assert (SWITCH.simulate(200, seed=5, start="on", replicates=5) != long).any()


def test_analysis_loads_neither_numba_nor_matplotlib():
    code = """
import sys
import mcmc.exact.kernel
from mcmc.markov import MarkovChain
chain = MarkovChain([[0.9, 0.1], [0.3, 0.7]])
chain.mixing_time(), chain.eigenvalues(), chain.correlation_time([0, 1])
assert not {"numba", "matplotlib", "scipy.stats"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
