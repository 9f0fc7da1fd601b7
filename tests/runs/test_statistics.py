"""Sds and quantiles, set beside those of the very draws that they come from."""

import tracemalloc
from functools import partial

import numpy as np
import pytest

import mcmc
from mcmc.runs.estimates import estimate
from mcmc.runs.recipe import Recipe
from mcmc.runs.replicates import run
from mcmc.runs.statistics import Statistic
from mcmc.study.quantities import Quantities

TARGET = mcmc.Target("-x**2 / 2", ["x"])
WALK, WEIGH = mcmc.RandomWalk(scale=2.4), mcmc.Importance(proposal={"x": "normal(0.5, 2)"})
PROBABILITIES = [0.025, 0.5, 0.975]
STATISTICS = [Statistic("sd"), *(Statistic("quantile", p) for p in PROBABILITIES)]
EITHER = pytest.mark.parametrize("sampler", [WALK, WEIGH], ids=["walk", "weights"])


def estimates(sampler, lengths, formula="x", replicates=range(8), target=TARGET):
    nodes = Quantities({"q": formula}, target._model).nodes * len(STATISTICS)
    recipe, measure = (
        Recipe(target._model, sampler, {}, 10, 1),
        partial(estimate, statistics=STATISTICS),
    )
    return run(recipe, 1, replicates, nodes, lengths, measure=measure).estimates


def drawn(sampler, length):
    draws = mcmc.sample(TARGET, sampler, length, chains=8, burn_in=10, seed=1)
    return draws["x"], np.exp(0 * draws["x"] if draws.log_weights is None else draws.log_weights)


@EITHER
def test_an_sd_and_its_error_are_those_of_the_draws(sampler):
    found, (x, weights) = estimates(sampler, [1, 3200]), drawn(sampler, 3200)
    sd = np.sqrt([np.cov(own, aweights=w) for own, w in zip(x, weights, strict=True)])
    np.testing.assert_allclose(found.estimate[:, 1, 0], sd, rtol=1e-11)
    average = partial(np.average, axis=1, weights=weights, keepdims=True)
    squares = (x - average(x)) ** 2
    terms = (squares / average(squares) - 1) * sd[:, None] / 2
    batches = (
        (terms * weights / weights.mean(axis=1, keepdims=True)).reshape(8, 32, -1).mean(axis=2)
    )
    np.testing.assert_allclose(found.se[:, 1, 0], batches.std(axis=1, ddof=1) / 32**0.5, rtol=1e-9)
    np.testing.assert_allclose(found.spread[:, 1, :1], average(terms**2), rtol=1e-9)
    assert np.isnan(found.se[:, 0]).all()


@EITHER
@pytest.mark.parametrize(
    ("formula", "function"),
    [("x", np.positive), ("exp(9 * x)", lambda x: np.exp(9 * x)), ("1 / x", np.reciprocal)],
)
def test_a_quantile_is_within_a_tenth_of_its_error_of_the_draws_own(sampler, formula, function):
    found, (x, weights) = estimates(sampler, [200, 50_000], formula), drawn(sampler, 50_000)
    for k, length in enumerate([200, 50_000]):
        rule = {"method": "hazen"}
        if sampler is WEIGH:
            rule = {"method": "inverted_cdf", "weights": weights[:, :length]}
        exact = np.quantile(function(x[:, :length]), PROBABILITIES, axis=1, **rule).T
        gaps = (found.estimate[:, k, 1:] - exact) / found.se[:, k, 1:]
        assert np.sqrt(np.mean(gaps**2)) < (0.1 if k else 1e-9)


@EITHER
def test_a_quantile_of_whole_numbers_is_one_of_them(sampler):
    found, (x, weights) = estimates(sampler, [4001], "floor(5 * x)"), drawn(sampler, 4001)
    exact = np.quantile(np.floor(5 * x), PROBABILITIES, 1, method="inverted_cdf", weights=weights)
    np.testing.assert_array_equal(found.estimate[:, 0, 1:], exact.T)


@EITHER
@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-200), (0, 1e200)])
def test_neither_the_mean_nor_the_scale_costs_accuracy(sampler, shift, scale):
    usual, found = (estimates(sampler, [2000], own) for own in ("x", f"{shift} + {scale} * x"))
    moved = (found.estimate - [0, shift, shift, shift]) / scale
    assert (np.abs(moved - usual.estimate) < 0.1 * usual.se).all()
    np.testing.assert_allclose(found.se / scale, usual.se, rtol=0.05)


def test_log_weights_far_from_zero_do_no_harm():
    target = mcmc.Target("-x**2 / 2 - 1000", ["x"])
    found = estimates(WEIGH, [2000], target=target)
    assert (np.abs(found.estimate - [1, -1.96, 0, 1.96]) < 5 * found.se).all()
    assert (found.se < 0.1).all()


@EITHER
def test_no_bit_depends_on_the_block_or_on_the_other_lengths(sampler):
    whole = estimates(sampler, [7, 700, 3000], replicates=range(32))
    alone = estimates(sampler, [700, 1234, 3000], replicates=range(5, 6))
    for name in ("estimate", "se", "spread"):
        np.testing.assert_array_equal(getattr(alone, name)[0, [0, 2]], getattr(whole, name)[5, 1:])
    np.testing.assert_array_equal(alone.running[0], whole.running[5])


def test_a_value_that_is_not_a_number_leaves_no_estimate():
    assert np.isnan(estimates(WALK, [500], "log(x)").estimate).all()


def test_memory_does_not_grow_with_the_length():
    peaks = []
    for length in (2000, 2000, 200_000):
        tracemalloc.start()
        estimates(WALK, [length], replicates=range(4))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
