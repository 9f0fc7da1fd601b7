"""Stationary laws, first passage and time averages, dense and sparse."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from mcmc.errors import InputError, McmcWarning
from mcmc.markov import MarkovChain


def birth_and_death(up, down):
    """`up[i]` is the chance of i → i + 1, and `down[i]` that of i + 1 → i."""
    stay = 1 - np.r_[up, 0] - np.r_[0, down]
    return sparse.diags_array([down, stay, up], offsets=[-1, 0, 1]).tocsr()


def test_four_states():
    P = [[0.2, 0.3, 0.5, 0], [0, 0.1, 0.1, 0.8], [0.5, 0.2, 0, 0.3], [0.3, 0.1, 0.3, 0.3]]
    chain = MarkovChain(P)
    assert_allclose(376 * chain.stationary_distributions, [[101, 67, 92, 116]], rtol=1e-15)
    assert 1 - chain.spectral_gap() == pytest.approx(0.424020, abs=1e-6)


def test_moves_too_rare_to_change_the_diagonal():
    e = 1e-17
    chain = MarkovChain([[1 - e, e], [2 * e, 1 - 2 * e]])
    assert_allclose(chain.stationary_distributions, [[2 / 3, 1 / 3]], rtol=1e-15)
    assert_allclose(chain.hitting_times(1), [1 / e, 0], rtol=1e-15)
    assert_allclose(chain.spectral_gap(), 3 * e, rtol=1e-14)
    assert_allclose(chain.correlation_time([0, 1]), 2 / (3 * e), rtol=1e-14)
    assert_allclose(float(chain.mixing_time()), np.log(8 / 3) / (3 * e), rtol=1e-10)


def test_elimination_across_several_panels():
    rng = np.random.default_rng(1)
    P = rng.dirichlet(np.ones(130), size=130)
    chain = MarkovChain(P)
    (law,) = chain.stationary_distributions
    assert_allclose(law @ P, law, rtol=1e-13)
    assert 1 + P[7] @ chain.hitting_times(7) == pytest.approx(1 / law[7], rel=1e-13)  # Kac


def test_two_modes_with_a_valley_below_the_smallest_float():
    up = np.r_[np.full(60, 1e-10), np.full(60, 0.5)]
    chain = MarkovChain(birth_and_death(up, up[::-1]))
    assert_allclose(chain.stationary_distributions[0, [0, -1]], 0.5, rtol=1e-9)
    assert chain.is_reversible
    with pytest.raises(InputError, match="range of floating point"):
        chain.hitting_times(0)


@pytest.mark.parametrize("up", [0.1, 0.3, 0.6])
def test_long_sparse_path(up):
    size, down = 5000, 0.3
    chain = MarkovChain(birth_and_death(np.full(size - 1, up), np.full(size - 1, down)))
    log_law = np.arange(size) * np.log(up / down)
    law = np.exp(log_law - log_law.max())
    assert_allclose(chain.stationary_distributions[0], law / law.sum(), rtol=1e-8, atol=1e-14)


def test_large_random_graph_has_a_law_proportional_to_degree():
    size, rng = 30_000, np.random.default_rng(2)
    sources = np.tile(np.arange(size), 3)
    links = sparse.csr_array((rng.random(3 * size), (sources, rng.integers(size, size=3 * size))))
    links.resize(size, size)
    degrees = (links + links.T).sum(axis=1)
    chain = MarkovChain((links + links.T) / degrees[:, None])
    assert_allclose(chain.stationary_distributions[0], degrees / degrees.sum(), rtol=1e-8)
    assert chain.is_reversible


def test_large_chain_with_a_bottleneck_warns():
    rates = np.full(2999, 0.5)
    rates[1500] = 1e-12
    with pytest.warns(McmcWarning, match="few correct digits"):
        MarkovChain(birth_and_death(rates, rates)).hitting_times(0)


@pytest.mark.parametrize("goal", [4, 3000])
def test_fair_gamblers_ruin(goal):
    up = np.r_[0, np.full(goal - 1, 0.5)]
    chain, purse = MarkovChain(birth_and_death(up, up[::-1])), np.arange(goal + 1)
    assert_allclose(chain.absorption_probabilities(), np.c_[goal - purse, purse] / goal, rtol=1e-8)
    assert_allclose(chain.absorption_times(), purse * (goal - purse), rtol=1e-8)
    assert_allclose(chain.hitting_times([0, goal]), chain.absorption_times())
    assert chain.hitting_times(0).tolist() == [0] + [np.inf] * goal


def test_what_follows_the_target_does_not_matter():
    chain = MarkovChain([[0.75, 0.25, 0], [0, 0, 1], [0, 0, 1]], [(0, 0), (0, 1), (1, 1)])
    assert chain.hitting_times((0, 1)).tolist() == [4, 0, np.inf]


@pytest.mark.parametrize(("a", "b"), [(0.1, 0.3), (0.5, 0.5), (0.9, 0.8), (1, 1)])
@pytest.mark.parametrize("offset", [0, 1e12])
def test_two_state_time_average(a, b, offset):
    chain, values = MarkovChain([[1 - a, a], [b, 1 - b]]), [offset, offset + 1]
    time = (2 - a - b) / (a + b)
    assert chain.correlation_time(values) == pytest.approx(time)
    assert chain.asymptotic_variance(values) == pytest.approx(time * a * b / (a + b) ** 2)


def test_irreversible_time_average_ignores_transient_states():
    # Returns to state 1 take 1 or 3 steps, evenly: the visit rate has variance σ²/μ³ = 1/8.
    P = [[0, 1, 0, 0], [0, 0.5, 0.5, 0], [0, 0, 0, 1], [0, 1, 0, 0]]
    assert MarkovChain(P).asymptotic_variance([99, 1, 0, 0]) == pytest.approx(1 / 8)


def test_a_constant_has_no_correlation_time():
    chain = MarkovChain([[0.3, 0.7], [0.6, 0.4]])
    assert chain.asymptotic_variance([0.1, 0.1]) == 0
    with pytest.warns(McmcWarning, match="constant"):
        assert np.isnan(chain.correlation_time([0.1, 0.1]))


def test_equal_means_in_distant_modes_warn():
    rates = np.array([0.3, 1e-40, 0.3])
    with pytest.warns(McmcWarning, match="rounding"):
        MarkovChain(birth_and_death(rates, rates)).correlation_time([0.1, 0.7, 0.7, 0.1])
