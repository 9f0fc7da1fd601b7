"""Exact values by the closed form, against answers that are known in other ways."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import mcmc
from mcmc.distributions.language import build
from mcmc.exact.quadratic.solve import Wanted, closed_form
from mcmc.exact.quadratic.split import quadratic_rows

EFFECT = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
SE = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])
HYPER = {"mu": "normal(0, 5)", "tau": "half_cauchy(5)"}


def solve(target, *asked):
    model = target._model
    parts = [(own,) if isinstance(own, str) else own for own in asked]
    wanted = [Wanted(build(text, model.scope()), *more) for text, *more in parts]
    return closed_form(model, wanted, np.empty((0, model.layout.dimension)))


def assert_honest(found, right, at_most):
    assert not any(found.reasons)
    assert np.all(np.abs(found.values - right) <= found.errors + 1e-10 * np.abs(right))
    assert np.all(found.errors < at_most)


def schools(centred, prior=HYPER, count=8):
    own = {"theta": "normal(mu, tau)"} if centred else {"z": "normal(0, 1)"}
    return mcmc.Target(
        variables={**{name: {"size": count} for name in own}, "tau": {"lower": 0}},
        define={} if centred else {"theta": "mu + tau * z"},
        prior=prior | own,
        likelihood={"y": "normal(theta, se)"},
        data={"y": EFFECT[:count], "se": SE[:count]},
    )


def over_tau(function, high=np.inf):
    """The posterior mean of function(tau, mean of mu, sd of mu), on tau < high."""

    def terms(tau):
        weights = 1 / (SE**2 + tau**2)
        precision, pull = weights.sum() + 1 / 25, weights @ EFFECT
        log = np.log(weights).sum() - np.log(precision) - weights @ EFFECT**2 + pull**2 / precision
        density = np.exp(log / 2 + 25) / (25 + tau**2)
        return density, density * function(tau, pull / precision, precision**-0.5)

    def total(k, end):
        return integrate.quad(lambda tau: terms(tau)[k], 0, end, epsabs=0, epsrel=1e-12)[0]

    return total(1, high) / total(0, np.inf)


@pytest.mark.parametrize(("centred", "at_most"), [(False, 1e-6), (True, 1e-3)])
def test_eight_schools_has_every_kind_of_answer(centred, at_most):
    mean = over_tau(lambda tau, m, s: m)
    square = over_tau(lambda tau, m, s: m**2 + s**2)
    upper = optimize.brentq(
        lambda q: over_tau(lambda t, m, s: stats.norm.cdf(q, m, s)) - 0.9, 0, 20
    )
    right = {
        "mu": mean,
        "tau": over_tau(lambda tau, m, s: tau),
        "theta[0]": over_tau(lambda tau, m, s: m + (28 - m) * tau**2 / (tau**2 + 225)),
        "mu**2": square,
        "mu > tau": over_tau(lambda tau, m, s: stats.norm.sf(tau, m, s)),
        "exp(mu / 2)": over_tau(lambda tau, m, s: np.exp(m / 2 + s**2 / 8)),
        "abs(tau - 2) < 0.001": over_tau(lambda *_: 1, 2.001) - over_tau(lambda *_: 1, 1.999),
        ("mu", "sd"): (square - mean**2) ** 0.5,
        ("mu", "quantile", 0.9): upper,
        ("exp(mu / 9)", "quantile", 0.9): np.exp(upper / 9),
        ("tau", "quantile", 0.5): optimize.brentq(lambda q: over_tau(lambda *_: 1, q) - 0.5, 1, 9),
    }
    assert_honest(solve(schools(centred), *right), list(right.values()), at_most)


@pytest.mark.parametrize(
    ("quantity", "reason"),
    [
        ("exp(tau)", "not exist|undefined"),
        ("1 / tau", "not exist"),
        ("1 / mu", "not converge"),
        ("log(mu)", "undefined"),
        ("max(theta[0], theta[1]) * exp(mu)", "one linear combination"),
        ("mu * theta[0] * theta[1]", "one linear combination"),
    ],
)
def test_a_quantity_with_no_answer_spoils_no_other(quantity, reason):
    found = solve(schools(centred=False), quantity, "mu")
    assert np.isnan(found.values[0])
    assert any(words in found.reasons[0] for words in reason.split("|"))
    assert found.values[1] == pytest.approx(4.396821, abs=1e-6)


def test_heavy_tails_lose_the_variance_then_the_mean_then_the_law():
    def tau(count):  # with a flat prior, its density falls as tau**-count
        return solve(schools(centred=False, prior={"mu": HYPER["mu"]}, count=count), "tau")

    assert tau(5).has_variance[0]
    assert np.isfinite(tau(3).values[0])
    assert not tau(3).has_variance[0]
    assert "not exist" in tau(2).reasons[0]
    assert "improper" in tau(1).reasons[0]


@pytest.mark.parametrize(
    ("formula", "rest"),
    [
        ("-sum(x**2)", []),
        ("-sum((x[0] + x[1] * x[2:])**2)", [1]),
        ("-sum(x[1:]**2) * exp(x[5]) - x[0]**2", [5]),
        ("-sum(where(x[2] > 0, x, 2 * x)**2)", [2]),
        ("-sum(cumsum(x)**2) / x[4]", [4]),
        ("multivariate_normal_logpdf(x[1:], x[1], exp(x[0]) * eye(5) + 1)", [0]),
        ("-sum(solve(eye(5) + x[3]**2, x[1:])**2)", [3]),
        ("-sum(abs(x[:3])) - sum(x**2)", [0, 1, 2]),
        ("-sum(abs(x[:4])) - sum(x**2)", None),
        ("-sum(x**2)**2", None),
        ("-logsumexp(x**2)", None),
        ("-sum(x**2) + sum(x > 0)", None),
    ],
)
def test_the_structure_is_found_element_by_element(formula, rest):
    rows = quadratic_rows(mcmc.Target(formula, {"x": {"size": 6}})._model)
    assert (None if rows is None else np.flatnonzero(~rows).tolist()) == rest


@pytest.mark.parametrize(
    ("step", "linear"), [("rho * s[t - 1] + x[t]", True), ("x[t] * s[t - 1]", False)]
)
def test_a_recursion_is_seen_through_only_if_it_is_linear(step, linear):
    target = mcmc.Target(
        "-sum(x**2) - sum(s**2)",
        {"x": {"size": 9}, "rho": {"lower": 0, "upper": 1}},
        define={"s": {"for": "t", "size": 9, "first": "x[0]", "next": step}},
    )
    assert (quadratic_rows(target._model) is not None) == linear


def test_a_normal_chain_matches_dense_algebra():
    y = np.random.default_rng(1).normal(size=40) + 1e6
    formula = "-sum((x[1:] - x[:-1])**2) - sum((y - x)**2) / 2"
    found = solve(mcmc.Target(formula, {"x": {"size": 40}}, data={"y": y}), "x", ("x[7]", "sd"))
    steps = np.diff(np.eye(40), axis=0)
    covariance = np.linalg.inv(2 * steps.T @ steps + np.eye(40))
    assert_honest(found, [*(1e6 + covariance @ (y - 1e6)), covariance[7, 7] ** 0.5], 1e-6)


def test_a_singular_precision_is_refused():
    target = mcmc.Target("-sum((x[1:] - 0.1 * x[:-1])**2)", {"x": {"size": 5}})
    assert "singular" in solve(target, "x[0]").reasons[0]


def test_a_second_mode_in_the_rest_is_counted():
    mixture = "logaddexp(normal_logpdf(a, -30, 1), log(3) + normal_logpdf(a, 8, 0.2))"
    target = mcmc.Target(f"{mixture} - sum((x - a)**2)", {"a": None, "x": {"size": 4}})
    assert_honest(solve(target, "x[0]", "a > 0"), [-1.5, 0.75], 1e-5)


def test_three_scales_and_an_oblique_event():
    target = mcmc.Target(
        variables={"x": {"size": 3}, "v": {"size": 3}},
        prior={"v": "gamma([3, 4, 5], 1)", "x": "normal(v, sqrt(v))"},
    )
    found = solve(target, "sum(x)", "x[1]**2", "v[0] < v[1]")
    assert_honest(found, [12, 24, stats.beta.cdf(0.5, 3, 4)], 0.02)


def test_a_change_point_has_an_error_that_covers_its_jumps():
    t = np.arange(1.0, 30)
    y = (t > 12) + np.random.default_rng(3).normal(size=29)
    target = mcmc.Target(
        prior={"a": "normal(0, 1)", "b": "normal(0, 1)", "c": "uniform(0, 30)"},
        likelihood={"y": "normal(where(t < c, a, b), 1)"},
        data={"t": t, "y": y},
    )
    counts, sums = np.arange(30), np.r_[0, np.cumsum(y)]  # before each unit interval of c
    sides = [(counts + 1, sums), (30 - counts, sums[-1] - sums)]
    weights = np.exp(sum(total**2 / n - np.log(n) for n, total in sides) / 2)
    right = np.average([sums / (counts + 1), counts + 0.5], axis=1, weights=weights)
    assert_honest(solve(target, "a", "c"), right, 0.05)
