"""The searches for improper densities, missing moments and underflow, within constraints."""

import math

import numpy as np
import pytest

import mcmc
from mcmc.analysis.existence import existence
from mcmc.distributions.language import build
from mcmc.exact.quadrature import unknown
from mcmc.exact.underflow import underflow_warning
from mcmc.formulas.tabulate import graph_function

RANDOM = np.random.default_rng(2)
SHARES, NORMAL = RANDOM.dirichlet([0.8, 1.5, 3, 3, 3, 3], 200), RANDOM.normal(size=(200, 6))
SIMPLEX = {"p": {"size": 6, "simplex": True}}


def shown(quantities, points, *arguments, **target):
    """What lines through the points show, and any warning of underflow beside them."""
    model = mcmc.Target(*arguments, **target)._model
    graphs = [build(quantity, model.scope()) for quantity in quantities]
    evaluate, dimension = graph_function(graphs, points.shape[1]), points.shape[1]
    assert np.isfinite(model.evaluate(points)).all()
    exact = unknown(evaluate(points).shape[1], dimension, "")
    return existence(model, model.evaluate, evaluate, exact, points), underflow_warning(
        model, points
    )


def triangles():
    shares = RANDOM.dirichlet([1, 1, 1], (200, 3))
    return np.hstack([shares[..., 0], shares[..., 1]])


@pytest.mark.parametrize(
    ("quantity", "points", "target"),
    [
        ("p", SHARES, {"variables": SIMPLEX, "log_density": "0"}),
        ("log(p)", RANDOM.dirichlet([0.1] * 6, 200), {"prior": {"p": f"dirichlet({[0.1] * 6})"}}),
        (
            "x",
            np.sort(NORMAL),
            {"variables": {"x": {"size": 6, "ordered": True}}, "log_density": "-sum(x**2) / 2"},
        ),
        (
            "b / (1 - a)",
            triangles(),
            {
                "variables": {
                    "a": {"size": 3, "lower": 0, "upper": 1},
                    "b": {"size": 3, "lower": 0, "upper": "1 - a"},
                },
                "log_density": "0",
            },
        ),
        (
            "b",
            np.hstack([NORMAL[:, :3], NORMAL[:, :3] + RANDOM.random((200, 3))]),
            {
                "variables": {"a": {"size": 3}, "b": {"size": 3, "lower": "a", "upper": "a + 1"}},
                "log_density": "-sum(a**2) / 2",
            },
        ),
    ],
)
def test_constraints_raise_no_doubt(quantity, points, target):
    found, warning = shown([quantity], points, **target)
    assert found.improper == warning == ""
    assert not found.no_variance.any()


def test_lines_stay_on_a_simplex():
    prior = {"p": "dirichlet([0.8, 1.5, 3, 3, 3, 3])"}
    found, _ = shown(["1 / p[:3]", "(1 - p[5])**-10", "(1 - p[5])**-12"], SHARES, prior=prior)
    assert found.no_mean.tolist() == [True, False, False, False, True]
    assert found.no_variance.tolist() == [True, True, False, True, True]
    assert "p[0]" in shown(["p"], SHARES, "-sum(log(p))", variables=SIMPLEX)[0].improper


def test_a_vague_prior_is_proper_and_a_circle_of_priors_is_not():
    stated = {"data": {"y": [0.1, -0.3]}, "likelihood": {"y": "normal(a + b, 1)"}}
    prior = dict.fromkeys("ab", "normal(0, 1e12)")
    assert not shown(["a"], NORMAL[:, :2], prior=prior, **stated)[0].improper
    assert shown(["a"], NORMAL[:, :2], variables=["a", "b"], **stated)[0].improper
    circle = {"a": "normal(b[0], 1)", "b": "normal(a[0], 1)"}
    variables = {name: {"size": 1} for name in circle}
    assert shown(["a"], NORMAL[:, :2], variables=variables, prior=circle)[0].improper


def test_a_likelihood_can_spoil_a_proper_prior():
    found, _ = shown(
        ["s"],
        np.abs(NORMAL[:, :1]),
        data={"y": [0, 0]},
        prior={"s": "exponential(1)"},
        likelihood={"y": "normal(0, s)"},
    )
    assert "along s" in found.improper


def test_underflow_in_a_function_is_seen_beneath_a_prior():
    def product(x):
        chance = math.exp(-735 - x[0])
        return math.log(chance) if chance else -math.inf

    points = np.arange(11.0)[:, None]
    model = mcmc.Target(product, prior={"k": "poisson(22)"})._model
    assert "underflows" in underflow_warning(model, points)
