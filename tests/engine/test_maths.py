import mpmath
import numpy as np
import pytest

import mcmc

TINY, HUGE = np.finfo(float).smallest_subnormal, np.finfo(float).max
SPECIAL = [0.0, -0.0, TINY, -TINY, 2.0**-1022, 1, -1, HUGE, -HUGE, np.inf, -np.inf, np.nan]
rng = np.random.default_rng(1)
ANY_DOUBLE = rng.integers(0, 2**64, 100_000, dtype=np.uint64).view(float)
SUBNORMAL = rng.integers(1, 2**52, 2000, dtype=np.uint64).view(float)
NEAR_ZERO = rng.normal(size=20_000) * 10.0 ** rng.uniform(-18, 0, 20_000)
EDGES = np.concatenate([np.linspace(709.7, 709.9, 500), np.linspace(-746, -707, 5000)])
POINTS = np.concatenate(
    [
        SPECIAL,
        ANY_DOUBLE,
        SUBNORMAL,
        NEAR_ZERO,
        1 + NEAR_ZERO,
        EDGES,
        rng.uniform(-750, 750, 50_000),
    ]
)


def assert_within_ulps(found, exact, ulps):
    with np.errstate(all="ignore"):
        rounded = exact.astype(float)
        finite = np.isfinite(rounded)
        np.testing.assert_array_equal(found[~finite], rounded[~finite])
        assert (np.abs(found - exact)[finite] / np.spacing(np.abs(rounded[finite]))).max() <= ulps


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p", "sqrt"])
def test_functions_over_the_whole_range(name):
    found = mcmc.Target(f"{name}(x)", ["x"]).log_density(POINTS[:, None])
    with np.errstate(all="ignore"):
        exact = getattr(np, name)(POINTS.astype(np.longdouble))
    assert_within_ulps(found, exact, 2)


def test_the_log_of_one_minus_exp():
    found = mcmc.Target("log(1 - exp(x))", ["x"]).log_density(POINTS[:, None])
    with np.errstate(all="ignore"):
        x = POINTS.astype(np.longdouble)
        assert_within_ulps(found, np.where(x > -1, np.log(-np.expm1(x)), np.log1p(-np.exp(x))), 2)


def test_the_log_of_the_normal_distribution_function():
    x = np.r_[np.linspace(-40, 37, 309), -np.geomspace(40, 1e150, 20)]
    target = mcmc.Target("log(normal_cdf(x))", ["x"])
    with mpmath.workdps(30):
        exact = [mpmath.log1p(-mpmath.ncdf(-z)) if z > 0 else mpmath.log(mpmath.ncdf(z)) for z in x]
    errors = target.log_density(x[:, None]) / np.array(exact, dtype=float) - 1
    assert (np.abs(errors) < 1e-15 * (1 + np.maximum(x, 0) ** 2)).all()
    ends = target.log_density([[-np.inf], [np.inf], [np.nan]])
    np.testing.assert_array_equal(ends, [-np.inf, 0, np.nan])


def test_logaddexp():
    pairs = np.array(
        [(a, b) for a in SPECIAL for b in SPECIAL] + list(rng.normal(0, 30, (9999, 2)))
    )
    found = mcmc.Target("logaddexp(x, y)", ["x", "y"]).log_density(pairs)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found, np.logaddexp(*pairs.T), rtol=1e-15, atol=4e-16)
