"""Exact values where the support is no box."""

import math

import numpy as np
import pytest
from exact.solving import UNIT, check_model, solve_model
from scipy import special

TRIANGLE = {"a": UNIT, "b": {"lower": 0, "upper": "1 - a"}}


def test_a_triangle():
    truths = {"a": 1 / 3, "a * b": 1 / 12, "b > 0.5": 1 / 4, "log(1 - a - b)": -1.5}
    found = check_model(truths, 1e-6, "0", variables=TRIANGLE)
    assert found.log_normalizer == pytest.approx(math.log(0.5))
    assert [*found.lower, *found.upper] == pytest.approx([0, 0, 1, 1], abs=1e-4)


def test_a_pole_along_a_moving_bound_that_the_density_spells_its_own_way():
    check_model({"a": 0.4, "b": 0.4}, 1e-4, "-log(1 - b - a) / 2", variables=TRIANGLE)


def test_what_diverges_at_a_moving_bound_is_not_cut_short():
    variables = {"a": {"lower": 1, "upper": 2}, "b": {"lower": "a"}}
    truths = {"b": 2.5, "1 / (b - a)": "does not exist", "(b - a)**-0.5": math.sqrt(math.pi)}
    found = check_model(truths, 1e-4, "a - b", variables=variables)
    assert found.no_variance.tolist() == [False, True, True]
    assert solve_model(["b"], "a - b - log(b - a)", variables=variables).improper


def test_bounds_that_cross_leave_no_mass():
    variables = {"a": {}, "b": {"lower": 0, "upper": "a"}}
    truths = {"a": math.sqrt(math.pi / 2), "b": math.sqrt(math.pi / 8)}
    assert not check_model(truths, 1e-7, "-a**2 / 2", variables=variables).no_variance.any()


def test_a_prior_whose_support_moves():
    prior = {"a": "gamma(3, 1)", "b": "uniform(-a, a)"}
    found = check_model({"a": 3, "b**2": 4}, 1e-8, prior=prior)
    assert found.log_normalizer == pytest.approx(0, abs=1e-9)


def test_a_bound_for_each_element():
    variables = {"a": UNIT, "v": {"size": 2, "lower": "[a, -inf]", "upper": "[inf, 2 * a]"}}
    truths = {"v[0]": 1.5, "v[1]": 0.5}
    check_model(truths, 1e-4, "a - v[0] + 2 * (v[1] - 2 * a)", variables=variables)


@pytest.mark.parametrize(
    ("prior", "means", "accuracy"),
    [
        ("normal(0, 1)", [-(math.pi**-0.5), math.pi**-0.5], 1e-8),
        ("exponential(1)", [1 / 2, 3 / 2], 1e-8),
        ("uniform(1, 5)", [7 / 3, 11 / 3], 1e-8),
    ],
)
def test_order_statistics(prior, means, accuracy):
    truths = {f"x[{k}]": mean for k, mean in enumerate(means)}
    variables = {"x": {"size": len(means), "ordered": True}}
    found = check_model(truths, accuracy, variables=variables, prior={"x": prior})
    assert found.log_normalizer == pytest.approx(0, abs=accuracy)


def test_ordered_variables_with_only_an_upper_bound():
    variables = {"x": {"size": 2, "ordered": True, "upper": 0}}
    check_model({"x[0]": -3 / 2, "x[1]": -1 / 2}, 1e-8, "sum(x)", variables=variables)


def test_dirichlet_moments():
    alpha = [0.5, 2, 3]
    whole = sum(alpha)
    truths = {
        "p[-1]": alpha[-1] / whole,
        "p[0] * p[1]": alpha[0] * alpha[1] / (whole * (whole + 1)),
        "log(p[0])": special.digamma(alpha[0]) - special.digamma(whole),
    }
    found = check_model(truths, 1e-6, prior={"p": f"dirichlet({alpha})"})
    assert found.log_normalizer == pytest.approx(0, abs=1e-7)


def test_a_matrix_whose_rows_are_simplexes():
    variables = {"P": {"size": [2, 2], "simplex": True}}
    truths = {"P[0, 1]": 2 / 6, "P[1, 0]": 3 / 11, "(P @ P)[0, 0]": 20 / 42 + 1 / 11}
    check_model(truths, 1e-8, "sum([[3, 1], [2, 7]] * log(P))", variables=variables)


def test_integers_with_bounds_that_move():
    prior = {"n": "binomial(12, 0.5)", "k": "binomial(n, 0.25)"}
    check_model({"k": 1.5, "k == 0": (7 / 8) ** 12}, 1e-9, prior=prior)
    dice = {"d": {"size": 2, "integer": True, "ordered": True, "lower": 1, "upper": 6}}
    check_model({"d[0]": 7 / 3, "d[1]": 14 / 3}, 1e-12, "0", variables=dice)


def test_a_function_with_a_prior_is_searched_where_samplers_went():
    def narrow(x):
        return -np.sum((x - np.array([0.3, 0.6])) ** 2) / 2e-8

    prior, hints = {"a": "beta(1, 1)"}, np.array([[0.3001, 0.5999]])
    check_model({"a": 0.3, "b": 0.6}, 1e-8, narrow, variables=TRIANGLE, prior=prior, hints=hints)


def test_a_refusal_names_the_users_point():
    variables = {"a": {"lower": 10, "upper": 11}, "b": {"lower": "a", "upper": "a + 1"}}
    (reason,) = solve_model(["a"], "sqrt(11 - b)", variables=variables).reasons
    assert "undefined" in reason
    assert ", 11" in reason
