"""The maps to the unconstrained scale: their inverses, their Jacobians and their gradients."""

import numpy as np
import pytest

import mcmc
from mcmc.engine import memory
from mcmc.engine.memory import view
from mcmc.targets.free import FreeScale

CASES = {
    "bounds": {"x": {"lower": 1}, "w": {"upper": -2}, "z": {"lower": -1, "upper": 3, "size": 2}},
    "by element": {"x": {"size": 4, "lower": "[0, -inf, 1, -inf]", "upper": "[inf, 2, 3, inf]"}},
    "dependent": {"x": {"lower": "w", "upper": "2 * w", "size": 2}, "w": {"lower": 0}},
    "ordered": {
        "x": {"size": [2, 3], "ordered": True},
        "w": {"size": 2, "ordered": True, "lower": 1},
    },
    "ordered between": {
        "w": {"size": 3, "ordered": True, "upper": 1},
        "x": {"size": 3, "ordered": True, "lower": "w[0]", "upper": 4},
    },
    "simplex": {"x": {"size": [2, 4], "simplex": True}},
}


def run(bind, count, given):
    """The rows that a step fills, for each column of `given`."""
    out, source = memory.rows(count), memory.rows(len(given))
    view(source)[:, : given.shape[1]] = given
    bind(out, source).run()
    return view(out)[:, : given.shape[1]].copy()


@pytest.mark.parametrize("variables", CASES.values(), ids=CASES)
def test_a_transform_has_its_inverse_its_jacobian_and_its_gradient(variables):
    model = mcmc.Target(" + ".join(f"sum(sin({name}))" for name in variables), variables)._model
    scale, size = FreeScale(model, variables), model.layout.dimension
    n, point = scale.dimension, memory.rows(size)
    centre = np.random.default_rng(1).normal(size=(n, 1))
    free = centre + 1e-5 * np.hstack([np.zeros((n, 1)), np.eye(n), -np.eye(n)])
    points = run(lambda out, y: scale.bind_constrain(out, y, point, 32), size, free)
    back = run(lambda out, x: scale.bind_unconstrain(out, x, 32), n, points)
    np.testing.assert_allclose(back, free, atol=1e-12)

    rows = run(lambda out, y: scale.bind_gradient(out, y, point, 0.5, 32), 2 + n, free)
    np.testing.assert_allclose(rows[1], model.evaluate(points.T), rtol=1e-12)
    slopes = (points[:, 1 : n + 1] - points[:, n + 1 :]) / 2e-5
    square = np.delete(slopes, [3, 7], axis=0) if n < size else slopes  # a simplex's last elements
    assert rows[0, 0] - 0.5 * rows[1, 0] == pytest.approx(np.linalg.slogdet(square)[1], abs=1e-7)
    np.testing.assert_allclose(
        rows[2:, 0], (rows[0, 1 : n + 1] - rows[0, n + 1 :]) / 2e-5, atol=1e-7
    )


def test_the_density_keeps_its_digits_where_a_variable_rounds_to_its_bound():
    model = mcmc.Target(prior={"p": "beta(2, 3)", "s": "gamma(3, 1)"})._model
    scale, free = FreeScale(model, ["p", "s"]), np.array([[800.0, -800.0], [-800.0, -800.0]])
    rows = run(lambda out, y: scale.bind_gradient(out, y, memory.rows(2), 1.0, 2), 4, free)
    np.testing.assert_allclose(rows[0], np.array([-4800, -4000]) + np.log(12 / 2))
    np.testing.assert_allclose(rows[2:], [[-3, 2], [3, 3]])
