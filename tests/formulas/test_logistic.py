"""The short form of a logistic regression is the same function as the long one."""

import mpmath
import numpy as np
import pytest

import mcmc
from mcmc.formulas.graph import walk


def regression(x, y):
    return mcmc.Target(
        variables=["b"], likelihood={"y": "bernoulli(inv_logit(b * x))"}, data={"x": x, "y": y}
    )


@pytest.mark.parametrize("rows", [3, 20, 2501])
@pytest.mark.parametrize("separated", [False, True])
def test_it_keeps_its_digits_even_where_the_fit_is_all_but_perfect(rows, separated):
    x = np.random.default_rng(1).uniform(1, 2, rows) * np.resize([1, -1], rows)
    y = (x > 0) ^ ((np.arange(rows) % 3 == 0) & (not separated))
    target, points = regression(x, y * 1.0), np.array([-900, -3, 0, 1e-9, 0.7, 40, 300])
    assert "log1p_exp" in {node.operation for node in walk([target._model._quick])}
    with mpmath.workdps(30):
        against = [mpmath.mpf(own) for own in np.where(y, -x, x)]
        heights = [-sum(mpmath.log1p(mpmath.exp(b * z)) for z in against) for b in points]
        slopes = [-sum(z * mpmath.sigmoid(b * z) for z in against) for b in points]
    found = target.log_density(points[:, None]), target.gradient(points[:, None])[:, 0]
    np.testing.assert_allclose(found, np.array([heights, slopes], dtype=float), rtol=2e-13)


def test_infinite_and_undefined_odds():
    def height(odds, y):
        law = {"y": f"bernoulli(inv_logit({odds}))"}
        target = mcmc.Target(variables=["b"], likelihood=law, data={"x": [1, 2], "y": y})
        return target.log_density([-1.0])

    assert height("b * x * 1e308 * 10", [0, 1]) == -np.inf
    assert height("b * x * [1e-308, 1e308]", [1, 0]) == pytest.approx(np.log(0.5))
    assert np.isnan(height("sqrt(b) * x", [0, 1]))
