import math

import numpy as np
import pytest

import mcmc
from mcmc.exact.underflow import underflow_warning

Y = np.random.default_rng(1).normal(size=522)
Y = (Y - Y.mean()) / Y.std()


def warning(density, low, high, **variable):
    """For draws that follow the density, as it is computed, between `low` and `high`."""
    model = mcmc.Target(density, {"x": variable})._model
    grid = np.linspace(low, high, 401)[:, None]
    grid = grid.round() if variable.get("integer") else grid
    heights = np.nan_to_num(model.evaluate(grid, forgiving=True), nan=-np.inf)
    weights = np.exp(heights - heights.max())
    return underflow_warning(
        model, np.random.default_rng(1).choice(grid, 999, p=weights / weights.sum())
    )


def product(x):
    return math.log(np.prod(np.exp(-((Y - x[0]) ** 2) / 2) / 2.5))


@pytest.mark.parametrize(
    ("density", "low", "high", "event"),
    [
        (lambda x: math.log(x[0] ** -101.0) - 50 * 1600**2 / x[0] ** 2, 1000, 2000, "underflows"),
        (product, -1, 1, "underflows"),
        (lambda x: math.log(1 - 1 / (1 + math.exp(-x[0]))) - (x[0] - 37) ** 2, 30, 40, "rounds"),
        (lambda x: np.log(1 / (1 + np.exp(x[0]))) - (x[0] - 710) ** 2, 700, 720, "overflows"),
        ("log(sin(exp(-x))) - (x - 745)**2", 740, 750, "underflows"),
        ("log(1 - cos(exp(-x))) - (x - 19)**2", 14, 22, "rounds"),
        ("-exp(x) * 1e-310 - (x - 709)**2", 700, 720, "overflows"),
    ],
)
def test_a_density_cut_off_by_rounding_is_reported(density, low, high, event):
    assert event in warning(density, low, high)


def test_on_the_integers():
    def density(k):
        return math.log(math.exp(-738 - k[0] ** 2 / 9))

    assert "underflows" in warning(density, -20, 20, integer=True)


@pytest.mark.parametrize(
    ("density", "variable"),
    [
        ("-x**2", {}),
        ("where(x > 0, -x, -inf)", {}),
        ("where(x > 0, -x - 740, -inf)", {}),
        ("-x", {"lower": 0}),
        ("0.1 * log(x) - x", {"lower": 0}),
        ("-0.5 * log(x * (1 - x) + 1e-9)", {"lower": 0, "upper": 1}),
        ("log(1 - x**2) / 9", {}),
        ("log(floor(x)) - x", {"lower": 0}),
        ("poisson_logpdf(x, 1)", {"integer": True}),
        ("where(x > 0, log(exp(-x) + exp(-9999 * x - 800)), -inf)", {}),
        (lambda x: math.log(1 - x[0] ** 2) / 9, {}),
        (lambda x: math.log(1 + (x[0] > 1)) if 0 < x[0] < 2 else -math.inf, {}),
        (lambda x: math.log(math.exp(-600 - x[0] ** 2)), {}),
    ],
)
def test_a_true_edge_is_not(density, variable):
    assert warning(density, -6, 6, **variable) == ""
