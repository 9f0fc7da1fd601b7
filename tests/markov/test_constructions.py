"""Metropolis–Hastings chains and PageRank."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from mcmc.markov import MarkovChain


def test_hastings_factor():
    chain = MarkovChain.metropolis_hastings([[0.2, 0.8], [0.4, 0.6]], [2, 1], "ab")
    assert_allclose(chain.P, [[0.8, 0.2], [0.4, 0.6]])
    assert chain.states == ("a", "b")


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_any_proposal_gives_detailed_balance(form):
    rng = np.random.default_rng(3)
    proposal = rng.random((8, 8)) * (rng.random((8, 8)) < 0.6) + np.eye(8, k=1) + np.eye(8, k=-1)
    weights = 10.0 ** rng.uniform(-100, 100, size=8)
    chain = MarkovChain.metropolis_hastings(form(proposal / proposal.sum(1)[:, None]), weights)
    assert chain.is_reversible
    assert_allclose(chain.stationary_distributions, [weights / weights.sum()], rtol=1e-13)
    assert sparse.issparse(chain.P) == (form is sparse.csr_array)


def test_states_of_zero_weight_are_left_and_never_entered():
    chain = MarkovChain.metropolis_hastings(np.full((4, 4), 0.25), [0, 0, 1, 3])
    assert chain.transient_classes == ((0, 1),)
    assert_allclose(chain.stationary_distributions, [[0, 0, 0.25, 0.75]])


def test_a_proposal_with_no_way_back_is_rejected():
    assert_allclose(MarkovChain.metropolis_hastings(np.eye(3)[[1, 2, 0]], [1, 2, 3]).P, np.eye(3))


def test_rounding_does_not_hide_a_period():
    proposal = [[0, 1, 0], [0.3, 0, 0.7], [0, 1, 0]]
    assert MarkovChain.metropolis_hastings(proposal, [0.9, 3, 2.1]).period == 2


def test_pagerank_with_a_dangling_node():
    # x₀ = (1 − d x₀) / 2
    assert_allclose(MarkovChain.pagerank([[0, 1], [0, 0]], damping=0.5), [0.4, 0.6])
    assert_allclose(MarkovChain.pagerank(np.zeros((2, 2)), personalization=[1, 3]), [0.25, 0.75])


@pytest.mark.parametrize("damping", [0, 0.85, 0.99])
def test_pagerank_is_the_surfers_stationary_law(damping):
    links = np.array([[0, 3, 1, 0], [1, 0, 0, 0], [0, 0, 0, 0], [0, 1, 1, 0]])
    restart = np.array([0.5, 0.25, 0.25, 0])
    follow = np.array([[0, 0.75, 0.25, 0], [1, 0, 0, 0], restart, [0, 0.5, 0.5, 0]])
    (law,) = MarkovChain(damping * follow + (1 - damping) * restart).stationary_distributions
    ranks = MarkovChain.pagerank(links, damping=damping, personalization=8 * restart)
    assert_allclose(ranks, law, rtol=0, atol=1e-12)


def test_pagerank_of_a_million_nodes():
    size = 10**6  # node i links to i + 1, so its rank is proportional to 1 − d^(i + 1)
    expected = 1 - 0.5 ** np.arange(1, size + 1).clip(max=100)
    ranks = MarkovChain.pagerank(sparse.eye_array(size, k=1), damping=0.5)
    assert abs(ranks - expected / expected.sum()).sum() < 1e-12
