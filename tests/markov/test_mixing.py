"""Powers, eigenvalues and the approach to equilibrium."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from mcmc.errors import InputError, McmcWarning
from mcmc.markov import MarkovChain

# π = (3/4, 1/4) and λ₂ = 0.6, so the distance from "off" is 0.6ᵗ/4 and from "on" three times that.
SWITCH = MarkovChain([[0.9, 0.1], [0.3, 0.7]], ["off", "on"])


def circle(size, forward, back):
    turn = sparse.eye_array(size, k=1) + sparse.eye_array(size, k=1 - size)
    return forward * turn + back * turn.T + (1 - forward - back) * sparse.eye_array(size)


@pytest.mark.parametrize("steps", [0, 1, 2, 13, 1e6, 10**30])
def test_powers(steps):
    limit = np.array([[0.75, 0.25]] * 2)
    expected = limit + 0.6**steps * (np.eye(2) - limit)
    assert_allclose(SWITCH.power(steps), expected, atol=1e-15)
    assert_allclose(SWITCH.distribution(steps, "on"), expected[1], atol=1e-15)


@pytest.mark.parametrize("start", ["on", {"on": 1}, [0, 1], np.array([0.0, 1.0])])
def test_laws_at_steps_in_any_order(start):
    assert_allclose(SWITCH.distribution([2, 0, 1], start), [[0.48, 0.52], [0, 1], [0.3, 0.7]])


def test_distance_and_mixing_times():
    steps = np.arange(10)
    assert_allclose(SWITCH.distance_to_equilibrium(steps), 0.75 * 0.6**steps)
    assert SWITCH.distance_to_equilibrium(3, "off") == pytest.approx(0.25 * 0.6**3)
    assert SWITCH.spectral_mixing_time(0.36) == pytest.approx(2)
    for tolerance in [0.46, 0.25, 0.1, 1e-3, 1e-9]:
        assert SWITCH.mixing_time(tolerance) == np.ceil(np.log(tolerance / 0.75) / np.log(0.6))
    assert SWITCH.mixing_time(0.27) == 2  # a tie


def test_independent_draws_mix_at_once():
    chain = MarkovChain([[0.5, 0.5]] * 2)
    assert chain.spectral_gap() == pytest.approx(1)
    assert chain.mixing_time() == 1


def test_a_cycle_never_mixes():
    chain = MarkovChain(circle(4, 1, 0))
    assert_allclose(chain.eigenvalues(), [1, 1j, -1j, -1], atol=1e-14)
    assert chain.distance_to_equilibrium(1001) == 0.75
    assert chain.mixing_time() == np.inf


def test_eigenvalues_of_a_walk_with_drift_are_real():
    # So far from normal that a general eigensolver gets no digit right.
    size, up, down = 300, 0.9, 0.1
    P = up * np.eye(size, k=1) + down * np.eye(size, k=-1)
    P[0, 0], P[-1, -1] = down, up
    expected = np.r_[1, 2 * np.sqrt(up * down) * np.cos(np.pi * np.arange(1, size) / size)]
    assert_allclose(np.sort(MarkovChain(P).eigenvalues()), np.sort(expected), atol=1e-13)


def test_a_gap_lost_in_rounding_warns():
    P = np.kron(np.eye(2), np.full((2, 2), 0.5)) + 1e-20
    with pytest.warns(McmcWarning, match="rounding"):
        MarkovChain(P).spectral_gap()


@pytest.mark.parametrize(("step", "angle"), [(0.25, 2), (0.5, 1)])
def test_gap_of_a_large_circle_from_either_end(step, angle):
    chain = MarkovChain(circle(3001, step, step))
    assert chain.spectral_gap() == pytest.approx(2 * step * (1 - np.cos(angle * np.pi / 3001)))


def test_large_irreversible_chain():
    # From any state, restart at 0 or else advance.
    size = 3000
    P = sparse.lil_array(0.5 * sparse.eye_array(size, k=1))
    P[:, 0], P[-1, -1] = 0.5, 0.5
    chain = MarkovChain(P)
    assert chain.distance_to_equilibrium(4, start=0) == pytest.approx(0.5**5)
    for method in chain.mixing_time, chain.primitivity_index, lambda: chain.power(2):
        with pytest.raises(InputError, match="3,000 states"):
            method()
    with pytest.raises(InputError, match="leading few"):
        chain.eigenvalues()


def test_leading_eigenvalues_of_a_large_product_chain():
    # The eigenvalues of a Kronecker product are the products of its factors' eigenvalues.
    turning = circle(3, 0.9, 0)
    shuffling = sparse.kron(circle(3, 0.2, 0.2), circle(3, 1 / 3, 1 / 3))
    P = sparse.kron(sparse.kron(turning, shuffling), circle(81, 0.5, 0))
    found = MarkovChain(P).eigenvalues(3)
    assert_allclose(abs(found), [1, np.cos(np.pi / 81), np.cos(np.pi / 81)])
