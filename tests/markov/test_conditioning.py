"""Chains whose eigenvalues a plain eigensolver gets wrong. Any stray warning fails a test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from mcmc.cli.chain import describe_chain
from mcmc.errors import McmcWarning
from mcmc.markov import MarkovChain

pytestmark = pytest.mark.filterwarnings("error")


def streak(size, win=0.5):
    P = win * np.eye(size, k=1)
    P[:, 0], P[-1, -1] = 1 - win, win
    return P


def last_tosses(count, heads):
    states = np.arange(2**count)
    P = np.zeros((len(states), len(states)))
    P[states, 2 * states % len(states)] = heads
    P[states, 2 * states % len(states) + 1] = 1 - heads
    return P


def countdown():
    """The streak run backwards in time, which has the same eigenvalues."""
    P = streak(60)
    (law,) = MarkovChain(P).stationary_distributions
    return P.T * law / law[:, None]


@pytest.mark.parametrize(
    ("P", "second"),
    [
        (streak(60), 0),
        (streak(200, 0.9)[::-1, ::-1], 0),
        (0.3 * np.eye(60) + 0.7 * streak(60, 0.3), 0.3),
        (np.kron(streak(12), streak(6, 0.3)), 0),
        (last_tosses(7, 0.3), 0),
    ],
)
def test_a_jordan_block_keeps_its_eigenvalue(P, second):
    chain = MarkovChain(P)
    assert chain.spectral_gap() == pytest.approx(1 - second, abs=1e-12)
    assert_allclose(chain.eigenvalues(), [1] + [second] * (len(P) - 1), atol=1e-12)


def test_a_large_sparse_streak():
    P = sparse.lil_array(0.5 * sparse.eye_array(2500, k=1))
    P[:, 0], P[-1, -1] = 0.5, 0.5
    assert MarkovChain(P).spectral_gap() == 1
    assert MarkovChain(P).spectral_mixing_time() == 0


def test_a_queue_with_drift():
    # Up 1 or down 2. As the size grows, |λ₂| rises to the least value of 0.2 r + 0.8 / r², 0.6.
    states = np.arange(200)
    P = np.zeros((200, 200))
    P[states, np.minimum(states + 1, 199)], P[states, np.maximum(states - 2, 0)] = 0.2, 0.8
    assert 0.4 < MarkovChain(P).spectral_gap() < 0.4002


@pytest.mark.parametrize("method", ["spectral_gap", "spectral_mixing_time", "eigenvalues"])
def test_what_cannot_be_mended_warns(method):
    with pytest.warns(McmcWarning, match="ill-conditioned.*mixing_time"):
        getattr(MarkovChain(countdown()), method)()


def test_the_command_marks_a_doubtful_gap(tmp_path, capsys):
    np.savetxt(tmp_path / "P.txt", countdown())
    describe_chain(tmp_path / "P.txt", [], None)
    printed = capsys.readouterr().out
    assert "(not reliable)" in printed
    assert printed.count("ill-conditioned") == 1


def test_ordinary_chains_keep_their_eigenvalues_and_get_no_warning():
    generator = np.random.default_rng(1)
    for size in generator.integers(2, 12, 60):
        counts = generator.integers(0, 3, (size, size)) * (generator.random((size, size)) < 0.5)
        counts[counts.sum(axis=1) == 0, 0] = 1
        chain = MarkovChain(counts / counts.sum(axis=1, keepdims=True))
        assert 0 <= chain.spectral_gap() <= 1
        assert_allclose(np.poly(chain.eigenvalues()), np.poly(chain.P), atol=1e-9)
