"""Undefined and doubtful results, extreme scales, batches and bad arguments."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcmc import diagnostics
from mcmc.diagnostics import correlation_time, ess, geweke, mcse, rhat
from mcmc.errors import InputError, McmcWarning

SIZES = [partial(ess, method=method) for method in ("bulk", "tail", "mean")]
TIMES = [
    partial(correlation_time, method=method)
    for method in ("geyer", "sokal", "batch_means", "varfact")
]
RHATS = [partial(rhat, method=method) for method in ("rank", "split")]
ALL = [*SIZES, *TIMES, *RHATS, mcse, geweke]


def with_one_warning(function, x, match):
    with pytest.warns(McmcWarning, match=match) as caught:
        result = function(x)
    assert [warning.filename for warning in caught] == [__file__]
    return result


@pytest.mark.parametrize("function", ALL)
@pytest.mark.parametrize(
    ("x", "reason"),
    [
        (np.full((4, 200), 0.1), "constant"),
        (np.append(np.arange(199.0), np.nan), "NaN or infinite"),
        (np.append(np.arange(199.0), -np.inf), "NaN or infinite"),
        (np.arange(3.0), "too few"),
    ],
)
def test_undefined_is_nan_with_the_reason(function, x, reason):
    assert np.isnan(with_one_warning(function, x, f"undefined.*{reason}")).all()


def test_constant_chain_has_autocovariance_but_no_autocorrelation():
    x = np.full(30, 0.1)
    assert not diagnostics.autocovariance(x).any()
    assert np.isnan(with_one_warning(diagnostics.autocorrelation, x, "constant")).all()
    assert np.isnan(with_one_warning(diagnostics.autocovariance, [1, np.inf], "infinite")).all()


@pytest.mark.parametrize("function", RHATS)
def test_chains_stuck_at_different_values_fail_rhat(function):
    assert with_one_warning(function, np.repeat([[0.1], [0.7]], 200, axis=1), "stuck") == np.inf


@pytest.mark.parametrize("function", [*SIZES, *TIMES, mcse])
def test_one_chain_stuck_at_the_mean_leaves_no_ess(ar1, function):
    x = ar1(0, 4, 500)
    x[2] = 0
    assert np.isnan(with_one_warning(function, x, "undefined.*stuck"))


def test_geweke_of_a_chain_that_stops_moving(ar1):
    assert np.isnan(with_one_warning(geweke, np.append(ar1(0, 100), np.full(300, 0.1)), "stuck"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("function", ALL)
@pytest.mark.parametrize(("shift", "scale"), [(0, 1e-20), (0, 1e-300), (0, 1e300), (1e9, 1)])
def test_location_and_scale_do_not_matter(ar1, function, shift, scale):
    x = ar1(0.5, 4, 2000)
    result = function(shift + scale * x) / (scale if function is mcse else 1)
    # Adding 1e9 rounds each draw to 1e-7, which can swap neighbouring ranks.
    assert_allclose(result, function(x), rtol=1e-5)


@pytest.mark.parametrize("function", [*SIZES, *TIMES, mcse, geweke])
def test_100_draws_of_a_slow_chain_are_too_short(ar1, function):
    with_one_warning(function, ar1(0.9, 100), "too short")


def test_antithetic_chains_beat_independent_draws_up_to_the_cap(ar1):
    assert 10_000 < ess(ar1(-0.3, 4, 2500)) < 40_000
    assert with_one_warning(ess, ar1(-0.9, 4, 2500), "n log10") == pytest.approx(40_000)


@pytest.mark.parametrize("method", ["varfact", "batch_means"])
def test_a_window_that_is_too_narrow_is_flagged(ar1, method):
    with_one_warning(partial(correlation_time, method=method), ar1(0.99, 10_000), "too low")


@pytest.mark.filterwarnings("error")
def test_binary_draws_have_a_tail_ess_and_an_rhat(rng):
    x = rng.permutation(np.arange(4000) % 2 == 0).reshape(4, 1000)
    assert ess(x, "tail") == pytest.approx(ess(x, "mean"))
    assert rhat(x) == pytest.approx(rhat(x, "split"))


@pytest.mark.filterwarnings("ignore::mcmc.errors.McmcWarning")
@pytest.mark.parametrize("function", ALL)
def test_a_batch_equals_its_runs_one_by_one(ar1, monkeypatch, function):
    monkeypatch.setattr("mcmc.diagnostics._runs._BLOCK_DRAWS", 2000)
    runs = np.stack([ar1(phi, 3, 2, 400) for phi in (0.2, 0.995)], axis=1)
    runs[0, 1], runs[1, 0, 1, 5] = 2, np.nan
    runs.flags.writeable = False
    result = with_one_warning(function, runs, "in . of (6|12) cases")
    assert_allclose(result, [[function(run) for run in row] for row in runs], rtol=1e-10)


@pytest.mark.parametrize("function", ALL)
def test_a_vector_is_one_chain_and_gives_a_float(ar1, function):
    x = ar1(0.3, 3000)
    assert type(function(list(x))) is float
    assert function(x) == function(x[None])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(ess, [1, 2], "bluk"), "Did you mean 'bulk'"),
        (partial(ess, [[1, 2], [3]]), "unequal length"),
        (partial(ess, []), "shape"),
        (partial(ess, [1j, 2]), "real numbers"),
        (partial(ess, np.ma.masked_equal([1, 2], 2)), "masked"),
        (partial(geweke, [1, 2], 0.6, 0.6), "at most 1"),
        (partial(correlation_time, [1, 2], batches=1), "at least 2"),
        (partial(diagnostics.autocorrelation, [1, 2], 2), "at most 1"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_import_is_light():
    code = "import sys, mcmc.diagnostics; print(*{'numba', 'pandas', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
