import pickle

import numpy as np
import pytest

import mcmc
from mcmc.engine import memory
from mcmc.engine.memory import view
from mcmc.targets.free import FreeScale

KEYS = {"variables": {"s": {"lower": 0}, "m": {}}, "data": {"y": [1.0, 4.0]}}
PRIOR = {"m": "normal(0, s)"}


def density(x, y):
    return -np.sum((y - x[1]) ** 2) / x[0] - x[0]


def slopes(x, y):
    return np.array([np.sum((y - x[1]) ** 2) / x[0] ** 2 - 1, 2 * np.sum(y - x[1]) / x[0]])


def test_a_function_with_its_gradient_and_a_prior_is_the_same_as_the_formula():
    python = mcmc.Target(density, gradient=slopes, prior=PRIOR, **KEYS)
    formula = mcmc.Target("-sum((y - m)**2) / s - s", prior=PRIOR, **KEYS)
    points = [[0.5, 2], [3, -1], [-1, 0]]
    for target in (python, pickle.loads(pickle.dumps(python))):
        np.testing.assert_allclose(target.log_density(points), formula.log_density(points))
        np.testing.assert_allclose(target.gradient(points), formula.gradient(points))
    found = []
    for target in (python, formula):
        out, position = memory.rows(4), memory.rows(2)
        view(position)[:] = np.random.default_rng(1).normal(size=(2, 32))
        FreeScale(target._model, "ms").bind_gradient(out, position, memory.rows(2), 0.5, 32).run()
        found.append(view(out))
    np.testing.assert_allclose(*found, rtol=1e-12)


@pytest.mark.parametrize(
    ("gradient", "message"),
    [
        (lambda x, y: -slopes(x, y), "gradient: it gives .* for s at .* finite differences give"),
        (lambda x, y: slopes(x, y)[::-1], "order of the point's coordinates"),
        (lambda x, y: slopes(x, y) * [1, 1.01], "for m at"),
        (lambda x: 1.0, r"gradient: the function returns 1 number\(s\), for 2"),
        (lambda x, z: x, "gradient: the function's parameter 'z'"),
    ],
)
def test_a_wrong_gradient_is_refused(gradient, message):
    with pytest.raises(mcmc.InputError, match=message):
        mcmc.Target(density, gradient=gradient, **KEYS)


def test_a_target_with_no_gradient_names_the_samplers_that_need_none():
    with pytest.raises(mcmc.InputError, match=r"no gradient.*random_walk, slice"):
        mcmc.Target(density, **KEYS).gradient([1, 1])
    with pytest.raises(mcmc.InputError, match="A formula needs none"):
        mcmc.Target("-s * m**2", gradient=slopes, **KEYS)
