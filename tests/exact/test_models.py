"""Exact values under models with matrices and recursions."""

import math
from pathlib import Path

import numpy as np
import pytest
from exact.solving import UNIT, above, check_model, solve_model
from scipy import integrate, signal, stats

from mcmc.analysis.truth import Integrals
from mcmc.study.study import Study

MODELS = Path(__file__).parents[1] / "targets" / "models"
RANDOM = np.random.default_rng(4)
X, SERIES = RANDOM.normal(size=(30, 2)) + 1, RANDOM.normal(size=300)


def posterior_mean(log_density, low, high, points=None):
    top = max(map(log_density, np.linspace(low, high, 30)[1:-1]))
    (mass, moment), _ = integrate.quad_vec(
        lambda x: math.exp(log_density(x) - top) * np.array([1, x]),
        low, high, epsrel=1e-13, points=points,
    )  # fmt: skip
    return moment / mass


def recursion(size, first, following):
    return {"for": "t", "size": size, "first": first, "next": following}


def test_smoothing_has_the_values_that_were_computed_independently():
    found = Integrals(Study(MODELS / "smoothing.yaml").cells[0], None).means
    assert found.values == pytest.approx([0.496834, 0.395291, 0.646044], abs=1e-6)
    assert (found.errors < 1e-5).all()
    assert not found.no_variance.any()


def test_a_conjugate_regression():
    y = X @ [1, -2] + SERIES[:30]
    covariance = np.linalg.inv(X.T @ X + np.eye(2) / 4)
    mean, sd = covariance @ X.T @ y, math.sqrt(X[0] @ covariance @ X[0])
    found = check_model(
        {"b[0]": mean[0], "b[1]": mean[1], f"fit[0] > {X[0] @ mean + sd}": above(1)},
        1e-7,
        variables={"b": {"size": 2}},
        data={"X": X, "y": y},
        define={"fit": "X @ b"},
        prior={"b": "normal(0, 2)"},
        likelihood={"y": "normal(fit, 1)"},
    )
    evidence = stats.multivariate_normal(cov=4 * X @ X.T + np.eye(30)).logpdf(y)
    assert found.log_normalizer == pytest.approx(evidence, abs=1e-8)


def test_a_narrow_mode_behind_a_product_is_not_missed():
    formula = "logaddexp(-x**2 / 2, log(1e5) - sum((A @ [x, 1])**2) / 2)"
    data = {"A": [[6e4, -6e4 * 321], [8e4, -8e4 * 321]]}
    assert (
        "ruled out" in check_model({"x": 160.5}, 1e-6, formula, variables=["x"], data=data).method
    )


def test_the_length_scale_of_a_gaussian_process():
    x, y = np.linspace(0, 5, 12), np.sin(np.linspace(0, 5, 12)) + SERIES[:12] / 5

    def log_density(scale):
        covariance = np.exp(-(((x[:, None] - x) / scale) ** 2) / 2) + np.eye(12) / 25
        return stats.multivariate_normal.logpdf(y, cov=covariance) + 2 * math.log(scale) - 2 * scale

    found = check_model(
        {"scale": posterior_mean(log_density, 0, 30)},
        1e-8,
        data={"x": x, "y": y},
        define={"K": "exp(-((x[:, None] - x) / scale)**2 / 2) + eye(12) / 25"},
        likelihood={"y": "multivariate_normal(0, K)"},
        prior={"scale": "gamma(3, 2)"},
    )
    assert "by a scan" in found.method


@pytest.mark.parametrize(("size", "method"), [(40, "bounds"), (300, "a scan")])
def test_moving_averages_whose_recursion_overflows_near_the_mass(size, method):
    y = SERIES[:size]

    def log_density(theta):
        return -np.sum(signal.lfilter([1], [1, theta, -theta / 4], y) ** 2) / 2 - theta**2 / 2

    following = "y[t] - theta * e[t - 1] + theta / 4 * e[t - 2]"
    found = check_model(
        {"theta": posterior_mean(log_density, -1.5, 1.5, [0.985, 0.992])},  # a faint second mode
        1e-8,
        "-sum(e**2) / 2",
        data={"y": y},
        define={"e": recursion(size, ["y[0]", "y[1] - theta * y[0]"], following)},
        prior={"theta": "normal(0, 1)"},
    )
    assert method in found.method


