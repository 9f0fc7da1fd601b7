"""Results that follow from a definition or from the theory of AR(1) chains."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcmc import diagnostics

pytestmark = pytest.mark.filterwarnings("ignore::mcmc.errors.McmcWarning")


def assert_mean(samples, expected):
    assert abs(samples.mean() - expected) < 4.5 * samples.std(ddof=1) / np.sqrt(len(samples))


@pytest.mark.parametrize("max_lag", [None, 0, 7])
def test_autocovariance_is_the_sum_that_defines_it(rng, max_lag):
    x = 5 * rng.normal(size=(2, 3, 37))
    centred = x - x.mean(axis=-1, keepdims=True)
    lags = range(37 if max_lag is None else max_lag + 1)
    sums = np.stack([(centred[..., t:] * centred[..., : 37 - t]).sum(-1) for t in lags], axis=-1)
    assert_allclose(diagnostics.autocovariance(x, max_lag), sums / 37, atol=1e-12)
    assert_allclose(diagnostics.autocorrelation(x, max_lag), sums / sums[..., :1], atol=1e-12)


def test_varfact_is_twice_the_summed_autocorrelation_less_one(ar1):
    x = ar1(0.8, 5000)
    expected = 2 * diagnostics.autocorrelation(x, 40).sum() - 1
    assert diagnostics.correlation_time(x, "varfact") == pytest.approx(expected)


def test_batch_means_by_hand():
    x = np.array([9, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1])  # the first draw fills no batch
    assert diagnostics.correlation_time(x, "batch_means", batches=2) == pytest.approx(9)


@pytest.mark.parametrize("method", ["geyer", "sokal", "batch_means", "varfact"])
def test_correlation_time_of_ar1(ar1, method):
    assert_mean(diagnostics.correlation_time(ar1(0.6, 30, 2, 20_000), method), 4)


def test_intervals_from_mcse_cover_and_those_that_ignore_correlation_do_not(ar1):
    runs = ar1(0.7, 1000, 2, 1500)
    distance = np.abs(runs.mean(axis=(1, 2)))
    assert_mean(distance < 1.96 * diagnostics.mcse(runs), 0.95)
    with pytest.raises(AssertionError):
        assert_mean(distance < 1.96 / np.sqrt(3000), 0.95)


@pytest.mark.parametrize("phi", [-0.5, 0, 0.5, 0.9])
def test_geweke_is_standard_on_stationary_chains(ar1, phi):
    z = diagnostics.geweke(ar1(phi, 1000, 5000))  # z is too wide on chains flagged as too short
    assert_mean(z, 0)
    assert_mean(z**2, 1)


def test_geweke_sees_a_transient(ar1):
    assert (diagnostics.geweke(ar1(0.5, 4, 2000) + 20 * 0.98 ** np.arange(2000)) > 10).all()


def test_only_rank_rhat_sees_a_difference_in_spread(ar1):
    x = ar1(0, 4, 2000) * [[1], [1], [1], [4]]
    assert diagnostics.rhat(x, "split") < 1.01 < diagnostics.rhat(x)


def test_rhat_sees_a_trend_in_one_chain(ar1):
    assert diagnostics.rhat(ar1(0, 1000) + np.linspace(0, 3, 1000)) > 1.1
