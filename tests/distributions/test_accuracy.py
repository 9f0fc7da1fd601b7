"""Log densities and tails, against SciPy at ordinary values and mpmath at extreme ones."""

import math
from itertools import product

import mpmath as mp
import numpy as np
import pytest
from distributions.exact_laws import LOG_DENSITIES, SCIPY, TAILS, both_ways, exactly

import mcmc
from mcmc.distributions import FAMILIES
from mcmc.distributions.distribution import Distribution
from mcmc.formulas.graph import fixed

SIZES = [1e-200, 1e-9, 0.3, 2.0, 1e9, 1e200]
SHAPES = [1e-200, 1e-3, 1.0, 2.5, 9e3, 2e4, 1e9, 1e30]
COUNTS = [0, 1, 7, 9e3, 2e4, 1e9 + 3e4, 1e15]
PLACES = [-1e300, -1e9, -800, -40, -1, 0, 1e-9, 3, 40, 800, 1e9, 1e300]

# The values of x, and of each parameter.
EXTREMES = {
    "normal": (PLACES[1:-1], [0, 3], [1e-9, 1, 1e9]),
    "lognormal": (SIZES, [0, -500], [1e-3, 1, 100]),
    "logistic": (PLACES[1:-1], [0, 3], SIZES[1:]),
    "laplace": (PLACES[1:-1], [0, 3], SIZES[1:]),
    "cauchy": (PLACES, [0, 3], SIZES),
    "uniform": ([1e-300, 0.3, 1 - 1e-15], [0, -1e9], [1, 1e9]),
    "exponential": (SIZES[:-1], SIZES[:-1]),
    "half_normal": ([*SIZES[:-1], 0.09, 0.11], SIZES[1:]),
    "half_cauchy": (SIZES, SIZES),
    "inverse_gamma": ([*SIZES[1:-1], 1.00003], SHAPES[:-1], SIZES[:-1]),
    "chi_square": ([*SIZES, 1e9 + 3e4], SHAPES),
    "weibull": (SIZES[:-1], [1e-3, 0.5, 1, 1.4], [0.3, 1e9, 1e200]),
    "pareto": ([2, 2 + 1e-12, 3, 1e9, 1e300], [1e-200, 0.3, 2], SHAPES[:5]),
    "geometric": (COUNTS, [1e-300, 1e-12, 0.3, 1 - 1e-12]),
    "bernoulli": ([0, 0.5], [1e-300, 0.3, 1 - 1e-12]),
    "negative_binomial": (COUNTS, [*SIZES, 1.9e4], [1e-305, *SHAPES]),
    "beta_binomial": ([0, 7, 5e8 + 1e4, 1e9], [7, 9e3, 1e9], SHAPES, [1e-3, 2.5, 1e9, 1e30]),
}


def extremes(name):
    rows = np.array(list(product(*EXTREMES[name])), float)
    low, high = Distribution(name, tuple(map(fixed, rows.T[1:]))).ends
    return rows[(low.value <= rows[:, 0]) & (rows[:, 0] <= high.value)]


def values(name, kind, rows):
    names = ["x", *FAMILIES[name].parameters]
    return both_ways(f"{name}_{kind}({', '.join(names)})", names, rows)


def test_every_scalar_family_has_a_reference():
    assert set(SCIPY) == {name for name, family in FAMILIES.items() if not family.axes}
    assert set(TAILS) == {name for name in SCIPY if FAMILIES[name].log_cdf}


