"""Classes, periods, reversibility and the index of primitivity."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from support import outside

from mcmc.markov import MarkovChain


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_agrees_with_quantecon(form):
    for case in json.loads(outside("outside/chains/quantecon_cases.json").read_text()):
        chain = MarkovChain(form(case["P"]))
        assert_allclose(chain.stationary_distributions, case["stationary"], rtol=1e-15)
        assert list(map(list, chain.communicating_classes)) == case["communicating"]
        assert list(map(list, chain.recurrent_classes)) == case["recurrent"]
        assert chain.period == case["period"]


def test_identity_has_a_law_per_state_and_no_single_limit():
    chain = MarkovChain(np.eye(3))
    assert_allclose(chain.stationary_distributions, np.eye(3))
    assert chain.is_aperiodic
    assert not chain.converges
    assert chain.spectral_gap() == 0
    assert chain.mixing_time() == chain.spectral_mixing_time() == np.inf


def test_cycle_beside_an_absorbing_state():
    P = [[0, 0.5, 0, 0.5], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]]
    chain = MarkovChain(P, ["start", "tick", "tock", "end"])
    assert chain.communicating_classes == (("start",), ("tick", "tock"), ("end",))
    assert chain.recurrent_classes == (("tick", "tock"), ("end",))
    assert chain.transient_classes == (("start",),)
    assert_allclose(chain.stationary_distributions, [[0, 0.5, 0.5, 0], [0, 0, 0, 1]])
    assert chain.period == 2
    assert not any([chain.converges, chain.is_aperiodic, chain.is_irreducible])
    assert chain.primitivity_index() is None


def test_a_transient_cycle_has_no_effect_on_the_period():
    chain = MarkovChain([[0, 1, 0], [0.5, 0, 0.5], [0, 0, 1]])
    assert chain.period == 1
    assert chain.converges


def test_a_stored_zero_is_not_an_edge():
    P = sparse.csr_array(([0.0, 1.0, 1.0], [0, 1, 0], [0, 2, 3]))
    assert MarkovChain(P).period == 2
    assert P.nnz == 3


def test_one_state():
    chain = MarkovChain([[1]])
    assert (chain.converges, chain.is_reversible) == (True, True)
    assert (chain.spectral_gap(), chain.mixing_time(), chain.primitivity_index()) == (1, 0, 1)
    assert chain.hitting_times(0).tolist() == [0]


@pytest.mark.parametrize("size", [2, 3, 5, 12])
@pytest.mark.parametrize("shortcut", [0.5, 1e-300])
def test_wielandts_matrix_has_the_largest_index(size, shortcut):
    P = np.roll(np.eye(size), 1, axis=1)
    P[-1, :2] = 1 - shortcut, shortcut
    assert MarkovChain(P).primitivity_index() == (size - 1) ** 2 + 1


@pytest.mark.parametrize(
    ("clockwise", "back", "reversible"),
    [(0.5, 0.5, True), (0.6, 0.4, False), (1, 0, False), (2e-30, 1e-30, False)],
)
def test_a_walk_on_a_circle_is_reversible_without_drift(clockwise, back, reversible):
    turn = np.roll(np.eye(5), 1, axis=1)
    P = clockwise * turn + back * turn.T + (1 - clockwise - back) * np.eye(5)
    assert MarkovChain(P).is_reversible is reversible
