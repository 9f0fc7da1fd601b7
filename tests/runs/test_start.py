"""Starts, by default and as given, for every kind of variable."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcmc
from mcmc.engine.memory import view
from mcmc.runs.block import started_site
from mcmc.runs.recipe import Recipe
from mcmc.targets import probes

GROUPS = {"g": ["b", "a", "c", "a"], "n": [10, 2, 10, 2]}
KINDS = {
    "ordered": {"x": {"size": [2, 30], "ordered": True}},
    "ordered between": {"x": {"size": 30, "ordered": True, "lower": 5, "upper": 6}},
    "ordered integers": {
        "k": {"size": 20, "ordered": True, "integer": True},
        "m": {"size": 8, "ordered": True, "integer": True, "lower": 0.5, "upper": 9},
    },
    "simplex": {"x": {"size": [3, 40], "simplex": True}},
    "by element": {"x": {"size": 3, "lower": "[100, -inf, 0]", "upper": "[101, -50, inf]"}},
    "dependent": {"a": {"lower": "z", "upper": "z + 1e-3", "size": 5}, "z": {"lower": 1000}},
    "dependent integers": {
        "k": {"integer": True, "lower": "n - 1", "upper": "n", "size": 20},
        "n": {"integer": True, "lower": 50, "upper": 90},
    },
    "sometimes no room": {"x": {"lower": "w", "upper": 0}, "w": {}},
}


def starts(target, start=None, sampler=None, chains=32):
    """(chain, coordinate as written)."""
    recipe = Recipe(target._model, sampler or mcmc.Slice(), start or {}, 10, 1)
    chain = started_site(recipe, 1, range(chains)).chain
    assert view(chain.ledger.alive)[:chains].all()
    return view(chain.point)[target._model.layout.written, :chains].T


def first_draws(target, start):
    """Of a sampler that stays where it is put."""
    stay = mcmc.PythonSampler(function=lambda rng, target, n, start: np.tile(start, (n, 1)))
    return mcmc.sample(target, stay, 1, chains=2, start=start, seed=1).values[:, 0]


@pytest.mark.parametrize("variables", KINDS.values(), ids=KINDS)
def test_default_starts_and_probes_keep_to_the_constraints(variables):
    target = mcmc.Target("0", variables)
    layout, points = target._model.layout, starts(target)
    assert (target.log_density(points) == 0).all()
    assert len(np.unique(points, axis=0)) > 16
    np.testing.assert_array_equal(points[:3], starts(target, chains=3))
    tried = np.vstack([probes.scattered(layout, 8), probes.climb(layout, target._model.evaluate)])
    assert len(tried) > 16
    assert (target._model.evaluate(tried) == 0).all()
    whole = np.vstack([points[:, np.argsort(layout.written)], tried])[:, layout.integer]
    assert (whole == np.round(whole)).all()


def test_a_variable_starts_on_the_scale_on_which_it_moves():
    target = mcmc.Target("-sum(x)", {"x": {"lower": 0, "size": 30}})
    assert stats.kstest(starts(target).ravel(), stats.uniform(0, 2).cdf).pvalue > 1e-5
    for sampler in mcmc.Nuts(), mcmc.RandomWalk(transform=True):
        logs = np.log(starts(target, sampler=sampler)).ravel()
        assert stats.kstest(logs, stats.uniform(-2, 4).cdf).pvalue > 1e-5


def test_a_bound_makes_room_for_a_given_start_and_follows_one():
    target = mcmc.Target("-w", {"w": {"lower": 0}, "x": {"lower": 0, "upper": "w"}})
    w, x = starts(target, {"x": 500.0}).T
    assert (x == 500).all()
    assert (w > 500).all()
    w, x = starts(target, {"w": 1e-9}).T
    assert (w == 1e-9).all()
    assert (x < w).all()
    assert np.ptp(x) > 0


def test_an_ordered_variable_is_sorted_when_it_starts_from_a_distribution():
    points = starts(mcmc.Target("0", KINDS["ordered"]), {"x": "normal(50, 1)"})
    assert (np.diff(points.reshape(32, 2, 30)) > 0).all()
    assert abs(points.mean() - 50) < 0.2


def test_a_start_is_drawn_until_its_matrix_is_positive_definite():
    """Hardly one in 10^5 of the matrices with entries in (-1, 1) will do."""
    target = mcmc.Target(
        "sum(log(diag(cholesky(eye(12) + (1 - eye(12)) * (r + r.T) / 2))))",
        {"r": {"size": [12, 12], "lower": -1, "upper": 1}},
    )
    assert np.isfinite(target.log_density(starts(target))).all()


@pytest.mark.parametrize(
    ("variable", "given", "wanted"),
    [
        ({"size": [2, 3]}, [[1, 2, 3], [4, 5, "2 * 3"]], [1, 2, 3, 4, 5, 6]),
        ({"size": [2, 3]}, np.arange(6).reshape(2, 3), [0, 1, 2, 3, 4, 5]),
        ({"size": [2, 2], "simplex": True}, [0.25, 0.75], [0.25, 0.75] * 2),
        ({"size": 3, "simplex": True}, "1 / 3", [1 / 3] * 3),
        ({"by": "g"}, {"c": 3, "a": 1, "b": 2}, [1, 2, 3]),
        ({"by": "g"}, pd.Series({"c": 3, "a": 1, "b": 2}), [1, 2, 3]),
        ({"by": "n", "size": 2}, {10: [3, 4], 2.0: 1}, [1, 1, 3, 4]),
    ],
)
def test_a_start_is_given_in_the_shape_of_its_variable(variable, given, wanted):
    target = mcmc.Target("0", {"x": variable}, data=GROUPS)
    np.testing.assert_array_equal(first_draws(target, {"x": given}), [wanted] * 2)


@pytest.mark.parametrize(
    ("variable", "given", "message"),
    [
        ({"size": [2, 3]}, [[1, 2], [3, 4], [5, 6]], r"shape \(3, 2\), but 'x' is .* \(2, 3\)"),
        ({"size": [2, 2]}, [[1, 2], [3]], "the rows differ in length"),
        ({"size": 2}, [[[1]]], "expected a number, a list"),
        ({"size": 2}, [0, "normal(0, 1)"], "one distribution for the whole variable"),
        ({"size": 2}, {"a": 1}, "'x' has no labels"),
        ({"by": "g"}, {"a": 1, "B": 2, "c": 3}, r"x\.B: this label is not known"),
        ({"by": "g"}, {"a": 1, "c": 3}, "'b' has none"),
        ({"size": 3, "ordered": True}, 0, r"x\[1\] = 0 is not above x\[0\] = 0"),
        ({"size": 3, "simplex": True}, [0.33] * 3, r"x\[0\] to x\[2\] sum to 0.99 and"),
        ({"size": 2, "simplex": True}, [-1, 2], r"x\[0\] = -1 is outside \[0, 1\]"),
        ({"size": 3, "simplex": True}, "uniform(0, 1)", "draw it from dirichlet"),
        ({"size": 2, "lower": "[0, 5]"}, 1, r"x\[1\] = 1 is outside \[5, inf\]"),
        ({"upper": "2 * w"}, 3, r"x = 3 is outside \[-inf, 2\], the bounds that follow from w"),
    ],
)
def test_a_start_that_does_not_fit_is_refused(variable, given, message):
    target = mcmc.Target("0", {"x": variable, "w": {}, "other": {}}, data=GROUPS)
    with pytest.raises(mcmc.InputError, match=rf"start\.(?=x).*{message}"):
        first_draws(target, {"x": given, "w": 1})


def test_a_point_that_breaks_a_constraint_is_refused():
    with pytest.raises(mcmc.InputError, match=r"start.*'x' is ordered"):
        first_draws(mcmc.Target("0", {"x": {"size": 2, "ordered": True}}), [[0, 1], [1, 0]])
    target = mcmc.Target("sum(cholesky(eye(2) + r * (1 - eye(2))))", ["r"])
    with pytest.raises(mcmc.InputError, match="r = 2: a matrix is not symmetric and positive"):
        first_draws(target, [2])


def test_a_start_that_leaves_no_room_is_explained():
    target = mcmc.Target("0", {"w": {"lower": 0}, "x": {"upper": "w"}})
    with pytest.raises(mcmc.SamplingError, match=r"x = 5 is outside \[-inf, 0\.\d+\], the bounds"):
        first_draws(target, {"x": 5, "w": "uniform(0, 1)"})
