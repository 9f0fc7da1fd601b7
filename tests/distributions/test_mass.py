"""The chance of an interval, by which a prior that is cut to bounds is renormalised."""

import math

import mpmath as mp
import numpy as np
import pytest
from distributions.exact_laws import LOG_DENSITIES, SCIPY, TAILS, compiled, exactly

from mcmc.distributions import FAMILIES
from mcmc.distributions.distribution import Distribution, distribution
from mcmc.formulas.graph import fixed, literal, variable

INF = math.inf
SCOPE = {"s": variable(0, ()), "t": variable(1, ())}


def log_mass(text, lower, upper):
    ends = (SCOPE[end] if isinstance(end, str) else fixed(end) for end in (lower, upper))
    return distribution(text, SCOPE).log_mass(*ends)


@pytest.mark.parametrize("name", SCIPY)
def test_every_family_has_the_mass_that_scipy_gives(name):
    count = len(FAMILIES[name].parameters)
    choices = ([0.4, 1.5, 2][:count], [6, 0.4, 2][:count])
    laws = (Distribution(name, tuple(map(fixed, choice))) for choice in choices)
    law = next(law for law in laws if law.valid.value)
    theirs = SCIPY[name](*(float(p.value) for p in law.parameters))
    lower, upper = np.array([[-INF, -1, 0.5, 0.5, 1, 1, 3], [0.7, 0.6, 0.9, 4, 1, INF, 2]])
    before = np.ceil(lower) - 1 if law.family.discrete else lower
    expected = np.maximum(theirs.cdf(upper) - theirs.cdf(before), 0)
    found = law.log_mass(fixed(lower), fixed(upper)).value
    np.testing.assert_allclose(np.exp(found), expected, rtol=1e-10, atol=1e-15)
    assert np.exp(law.log_mass(literal(0.5), literal(INF)).value) == pytest.approx(theirs.sf(0.5))
    assert np.exp(law.log_mass(literal(-INF), literal(0.5)).value) == pytest.approx(theirs.cdf(0.5))


@pytest.mark.parametrize("name", ["normal", "laplace", "cauchy"])
def test_far_and_narrow_intervals_that_move_with_the_variables(name):
    starts, widths = [-300, -9, -1e-7, 0, 0.5, 40], [1e-13, 3e-7, 9e-5, 2e-4, 0.1, 50]
    rows = np.array([(start, start + width) for start in starts for width in widths])

    def exact(lower, upper):
        first, last = TAILS[name](lower, 0, 1), TAILS[name](upper, 0, 1)
        return mp.log(last[0] - first[0] if lower < 0 else first[1] - last[1])

    found = compiled(log_mass(f"{name}(0, 1)", "s", "t"), rows)
    np.testing.assert_allclose(found, exactly(exact, rows, digits=60), rtol=1e-11, atol=1e-11)


def added(name, counts, *parameters):
    terms = (LOG_DENSITIES[name](k, *map(mp.mpf, parameters)) for k in counts)
    return mp.fsum(map(mp.exp, terms))


@pytest.mark.parametrize(
    ("text", "lower", "upper", "exact"),
    [
        ("gamma(2.5, 1)", 1e4, INF, lambda: mp.gammainc(2.5, 1e4, regularized=True)),
        ("gamma(300, 1)", 0, 1, lambda: mp.gammainc(300, 0, 1, regularized=True)),
        ("gamma(2.5, 1)", 2, 2 + 2**-40, lambda: mp.gammainc(2.5, 2, 2 + 2**-40, regularized=True)),
        ("inverse_gamma(2, 1)", 0, 2**-12, lambda: mp.gammainc(2, 2**12, regularized=True)),
        ("beta(2, 900)", 0.75, 1, lambda: mp.betainc(900, 2, 0, 0.25, regularized=True)),
        ("student_t(2, 0, 1)", 1e150, INF, lambda: mp.mpf(1e150) ** -2 / 2),
        ("poisson(3)", 400, INF, lambda: mp.gammainc(400, 0, 3, regularized=True)),
        ("poisson(2000)", 0, 5, lambda: mp.gammainc(6, 2000, regularized=True)),
        ("binomial(5000, 0.5)", 4999, 6000, lambda: 5001 * mp.mpf(2) ** -5000),
        ("negative_binomial(1e5, 1)", 1e8, INF, lambda: (1 + 1 / mp.mpf(1e5)) ** -1e8),
        ("geometric(1e-12)", 1e12, 1e12 + 1, lambda: added("geometric", [1e12, 1e12 + 1], 1e-12)),
        (
            "negative_binomial(3, 1e18)",
            2,
            4,
            lambda: added("negative_binomial", [2, 3, 4], 3, 1e18),
        ),
        (
            "beta_binomial(900, 2, 5000)",
            899,
            INF,
            lambda: added("beta_binomial", [899, 900], 900, 2, 5000),
        ),
    ],
)
def test_far_and_narrow_intervals_of_known_laws(text, lower, upper, exact):
    (expected,) = exactly(lambda: mp.log(exact()), [()], digits=60)
    assert log_mass(text, lower, upper).value == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("text", "lower", "upper", "expected"),
    [
        ("gamma(s, t)", 0, INF, 1),
        ("beta(s, t)", -1, 2, 1),
        ("uniform(0, t)", 0, "t", 1),
        ("binomial(7, s)", 0, 7, 1),
        ("poisson(s)", -0.5, INF, 1),
        ("student_t(s, 0, t)", 0, INF, 0.5),
        ("student_t(3, s, t)", -INF, "s", 0.5),
        ("normal(2, t)", 2, INF, 0.5),
    ],
)
def test_a_cut_at_an_end_or_at_the_centre_costs_nothing(text, lower, upper, expected):
    found = log_mass(text, lower, upper)
    assert (found.operation, found.value) == ("literal", math.log(expected))


@pytest.mark.parametrize(
    ("text", "lower", "upper"),
    [("gamma(s, 1)", 1, INF), ("gamma(2, 1)", "s", INF), ("student_t(s, 0, 1)", 0, 1)],
)
def test_a_mass_with_no_formula_cannot_depend_on_a_variable(text, lower, upper):
    assert log_mass(text, lower, upper) is None
