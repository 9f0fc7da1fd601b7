"""Bad input is refused with its cause, and nearly good input is mended with a warning."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from mcmc.errors import InputError, McmcWarning
from mcmc.markov import MarkovChain

P = [[0.9, 0.1], [0.3, 0.7]]
CHAIN = MarkovChain(P, ["sunny", "rainy"])


def test_rounded_rows_are_renormalised_with_a_warning():
    with pytest.warns(McmcWarning, match=r"sums to 0\.999.*renormalised") as caught:
        chain = MarkovChain([[0.333] * 3] * 3)
    assert caught[0].filename == __file__
    assert_allclose(chain.P, 1 / 3)


@pytest.mark.filterwarnings("error")
def test_floating_point_error_is_mended_in_silence():
    assert MarkovChain([[0.9, 0.1, 1 - 0.9 - 0.1]] * 3).P.min() == 0


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (np.transpose(P), "transpose"),
        ([[0.501, 0.5], [0.499, 0.5]], "transpose"),
        ([[0.333] * 2 + [0.5], [0.333] * 2 + [0.5], [0.333] * 2 + [0]], "transpose"),
        ([[3, 1], [1, 1]], "Row 0 of P sums to 4.*counts"),
        ([[0.5, 0.5], [0, 0]], "Row 1.*diagonal"),
        ([[1.1, -0.1], [0, 1]], r"P\[0, 1\] is -0.1"),
        ([[1, 0], [np.nan, 1]], r"P\[1, 0\] is nan"),
        (sparse.csr_array([[1, 0], [np.inf, 1]]), r"P\[1, 0\] is inf"),
        ([[0.5, 0.5]], r"square.*\(1, 2\)"),
        ([], "square"),
        (None, "square"),
        ([[1], [0.5, 0.5]], "equal length"),
        ([["a"]], "real numbers"),
        ([[1 + 1j]], "complex"),
        (sparse.csr_array([[1 + 1j]]), "complex"),
    ],
)
def test_bad_matrices(matrix, cause):
    with pytest.raises(InputError, match=cause):
        MarkovChain(matrix)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: MarkovChain(P, ["a"]), "1 names.*2 rows"),
        (lambda: MarkovChain(P, ["a", "a"]), "'a' more than once"),
        (lambda: MarkovChain(P, {"a", "b"}), "no order"),
        (lambda: MarkovChain(P, [[0], [1]]), "strings, numbers or tuples"),
        (lambda: CHAIN.hitting_times("suny"), "Did you mean 'sunny'"),
        (lambda: CHAIN.hitting_times([]), "empty"),
        (lambda: MarkovChain(P).hitting_times(-1), "0 to 1"),
        (lambda: MarkovChain(P).hitting_times([False, True]), "no state False"),
        (lambda: CHAIN.distribution(1, 0), "no state 0"),
        (lambda: CHAIN.distribution(1, [1, 1]), "sums to 2"),
        (lambda: CHAIN.distribution([1, -1], "sunny"), "steps.*-1"),
        (lambda: CHAIN.power(1.5), "whole number"),
        (lambda: CHAIN.eigenvalues(3), "only 2"),
        (lambda: CHAIN.mixing_time(0), "tolerance"),
        (lambda: CHAIN.correlation_time([1, 2, 3]), "2 numbers"),
        (lambda: CHAIN.correlation_time([1, np.inf]), r"values\[1\] is inf"),
        (lambda: CHAIN.simulate(10, seed=None), "seed"),
        (lambda: CHAIN.simulate(10, seed=1, replicates=0), "replicates"),
        (lambda: CHAIN.simulate(1e12, seed=1), "GiB"),
        (lambda: MarkovChain(np.eye(2)).simulate(1, seed=1), "without a start"),
        (lambda: MarkovChain(np.eye(2)).asymptotic_variance([0, 1]), "2 recurrent classes"),
        (lambda: MarkovChain(np.eye(2)).distance_to_equilibrium(1), "2 recurrent classes"),
        (lambda: MarkovChain.metropolis_hastings(P, [0, 0]), "zero everywhere"),
        (lambda: MarkovChain.metropolis_hastings(P, [1, -1]), r"weights\[1\]"),
        (lambda: MarkovChain.pagerank(P, damping=1), "damping"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_chain_shares_no_memory_with_its_caller():
    given = sparse.csr_array(P)
    chain = MarkovChain(given)
    given.data[:] = chain.P.data[:] = 0
    chain.stationary_distributions[:] = 0
    assert_allclose(chain.P.toarray(), P)
    assert_allclose(chain.stationary_distributions, [[0.75, 0.25]])
