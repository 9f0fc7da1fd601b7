import tracemalloc

import numpy as np
import pytest

import mcmc
from mcmc.runs.recipe import Recipe
from mcmc.runs.replicates import run
from mcmc.study.quantities import Quantities

WALK, WEIGH = mcmc.RandomWalk(), mcmc.Importance(proposal={"x": "normal(0, 2)"})


def estimates(target, sampler, lengths, replicates=range(3), quantity="x", start=None):
    recipe = Recipe(target._model, sampler, start or {}, 10, 2)
    nodes = Quantities({"q": quantity}, target._model).nodes
    return run(recipe, 1, replicates, nodes, lengths).estimates


@pytest.mark.parametrize("sampler", [WALK, WEIGH])
def test_estimates_and_batch_means_are_those_of_the_draws(sampler):
    target = mcmc.Target("-x**2 / 2", ["x"])
    found = estimates(target, sampler, [1, 5, 100, 3200], quantity="x**3")
    draws = mcmc.sample(target, sampler, 3200, chains=3, burn_in=10, thin=2, seed=1)
    values = draws["x"] ** 3
    weights = np.ones_like(values) if draws.log_weights is None else np.exp(draws.log_weights)
    for k, length in enumerate([1, 5, 100, 3200]):
        mean = np.average(values[:, :length], weights=weights[:, :length], axis=1)
        np.testing.assert_allclose(found.estimate[:, k, 0], mean, rtol=1e-11)
    terms = weights * (values - mean[:, None]) / weights.mean(axis=1, keepdims=True)
    batches = terms.reshape(3, 32, 100).mean(axis=2)
    np.testing.assert_allclose(found.se[:, -1, 0], batches.std(axis=1, ddof=1) / 32**0.5, rtol=1e-9)
    assert np.isnan(found.se[:, 0]).all()


@pytest.mark.parametrize("sampler", [WALK, WEIGH])
def test_a_huge_mean_does_not_swamp_the_error_bar(sampler):
    target = mcmc.Target("-x**2 / 2", ["x"])
    near, far = (estimates(target, sampler, [10_000], quantity=q) for q in ("x", "x + 1e9"))
    np.testing.assert_allclose(far.se, near.se, rtol=1e-5)
    np.testing.assert_allclose(far.spread, near.spread, rtol=1e-5)


@pytest.mark.parametrize("shift", [-1000, 1000])
def test_log_weights_far_from_zero_give_the_same_estimate(shift):
    target = mcmc.Target(f"-x**2 / 2 + {shift}", ["x"])
    draws = mcmc.sample(target, WEIGH, 1000, chains=3, seed=1)
    expected = np.average(draws["x"], weights=np.exp(draws.log_weights - shift), axis=1)
    np.testing.assert_allclose(
        estimates(target, WEIGH, [1000]).estimate[:, 0, 0], expected, rtol=1e-9
    )


@pytest.mark.parametrize(
    "sampler",
    [
        mcmc.RandomWalk(adapt=True),
        mcmc.Mixture(
            of=[WALK, mcmc.Slice(), mcmc.Independence(proposal={"x": "student_t(3, 0, 1)"})]
        ),
        mcmc.Rejection(proposal={"x": "laplace(0, 1)"}, bound=4),
        mcmc.Tempering(temperatures=[1, 3]),
        WEIGH,
    ],
    ids=lambda sampler: sampler._method,
)
def test_a_replicate_does_not_depend_on_its_block_its_lane_or_other_lengths(sampler):
    target = mcmc.Target("-x**2 / 2", ["x"])
    everything = estimates(target, sampler, [7, 300, 1000], range(70)).arrays()
    for part in (range(1), range(5, 8), range(31, 68)):
        own = estimates(target, sampler, [300, 1000], part).arrays()
        for name in ("running", "final"):
            np.testing.assert_array_equal(own[name], everything[name][part])
        for name, values in estimates(target, sampler, [300], part).arrays().items():
            if name in ("running", "final"):  # they describe the longest run
                continue
            np.testing.assert_array_equal(values[:, 0], everything[name][part, 1])


def test_memory_does_not_grow_with_length():
    target, peaks = mcmc.Target(model="chessboard", constants={"size": 8}), []
    for length in (100, 1000, 1_000_000):
        tracemalloc.start()
        estimates(target, mcmc.Flip(), [length], quantity="occupied")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]
