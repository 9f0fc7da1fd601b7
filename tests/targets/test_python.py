import numpy as np
import pytest
from scipy import stats
from support import run_quietly, z_score

import mcmc

WALK = mcmc.RandomWalk()


def test_a_function_is_the_same_target_as_its_formula():
    def log_density(x, k, y):
        return -k * np.abs(x[0] - y[1]) - np.abs(x[1])

    known = {"constants": {"k": 2}, "data": {"y": [0, 3]}}
    variables = {"b": {}, "a": {"lower": 0}}
    ours, theirs = (
        mcmc.Target(density, variables, **known)
        for density in ("-k * abs(b - y[1]) - abs(a)", log_density)
    )
    points = np.random.default_rng(1).normal(size=(100, 2))
    np.testing.assert_array_equal(ours.log_density(points), theirs.log_density(points))
    draws = mcmc.sample(theirs, WALK, 1000, chains=40, burn_in=200, seed=1)
    assert np.abs(z_score(draws.values.mean(axis=1), [3, 1])).max() < 5


def test_a_scipy_function_works_with_a_note_and_is_never_called_out_of_bounds():
    def log_density(x):
        assert x[0] >= 0
        return stats.expon.logpdf(x[0])

    target = mcmc.Target(log_density, {"x": {"lower": 0}})
    with pytest.warns(mcmc.McmcWarning, match="slow"):
        draws = mcmc.sample(target, WALK, 300, start=[1], seed=1)
    formula = mcmc.sample(mcmc.Target("-x", {"x": {"lower": 0}}), WALK, 300, start=[1], seed=1)
    assert abs(draws.acceptance.mean() - formula.acceptance.mean()) < 0.15
    assert abs(draws["x"].mean() - 1) < 5 * np.sqrt(25 / draws["x"].size)  # τ is under 25


@pytest.mark.parametrize("slow", ["", "import scipy.stats; "])
def test_an_exception_is_shown_with_the_users_file_and_line(study, slow):
    study(
        f"def f(x):\n    if x[0] > 2:\n        {slow}raise ValueError('too far')\n    return 0.0\n",
        "m.py",
    )
    path = study(target={"variables": ["x"], "python": "m.py:f"}, start={"x": 0})
    with pytest.raises(mcmc.SamplingError, match=r"m\.py, line 3: ValueError: too far"):
        run_quietly(path)


def test_a_python_target_gets_a_truth(study):
    study("def f(x, centre):\n    return -(x[0] - centre)**2 / 2\n", "m.py")
    target = {"variables": ["x"], "python": "m.py:f", "constants": {"centre": 1}}
    result = run_quietly(study(target=target, sweep={"target.constants.centre": [1, 3]}))
    np.testing.assert_allclose(result.truth["truth"], [1, 3])


def test_the_users_sampler_gets_its_own_stream_and_settings(study):
    study("def draw(rng, target, length, sd):\n    return rng.normal(1, sd, (length, 1))\n", "m.py")
    own = {"method": "python", "function": "m.py:draw", "settings": {"sd": 3}}
    path = study(samplers={"own": own}, quantities={"square": "(x - 1)**2"})
    first = run_quietly(path).replicates
    assert first["estimate"].is_unique
    assert first.equals(run_quietly(path).replicates)
    assert abs(z_score(first.query("length == 1000")["estimate"], 9)) < 5


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return rng.normal(size=3)", r"must return draws of shape \(200, 1\), not shape \(3,\)"),
        ("return 1 / 0", r"m\.py, line 2: ZeroDivisionError"),
        ("return [float('nan')] * length", "every replicate failed"),
        ("return (", r"m\.py, line 2: SyntaxError"),
    ],
)
def test_a_faulty_sampler_is_named(study, body, message):
    study(f"def draw(rng, target, length):\n    {body}\n", "m.py")
    with pytest.raises(mcmc.McmcError, match=message):
        run_quietly(
            study(samplers={"own": {"method": "python", "function": "m.py:draw"}}, lengths=100)
        )
