import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcmc.diagnostics import pareto_k, weight_ess
from mcmc.errors import McmcWarning


def test_weight_ess_by_hand():
    log_weights = [[0, 0, 0], [0, np.log(3), -np.inf], [0, -np.inf, -np.inf]]
    assert_allclose(weight_ess(log_weights), [3, 1.6, 1])


@pytest.mark.parametrize("function", [weight_ess, pareto_k])
@pytest.mark.parametrize("shift", [-1000, 1000])
def test_a_constant_factor_does_not_matter(rng, function, shift):
    log_weights = rng.normal(size=500)
    assert function(log_weights + shift) == pytest.approx(function(log_weights))


@pytest.mark.parametrize("shape", [0.2, 0.5, 0.9])
def test_pareto_k_recovers_the_shape(rng, shape):
    k = pareto_k(shape * rng.exponential(size=(50, 10_000)))
    expected = (300 * shape + 10 * 0.5) / 310  # a tail of 300 weights, and the prior
    assert abs(k.mean() - expected) < 4.5 * k.std(ddof=1) / np.sqrt(50)


def test_zero_weights_below_the_tail_do_not_matter(rng):
    log_weights = rng.normal(size=1000)
    assert pareto_k(np.where(log_weights < 0, -np.inf, log_weights)) == pareto_k(log_weights)


def test_ties_and_zeros_in_the_tail(rng):
    assert pareto_k(np.log(rng.binomial(20, 0.5, size=4000) + 1)) < 0.5
    assert pareto_k(np.repeat([0, -np.inf], [100, 3900])) < 0.5


def test_weights_that_underflow_have_a_large_k(rng):
    assert pareto_k(5000 * rng.normal(size=1000)) > 10


@pytest.mark.parametrize("log_weights", [np.zeros(1000), np.arange(1000) * 1e-17, [0], [0, 1, 2]])
def test_no_tail_to_fit(log_weights):
    with pytest.warns(McmcWarning, match="no tail"):
        assert np.isnan(pareto_k(log_weights))


@pytest.mark.parametrize("function", [weight_ess, pareto_k])
def test_bad_runs_leave_the_others_alone(rng, function):
    log_weights = rng.normal(size=(4, 200))
    log_weights[0], log_weights[1, 3], log_weights[2, 3] = -np.inf, np.inf, np.nan
    with pytest.warns(McmcWarning, match="2 of 4.*NaN or .inf.*1 of 4.*zero") as caught:
        result = function(log_weights)
    assert len(caught) == 1
    assert_allclose(result, [np.nan, np.nan, np.nan, function(log_weights[3])])
