"""The discretised kernel against independently computed values and closed forms."""

import numpy as np
import pytest

from mcmc.exact.kernel import Proposal, Walk, kernel_theory

LAPLACE = [(1.0, Walk("laplace", 1.0))]


def identity(x):
    return x[:, None]


def normal(x, mean=0.0, sd=1.0):
    return -(((x - mean) / sd) ** 2) / 2 - np.log(sd * np.sqrt(2 * np.pi))


def bimodal(far):
    return lambda x: np.logaddexp(normal(x, 4, 2), normal(x, far, 2))


def test_bimodal_walk():
    theory = kernel_theory(bimodal(16), identity, LAPLACE, -12, 32)
    assert theory.acceptance == pytest.approx(0.8147, abs=5e-5)
    assert theory.variance == pytest.approx([40])
    assert theory.correlation_time == pytest.approx([573.2], abs=0.05)


def test_thinned_bimodal_walk():
    theory = kernel_theory(bimodal(16), identity, LAPLACE, -12, 32, thin=50)
    assert np.sqrt(theory.variance * theory.correlation_time / 10_000) == pytest.approx(
        [0.2148], abs=5e-5
    )


def test_bounded_oscillating_density():
    def log_density(y):
        return np.log(y**3 * np.sin(y**4) * np.cos(y**5))

    theory = kernel_theory(log_density, lambda y: identity(y**2), [(1, Walk("normal", 1))], 0, 1)
    assert theory.acceptance == pytest.approx(0.1035, abs=5e-5)
    assert theory.correlation_time == pytest.approx([22.07], abs=0.005)


def test_uniform_walk():
    moves = [(1, Walk("uniform", 2))]
    theory = kernel_theory(np.zeros_like, lambda x: identity(9 * x**2), moves, 1, 10)
    assert theory.acceptance == pytest.approx(8 / 9)
    assert theory.correlation_time == pytest.approx([23.62], abs=0.005)


def test_two_normal_mixture():
    def log_density(x):
        return np.logaddexp(np.log(0.4) + normal(x, -1, 0.5), np.log(0.6) + normal(x, 2, 2))

    theory = kernel_theory(log_density, identity, [(1, Walk("normal", 4))], -14, 18)
    assert theory.acceptance == pytest.approx(0.4461, abs=5e-5)
    assert theory.variance == pytest.approx([4.66])
    assert theory.correlation_time == pytest.approx([6.620], abs=5e-4)


def test_integer_walk():
    theory = kernel_theory(lambda x: -abs(x) * np.log(2), identity, LAPLACE, -60, 60, integer=True)
    assert theory.acceptance == pytest.approx(2 / 3)
    assert theory.variance == pytest.approx([4])
    # For a birth-and-death chain σ² = 2 Σ (Σ_{k > x} k π[k])² / flow(x, x + 1) − variance.
    x = np.arange(60)
    total = 4 * np.sum(((x + 2) / 2.0**x / 3) ** 2 * 12 * 2.0**x) - 4
    assert theory.correlation_time == pytest.approx([total / 4])


@pytest.mark.parametrize("scale", [0.1, 2.4, 100])
def test_errors_cover_the_closed_forms_for_a_normal_target(scale):
    theory = kernel_theory(normal, identity, [(1, Walk("normal", scale))], -8, 8)
    assert abs(theory.acceptance - 2 / np.pi * np.arctan(2 / scale)) <= theory.acceptance_error
    assert theory.acceptance_error < 0.01 * theory.acceptance


@pytest.mark.parametrize("thin", [1, 3])
def test_mixture_of_perfect_and_hopeless_proposals(thin):
    # Any quantity, even one with a jump, has autocorrelation 0.75 per step.
    moves = [(1, Proposal(lambda x, y: normal(y))), (3, Proposal(lambda x, y: normal(y, 1000)))]
    theory = kernel_theory(normal, lambda x: np.c_[x, x > 0.3], moves, -8, 8, thin=thin)
    assert theory.acceptance == pytest.approx(0.25, rel=1e-4)
    assert theory.correlation_time == pytest.approx((1 + 0.75**thin) / (1 - 0.75**thin), rel=1e-3)


def test_an_autoregressive_proposal_is_always_accepted():
    moves = [(1, Proposal(lambda x, y: normal(y, 0.8 * x, 0.6)))]
    theory = kernel_theory(normal, lambda x: np.c_[x, x**2], moves, -8, 8)
    assert theory.acceptance == pytest.approx(1, abs=1e-4)
    assert theory.correlation_time == pytest.approx([1.8 / 0.2, 1.64 / 0.36], rel=1e-4)


def test_a_gap_in_the_support():
    # Uniform on half of [0, 1], so a uniform proposal is accepted with probability ½ and τ = 3.
    def log_density(x):
        return np.where(abs(x - 0.5) > 0.25, 0, -np.inf)

    theory = kernel_theory(log_density, identity, [(1, Proposal(lambda x, y: 0 * y))], 0, 1)
    assert theory.correlation_time == pytest.approx([3], rel=1e-4)


def test_undefined_quantities_do_not_spoil_the_others():
    def quantities(x):
        return np.c_[x + 1e9, np.full_like(x, 0.1), np.log(x)]

    theory = kernel_theory(normal, quantities, LAPLACE, -8, 8)
    assert theory.variance[:2] == pytest.approx([1, 0], abs=1e-6)
    assert np.isnan(theory.correlation_time).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("log_density", "move", "upper"),
    [
        pytest.param(normal, Walk("normal", 1e-4), 8, id="short step"),
        pytest.param(normal, Walk("uniform", 1e-3), 8, id="short uniform step"),
        pytest.param(bimodal(300), Walk("normal", 1), 316, id="distant modes"),
        pytest.param(normal, Proposal(lambda x, y: normal(y, 0, 0.6)), 8, id="light tails"),
        pytest.param(np.log, Walk("normal", 1), 8, id="undefined density"),
    ],
)
def test_nothing_to_trust(log_density, move, upper):
    assert kernel_theory(log_density, identity, [(1, move)], -8, upper) is None