def test_a_hidden_markov_model():
    y = SERIES[:40] + np.repeat([-1, 1, -1, 1], 10)
    emitted = stats.norm.logpdf(y[:, None], [-1, 1])

    def log_density(stay):
        moves, forward = np.array([[stay, 1 - stay], [1 - stay, stay]]), np.exp(emitted[0])
        for row in emitted[1:]:
            forward = forward @ moves * np.exp(row)
        return math.log(forward.sum())

    following = "logsumexp(forward[t - 1][:, None] + log(P), axis=0) + normal_logpdf(y[t], mu, 1)"
    check_model(
        {"stay": posterior_mean(log_density, 0, 1)},
        1e-8,
        "logsumexp(forward[-1])",
        variables={"stay": UNIT},
        data={"y": y, "mu": [-1, 1]},
        define={
            "P": "[[stay, 1 - stay], [1 - stay, stay]]",
            "forward": recursion(40, "normal_logpdf(y[0], mu, 1)", following),
        },
    )


def test_a_narrow_event_inside_a_recursion_is_found():
    define = {"hits": recursion(4, 0, "hits[t - 1] + (abs(x + y - t / 3) < 1e-6)")}
    chance = sum(2e-6 * stats.norm.pdf(t / 3, scale=math.sqrt(2)) for t in (1, 2, 3))
    normal = dict.fromkeys("xy", "normal(0, 1)")
    check_model({"hits[-1]": chance}, 1e-6, prior=normal, define=define)


def test_a_narrow_step_inside_the_densitys_recursion_is_found():
    define = {"bonus": recursion(3, 0, "bonus[t - 1] + log(1e6) * (abs(x - t / 3) < 1e-7)")}
    extra = (1e6 - 1) * 2e-7
    truths = {"x < 0.4": (0.4 + extra) / (1 + 2 * extra)}
    check_model(truths, 1e-6, "bonus[-1]", variables={"x": UNIT, "y": UNIT}, define=define)


@pytest.mark.parametrize("jump", ["(abs(x - t / 100) < 1e-7)", "floor(x + t / 70)"])
def test_jumps_in_a_recursion_that_cannot_be_located_give_no_value(jump):
    target = {
        "variables": {"x": UNIT, "y": UNIT},
        "define": {"s": recursion(60, 0, f"s[t - 1] + {jump}")},
    }
    check_model({"x": "recursion has jumps"}, 0, "s[-1] / 10", **target)
    check_model({"x": 0.5, "x + 1e6 * s[-1]": "recursion has jumps"}, 1e-8, "0", **target)


def test_rounding_in_a_product_or_a_recursion_counts():
    product = solve_model(
        ["x"], "-sum((A @ [x, 1, 1])**2)", variables="x", data={"A": [[1, 1e16, -1e16]]}
    )
    assert np.isnan(product.values).all()
    define = {"s": recursion(3, "x", "s[t - 1] + 1e9 * (3 - 2 * t)")}
    found = check_model({"s[-1]": 1}, 1e-4, "-(x - 1)**2", variables="x", define=define)
    assert found.errors[0] > 1e-8


def test_a_density_that_would_take_hours_is_refused_at_once():
    x = np.linspace(0, 1, 400)
    target = {"data": {"x": x}, "prior": dict.fromkeys("abc", "exponential(1)")}
    formula = "-sum(solve(cholesky(a * exp(-abs(x[:, None] - x) / b) + c * eye(400)), x)**2)"
    check_model({"a": "minutes"}, 0, formula, **target)