@pytest.mark.parametrize("name", SCIPY)
def test_a_family_is_scipys(name):
    family = FAMILIES[name]
    places = [-math.inf, -3, 0.125, 0.5, 2, 2.5, 5, 11, math.inf]
    places += [0, 1] * family.discrete
    rows = np.array(list(product(places, *[[-1, 0.4, 1.5, 6]] * len(family.parameters))))
    theirs = np.array([SCIPY[name](*row) for row in rows[: len(rows) // len(places), 1:]])
    valid = Distribution(name, tuple(map(fixed, rows.T[1:]))).valid.value != 0
    for kind in ["logpdf", "logcdf", "logsf"] if family.log_cdf else ["logpdf"]:
        method = "logpmf" if family.discrete and kind == "logpdf" else kind
        with np.errstate(all="ignore"):
            expected = np.transpose([getattr(law, method)(places) for law in theirs]).ravel()
        judged = valid & (np.isfinite(rows[:, 0]) | (kind != "logpdf"))
        for found in values(name, kind, rows):
            np.testing.assert_allclose(found[judged], expected[judged], rtol=1e-10, atol=1e-14)
            assert np.isnan(found[~valid]).all()


@pytest.mark.parametrize("name", LOG_DENSITIES)
def test_a_log_density_keeps_its_digits(name):
    rows = extremes(name)
    expected = exactly(LOG_DENSITIES[name], rows, digits=60)
    for found in values(name, "logpdf", rows):
        np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-10)


@pytest.mark.parametrize("name", TAILS)
def test_both_tails_keep_their_digits(name):
    rows = extremes(name)
    for side, kind in enumerate(["logcdf", "logsf"]):
        expected = exactly(lambda *row: mp.log(TAILS[name](*row)[side]), rows)  # noqa: B023
        for found in values(name, kind, rows):
            np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-300)


def expit(eta):
    return 1 / (1 + mp.exp(-eta))


@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        (
            "negative_binomial_logpdf(k, exp(eta), 3)",
            lambda k, eta: LOG_DENSITIES["negative_binomial"](k, mp.exp(eta), 3),
        ),
        (
            "negative_binomial_logpdf(k, 4, exp(eta))",
            lambda k, eta: LOG_DENSITIES["negative_binomial"](k, 4, mp.exp(min(eta, 80))),
        ),
        (
            "beta_binomial_logpdf(k, 20000, 9 * inv_logit(eta), 9 * (1 - inv_logit(eta)))",
            lambda k, eta: LOG_DENSITIES["beta_binomial"](
                k, 20000, 9 * expit(eta), 9 * expit(-eta)
            ),
        ),
        (
            "geometric_logpdf(k, inv_logit(eta))",
            lambda k, eta: mp.log(expit(eta) * expit(-eta) ** k),
        ),
        (
            "geometric_logcdf(k, inv_logit(eta))",
            lambda k, eta: mp.log(-mp.expm1(-(k + 1) * mp.log1p(mp.exp(eta)))),
        ),
        (
            "weibull_logpdf(k + 1, 0.5, exp(eta))",
            lambda k, eta: LOG_DENSITIES["weibull"](k + 1, 0.5, mp.exp(eta)),
        ),
        (
            "weibull_logcdf(k + 1, 2, exp(eta))",
            lambda k, eta: mp.log(TAILS["weibull"](k + 1, 2, mp.exp(min(max(eta, -9), 900)))[0]),
        ),
        (
            "exponential_logcdf(k + 1, exp(eta))",
            lambda k, eta: mp.log(TAILS["exponential"](k + 1, mp.exp(min(eta, 9)))[0]),
        ),
    ],
)
def test_a_link_may_leave_the_range_of_a_float(formula, exact):
    rows = np.array(list(product([0, 5, 2e4], [-800, -40, 0.3, 40, 800])))
    for found in both_ways(formula, ["k", "eta"], rows):
        np.testing.assert_allclose(found, exactly(exact, rows, digits=60), rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("negative_binomial_logpdf(x, 0, 2)", 0),
        ("negative_binomial_logpdf(x, 0, 1e9)", 0),
        ("negative_binomial_logpdf(x + 1, 0, 2)", -math.inf),
        ("negative_binomial_logpdf(x + 1, 0, 1e9)", -math.inf),
        ("negative_binomial_logpdf(x + 1, 1, inf)", -1),
        ("beta_binomial_logpdf(x, 0, 2, 3)", 0),
        ("beta_binomial_logpdf(x, 0, 2, 1e9)", 0),
        ("geometric_logpdf(x, 1)", 0),
        ("geometric_logpdf(x + 1, 1)", -math.inf),
        ("geometric_logcdf(x, 1)", 0),
        ("inverse_gamma_logpdf(x, 2, 3)", -math.inf),
        ("weibull_logpdf(x, 1, 2)", -math.log(2)),
        ("weibull_logpdf(x, 3, 2)", -math.inf),
        ("weibull_logpdf(x, 0.5, 2)", math.inf),
        ("weibull_logsf(x, 0.5, 2)", 0),
        ("lognormal_logcdf(x, 0, 1)", -math.inf),
        ("lognormal_logcdf(x / x, 0, 1)", math.nan),
        ("chi_square_logpdf(x, 2)", -math.log(2)),
        ("half_cauchy_logpdf(x, 1)", math.log(2 / math.pi)),
    ],
)
def test_the_edges_of_a_family(formula, expected):
    for found in both_ways(formula, ["x"], np.zeros((1, 1))):
        np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("logistic(x)", r"inv_logit\(x\).*logistic_logpdf"),
        ("weibull_lccdf(x, 1, 1)", "write weibull_logsf"),
        ("normal_lcdf(x, 0, 1)", "write normal_logcdf"),
        ("negative_binomial_lpmf(x, 1, 1)", "write negative_binomial_logpdf"),
        ("gamma_logsf(x, 1, 1)", "NAME_logsf only for .*cauchy"),
    ],
)
def test_another_languages_spelling_gets_a_hint(formula, message):
    with pytest.raises(mcmc.InputError, match=message):
        mcmc.Target(formula, ["x"])
